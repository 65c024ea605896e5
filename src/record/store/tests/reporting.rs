use std::sync::Arc;

use tracing::Dispatch;

use super::*;
use crate::record::store::health::Health;

#[test]
fn a_disk_that_has_not_answered_for_five_seconds_is_reported() {
    let (mut health, start) = (Health::new("opmeter.db".into()), Instant::now());
    health.begin(start);
    health.notice_slowness(start + Duration::from_millis(4999));
    assert_eq!(health.status.problem, None);
    health.notice_slowness(start + Duration::from_secs(5));
    assert!(health.status.problem.as_ref().unwrap().contains("slow"));
    health.finish(None);
    health.notice_slowness(start + Duration::from_secs(60));
    assert_eq!(health.status, StoreStatus { problem: None, set_aside: None, errors: 1 });
}

#[test]
fn each_change_is_logged_once_and_each_failure_is_counted() {
    let log = tempfile::NamedTempFile::new().unwrap();
    // With only one subscriber, tracing lets another test's thread decide that an event is unwanted.
    let _second = Dispatch::new(tracing_subscriber::registry());
    let subscriber = tracing_subscriber::fmt().with_writer(Arc::new(log.reopen().unwrap())).finish();
    let mut health = Health::new("opmeter.db".into());
    tracing::subscriber::with_default(subscriber, || {
        for fault in [None, Some(Fault::Full), Some(Fault::ReadOnly), None] {
            (0..3).for_each(|_| health.finish(fault.as_ref()));
        }
    });
    let log = fs::read_to_string(log).unwrap();
    assert_eq!(log.lines().count(), 3, "{log}");
    for (line, words) in log.lines().zip(["is full", "read-only", "saving again"]) {
        assert!(line.contains(words), "{line}");
    }
    assert_eq!(health.status.errors, 6);
}
