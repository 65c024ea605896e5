//! Answers the monitor.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tracing::info;

use super::Service;
use crate::host::clock::Now;
use crate::host::tap::{Chunk, Traced};
use crate::monitor::{Call, Changed};
use crate::points::{Override, OverrideError};
use crate::site::{LineMode, Outstation, nearest};

const SAVE_TIMEOUT: Duration = Duration::from_secs(5);

type Reply = oneshot::Sender<Result<Changed, String>>;

impl Service {
    pub(super) fn answer(&mut self, call: Call) {
        match call {
            Call::Status { points, reply } if !reply.is_closed() => drop(reply.send(self.status(points))),
            Call::Stability { reply } if !reply.is_closed() => drop(reply.send(self.stability())),
            Call::SetOverride { new, reply } if !reply.is_closed() => self.set_override(new, reply),
            Call::ClearOverride { name, reply } if !reply.is_closed() => self.clear_override(&name, reply),
            Call::Reload { reply } => self.ask_for_reload(reply),
            Call::Trace { outstation, reader, reply } => drop(reply.send(self.trace(&outstation, reader))),
            // The caller has given up, and has been told that nothing was done.
            _ => {}
        }
    }

    /// `reader` must be dropped before the reply, since the caller counts the senders to know its taps.
    fn trace(&self, name: &str, reader: mpsc::Sender<Chunk>) -> Result<Traced, String> {
        let outstations = &self.site.outstations;
        let Some(outstation) = outstations.iter().find(|each| each.name.eq_ignore_ascii_case(name)) else {
            let meant = nearest(name, outstations.iter().map(|each| each.name.as_str()));
            let hint = meant
                .map_or("`opmeter status` lists them".into(), |meant| format!("did you mean \"{meant}\"?"));
            return Err(format!("there is no outstation \"{name}\"; {hint}"));
        };
        for (index, channel) in outstation.channels().enumerate() {
            let line = self.acquisition.lines().iter().find(|line| line.borrow().port == channel.port);
            let is_tapped = index > 0 && channel.port == outstation.channel.port;
            line.filter(|_| !is_tapped)
                .into_iter()
                .for_each(|line| line.borrow_mut().taps.add(index, reader.clone()));
        }
        let Outstation { line, widths, .. } = outstation;
        Ok(Traced {
            outstation: outstation.name.clone(),
            is_iec104: matches!(line.mode, LineMode::Iec104(_)),
            is_balanced: line.mode == LineMode::Balanced,
            channels: outstation
                .channels()
                .map(|channel| (channel.port.to_string(), channel.link_address))
                .collect(),
            common_address: outstation.common_address,
            link_address_size: line.link_address_size.octets(),
            cause_size: widths.cause(),
            common_address_size: widths.common_address(),
            ioa_size: widths.ioa(),
        })
    }

    fn set_override(&self, new: Override, reply: Reply) {
        let name = new.name.clone();
        match self.with_database(|now, database| database.set_override(now, new)) {
            Ok(set) => {
                let (expires, reason) = (set.expires.map(|at| at.to_string()), set.reason.as_deref());
                info!(subject = set.name, value = set.value, expires, reason, audit = true, "override set");
                self.reply_once_saved(set, true, reply);
            }
            Err(error) => {
                let is_unknown = error == OverrideError::UnknownName;
                let is_listed = is_unknown && self.hub.with(Now::read(), |_, view| view.has_row_named(&name));
                let (error, is_misspelt) =
                    if is_listed { (OverrideError::NotASubUnit, false) } else { (error, is_unknown) };
                let hint = self.with_database(|_, database| {
                    let meant = is_misspelt.then(|| nearest(&name, database.sub_unit_names())).flatten();
                    meant.map(|meant| format!("; did you mean \"{meant}\"?")).unwrap_or_default()
                });
                drop(reply.send(Err(format!("cannot override \"{name}\": {error}{hint}"))));
            }
        }
    }

    fn clear_override(&self, name: &str, reply: Reply) {
        let Some(cleared) = self.with_database(|now, database| database.clear_override(now, name)) else {
            return drop(
                reply.send(Err(format!("\"{name}\" has no override; `opmeter override list` shows them"))),
            );
        };
        info!(subject = cleared.name, value = cleared.value, audit = true, "override cleared");
        self.reply_once_saved(cleared, false, reply);
    }

    /// An operator who is told that a change is made can rely on it after a crash.
    fn reply_once_saved(&self, setting: Override, is_set: bool, reply: Reply) {
        let saved = self.store.save_override(&setting.name, is_set.then(|| setting.clone()));
        tokio::task::spawn_local(async move {
            let unsaved = match tokio::time::timeout(SAVE_TIMEOUT, saved).await {
                Ok(Ok(outcome)) => outcome.err(),
                Ok(Err(_)) | Err(_) => Some("the disk has not answered".into()),
            };
            drop(reply.send(Ok(Changed { setting, unsaved })));
        });
    }
}
