//! One uplink's verdict, and all that a reader must know of the record behind it.

use serde::Serialize;

use super::history::MAX_CONNECTIONS;
use super::peer::{Contact, Peer, Protocol};
use super::record::UplinkRecord;
use super::report::{DISCONNECTS_ALLOWED, Report, TOTAL_ALLOWED_MS, Verdict, WINDOW};
use super::utc::time;
use crate::host::clock::Timestamp;

#[derive(Debug, Serialize)]
pub struct Judged {
    pub name: String,
    pub company: Option<String>,
    pub far_end: Option<Peer>,
    /// The IEC 104 clients whose time counts in the 48 hours, latest first.
    pub clients: Vec<String>,
    #[serde(flatten)]
    pub report: Report,
    pub disconnects_left: usize,
    pub total_left_s: f64,
    /// Some of the time that was asked about is missing from the record, so there can be no pass.
    pub history_lost: bool,
    /// For whoever runs the command.
    pub notes: Vec<String>,
    /// For whoever is sent the page.
    #[serde(skip)]
    pub caveats: Vec<String>,
}

/// Why the record may begin later than it should.
pub enum Loss {
    Unread,
    SetAside(String),
}

impl Loss {
    /// `set_aside` names a corrupt store that was moved away.
    pub fn of(is_unread: bool, set_aside: Option<String>) -> Option<Self> {
        if is_unread { Some(Self::Unread) } else { set_aside.map(Self::SetAside) }
    }
}

impl Judged {
    /// The one way to a verdict, for `stability` and `status` alike.
    pub fn new(uplink: &UplinkRecord, since: Option<Timestamp>, loss: Option<&Loss>) -> Self {
        let report = uplink.timeline.report(since);
        let total_left_ms = (TOTAL_ALLOWED_MS as f64 - (report.total_s * 1000.0).round()).max(0.0);
        let mut judged = Self {
            name: uplink.name.clone(),
            company: uplink.company.clone(),
            far_end: uplink.far_end.clone(),
            clients: Vec::new(),
            disconnects_left: DISCONNECTS_ALLOWED.saturating_sub(report.disconnects),
            total_left_s: total_left_ms / 1000.0,
            history_lost: false,
            report,
            notes: Vec::new(),
            caveats: Vec::new(),
        };
        let asked = since.unwrap_or(uplink.timeline.known_until - WINDOW);
        judged.note_peers(&uplink.timeline.contacts, asked);
        judged.note_lost_history(uplink, asked, since.is_some(), loss);
        if asked > uplink.timeline.now {
            judged.notes.push("The 48 hours have not begun: --since is in the future.".into());
            judged.caveats.push("The 48 hours have not begun.".into());
        }
        if !uplink.in_site {
            judged.notes.push("This uplink is no longer in the site.".into());
            judged.caveats.push("The gateway no longer uses this uplink.".into());
        }
        judged
    }

    fn note_peers(&mut self, contacts: &[Contact], asked: Timestamp) {
        let end = self.report.end.unwrap_or(asked + WINDOW);
        for Contact { far_end, counts, first, last } in contacts {
            if *last < asked || *first > end {
                continue;
            } else if !counts {
                self.notes.push(format!(
                    "Only time with the present server or client counts, and not that with {far_end}, \
                     which ended at {} UTC.",
                    time(*last)
                ));
            } else if far_end.protocol == Protocol::Iec104 {
                self.clients.extend(far_end.host.clone());
            }
        }
        if self.clients.len() > 1 {
            let clients = self.clients.join(", ");
            self.notes.push(format!(
                "Time with each of {clients} counts. Take any that is not NESO's out of `allow`."
            ));
        }
    }

    fn note_lost_history(
        &mut self,
        uplink: &UplinkRecord,
        asked: Timestamp,
        has_since: bool,
        loss: Option<&Loss>,
    ) {
        let begins = uplink.timeline.first_connect.unwrap_or(uplink.timeline.now);
        let why = match loss {
            _ if begins <= asked => return,
            Some(Loss::Unread) => "the bridge has not been able to read its store".into(),
            Some(Loss::SetAside(file)) => format!("a corrupt store was set aside as {file}"),
            None if uplink.is_full => format!("only the latest {MAX_CONNECTIONS} connections are kept"),
            None if has_since && begins >= asked + WINDOW => {
                "nothing that counts was recorded in the 48 hours from --since".into()
            }
            None => {
                let note = "The 48 hours start at the first connect on record, which is after --since.";
                return self.notes.extend((has_since && self.report.start.is_some()).then(|| note.into()));
            }
        };
        let lost =
            format!("No pass is possible for time before {} UTC, whose history is missing", time(begins));
        self.notes.push(format!("{lost}: {why}."));
        self.caveats.push(format!("{lost}."));
        self.history_lost = true;
        if self.report.verdict == Verdict::Pass {
            self.report.verdict = Verdict::Running;
        }
    }
}
