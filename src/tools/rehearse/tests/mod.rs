//! Sessions on a virtual clock.

mod gateways;

use std::time::Duration;

use super::checks::{Mark, checks};
use super::redact::safe;
use super::session::{OUTAGE, Session};
use crate::host::clock::Now;
use crate::tools::rehearse::neso::{Event, MqttServer, Quality, Received};

const HOUR: u64 = 3_600_000;

struct Run {
    now: Now,
    session: Session,
}

impl Run {
    /// Connected, and sending.
    fn new(duration_ms: u64) -> Self {
        let now = Now::virtual_start();
        let session = Session::new(now, Duration::from_millis(duration_ms), Duration::from_secs(300));
        let mut run = Self { now, session };
        run.connect(Some(Quality::Good));
        run
    }

    /// Just after the planned drop, with the stand-in back.
    fn dropped(duration_ms: u64) -> Self {
        let mut run = Self::new(duration_ms);
        assert!(run.wait(20_000));
        run.disconnect();
        run.now += OUTAGE;
        run
    }

    fn wait(&mut self, ms: u64) -> bool {
        self.now += Duration::from_millis(ms);
        self.session.advance(self.now)
    }

    fn connect(&mut self, quality: Option<Quality>) {
        self.session.handle(&Event::Connected(self.now));
        if let Some(quality) = quality {
            let (time, arrived) = (None, self.now.wall);
            let value = Received { address: 1000, value: 1.0, quality, time, arrived, integrity: false };
            self.session.handle(&Event::Value(value));
        }
    }

    fn disconnect(&mut self) {
        self.session.handle(&Event::Disconnected {
            at: self.now,
            last_heard: self.now,
            cause: "reset".into(),
        });
    }

    fn marked(&self, mark: Mark) -> Vec<String> {
        let server = MqttServer::new(vec![], "rtu5", None);
        let checks = checks(self.now, &self.session, server.judge(), None);
        checks.into_iter().filter(|check| check.outcome == mark).map(|check| check.id).collect()
    }
}

fn after_gaps(gaps: &[u64]) -> Run {
    let mut run = Run::dropped(48 * HOUR);
    run.wait(30_000);
    run.connect(Some(Quality::Good));
    for &gap in gaps {
        run.disconnect();
        run.wait(gap);
        run.connect(None);
    }
    run
}

#[test]
fn s1_to_s3_break_at_their_edges_and_leave_out_the_planned_drop() {
    let failed = |gaps: &[u64]| after_gaps(gaps).marked(Mark::Failed).join(" ");
    assert_eq!([failed(&[60_000]), failed(&[60_001])], ["", "S1"]);
    assert_eq!([failed(&[60_000, 60_000, 60_000, 60_000, 59_999]), failed(&[60_000; 5])], ["", "S2"]);
    assert_eq!([failed(&[1; 23]), failed(&[1; 24])], ["", "S3"]);
}

#[test]
fn s1_to_s3_pass_only_after_48_hours() {
    let mut run = after_gaps(&[1000]);
    assert!(!run.wait(47 * HOUR), "there is only one drop");
    assert_eq!(run.marked(Mark::Passed), ["data", "recovery"]);
    assert!(!run.session.is_over(run.now));
    run.wait(HOUR);
    assert_eq!(run.marked(Mark::Passed), ["data", "recovery", "S1", "S2", "S3"]);
    assert!(run.session.is_over(run.now));
}

#[test]
fn endless_disconnects_are_all_counted_but_not_all_kept() {
    let run = after_gaps(&[10; 40_000]);
    let used = run.session.gaps.used(run.now);
    assert_eq!(
        (used.disconnects, used.total_ms, run.session.gaps.list(run.now).len()),
        (40_000, 400_000, 100)
    );
}

#[test]
fn a_gateway_that_does_not_resume_after_the_drop_is_waited_for_and_fails() {
    for (reconnects, failed) in [(false, vec!["recovery", "S1"]), (true, vec!["recovery"])] {
        let mut run = Run::dropped(30_000);
        if reconnects {
            run.connect(None);
        }
        run.wait(60_000);
        assert!(!run.session.is_over(run.now));
        run.wait(1);
        assert!(run.session.is_over(run.now));
        assert_eq!(run.marked(Mark::Failed), failed);
    }
}

#[test]
fn s1_a_disconnect_that_is_open_at_the_end_is_followed_until_it_is_decided() {
    let mut run = Run::new(10_000);
    run.wait(9000);
    run.disconnect();
    run.wait(60_000);
    assert!(!run.session.is_over(run.now));
    run.wait(1);
    assert!(run.session.is_over(run.now));
    assert_eq!(run.marked(Mark::Failed), ["S1"]);
}

#[test]
fn a_gateway_with_no_good_value_fails() {
    for quality in [None, Some(Quality::Invalid), Some(Quality::Suspect)] {
        let now = Now::virtual_start();
        let mut run =
            Run { now, session: Session::new(now, Duration::from_secs(10), Duration::from_secs(1)) };
        run.connect(quality);
        run.wait(10_000);
        assert_eq!(run.marked(Mark::Failed), ["data"]);
    }
}

#[test]
fn a_quoted_message_shows_no_password_as_text_or_in_hex() {
    assert_eq!(safe("{xyz} 00 78 79 7a\n", Some("xyz")), "{[password]} 00 [password]\\n");
}

#[test]
fn recovery_does_not_pass_when_nothing_was_good_at_the_drop() {
    let mut run = Run::new(30_000);
    run.connect(Some(Quality::Invalid));
    assert!(run.wait(20_000));
    run.disconnect();
    run.now += OUTAGE;
    run.connect(Some(Quality::Invalid));
    run.wait(10_000);
    assert!(run.session.is_over(run.now));
    assert_eq!(run.marked(Mark::Failed), ["recovery"]);
}

#[test]
fn m3_claims_the_right_password_only_if_there_is_one_to_compare() {
    let (run, server) = (Run::new(30_000), MqttServer::new(vec![], "rtu5", None));
    for (password, claims_it) in [(None, false), (Some("secret"), true)] {
        let checks = checks(run.now, &run.session, server.judge(), password);
        let summary = checks.iter().find(|check| check.id == "M3").unwrap().summary;
        assert_eq!(summary.contains("the right id, user name and password"), claims_it);
    }
}
