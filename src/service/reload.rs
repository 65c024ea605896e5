//! Changes the running bridge to a new site, or says why the old one runs on.

use tokio::sync::{mpsc, oneshot};
use tracing::{error, info, warn};

use super::rereading::Unread;
use super::wiring::hand_over;
use super::{Error, Service};
use crate::host::clock::Now;
use crate::monitor::reloaded::{Reloaded, SiteChange};
use crate::monitor::status::ReloadStatus;
use crate::site::{Finding, Loaded, PointList, Severity, Site};

/// Of a failed reload, for `status`. The log has the rest.
const MAX_ERRORS: usize = 20;
/// Fewer than wait for a slow reader of the log. `opmeter reload` prints them all.
const MAX_LOGGED: usize = 900;
/// As many as the control socket has clients.
const MAX_WAITING: usize = 16;

/// Whoever has asked for a reload, and waits for its outcome.
pub type Asker = oneshot::Sender<Reloaded>;

pub fn log_findings(findings: &[Finding]) {
    for finding in findings {
        match finding.severity {
            Severity::Error => error!("{finding}"),
            Severity::Warning => warn!("{finding}"),
        }
    }
}

impl Service {
    /// From now on, `opmeter reload` is passed to the caller.
    pub fn reload_requests(&mut self) -> mpsc::Receiver<Asker> {
        let (sender, receiver) = mpsc::channel(MAX_WAITING);
        self.reload_askers = Some(sender);
        receiver
    }

    pub(super) fn ask_for_reload(&self, asker: Asker) {
        let refused = match &self.reload_askers {
            Some(askers) => askers.try_send(asker).err().map(mpsc::error::TrySendError::into_inner),
            None => Some(asker),
        };
        let errors = vec!["this bridge takes no reload at present".into()];
        drop(refused.map(|asker| asker.send(Reloaded { errors, ..Reloaded::default() })));
    }

    pub fn reload(&mut self, read: Result<Loaded, Unread>) -> Reloaded {
        let mut reloaded = Reloaded::default();
        let outcome = read.map_err(Error::from).and_then(|Loaded { site, findings }| {
            log_findings(&findings);
            for finding in findings {
                match finding.severity {
                    Severity::Error => reloaded.errors.push(finding.to_string()),
                    Severity::Warning => reloaded.warnings.push(finding.to_string()),
                }
            }
            site.map(|site| self.change_to(site, &mut reloaded.warnings)).transpose()
        });
        match outcome {
            Ok(Some(changes)) => (reloaded.succeeded, reloaded.changes) = (true, changes),
            Ok(None) => {}
            Err(error) => {
                error!("{error}");
                reloaded.errors.push(error.to_string());
            }
        }
        log_outcome(&reloaded);
        let errors = reloaded.errors.iter().take(MAX_ERRORS).cloned().collect();
        self.last_reload =
            Some(ReloadStatus { time: Now::read().wall, succeeded: reloaded.succeeded, errors });
        reloaded
    }

    fn change_to(&mut self, mut site: Site, warnings: &mut Vec<String>) -> Result<Vec<SiteChange>, Error> {
        // All that can fail comes first.
        if site.state_dir != self.site.state_dir {
            return Err(Error::StateDirChanged(self.site.state_dir.clone()));
        }
        site.lists.iter().try_for_each(|list| self.check_whole(list, warnings))?;
        let listeners = self.uplinks.bind(&site)?;
        self.keep();
        let before = self.outline();
        self.auditing_overrides(|Self { hub, acquisition, .. }| {
            let now = Now::read();
            hub.with(now, |database, view| hand_over(now, &mut site, database, view, acquisition))
        });
        self.lines.follow(&self.acquisition, &self.database, &self.tasks);
        self.uplinks.follow(&site, listeners, &self.hub, &self.tasks);
        self.site = site;
        self.follow_http();
        Ok(before.changes_to(&self.outline()))
    }

    /// A list in a new file is taken to be saved by the same tool as the others.
    fn check_whole(&self, list: &PointList, warnings: &mut Vec<String>) -> Result<(), Error> {
        let running = self.site.lists.iter().find(|old| old.path == list.path).or(self.site.lists.first());
        match (&list.open_row, running) {
            (Some(row), Some(running)) if row.seems_cut_from(running.open_row.as_ref()) => {
                Err(Error::CutShort { file: list.path.clone(), line: row.line })
            }
            (Some(row), Some(running)) if row.is_new_since(running.open_row.as_ref()) => {
                let (file, line) = (list.path.display(), row.line);
                let warning = format!(
                    "{file}:{line}: the last row has changed and has no line end; check that it is whole"
                );
                warn!("{warning}");
                warnings.push(warning);
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

fn log_outcome(Reloaded { succeeded, changes, .. }: &Reloaded) {
    if !succeeded {
        return error!(audit = true, "the reload failed, so the old configuration runs on");
    }
    changes.iter().take(MAX_LOGGED).for_each(|change| info!(audit = true, "reload: {change}"));
    let not_logged = changes.len().checked_sub(MAX_LOGGED);
    info!(changes = changes.len(), not_logged, audit = true, "reloaded");
}
