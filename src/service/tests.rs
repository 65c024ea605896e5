//! What a caller hears while the store is still being read.

use tokio::task::yield_now;

use super::*;
use crate::host::boot;
use crate::record::stability::{Connection, Found, Outcome, Peer, Report, Source, Verdict};
use crate::site::testing::{EXAMPLE_CSV, Folder};

/// A bridge whose store is read only when the test says so.
fn with_slow_store(test: impl AsyncFnOnce(&mut Service, Bridge, oneshot::Sender<Restored>)) {
    let toml = "state_dir = 'state'
[outstation.north]\nprotocol = 'iec101'\nserial = '/dev/null/north'\nlink_address = 1\ncommon_address = 1
[outstation.south]\nprotocol = 'iec101'\nserial = '/dev/null/south'\nlink_address = 7\ncommon_address = 7
[uplink.vpn]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'\nallow = ['127.0.0.1']";
    let folder = Folder::new(toml, EXAMPLE_CSV);
    block_on(async {
        let mut service = Service::start(folder.site()).unwrap();
        let ((bridge, calls), (restore, restoring)) = (Bridge::new(), oneshot::channel());
        (service.calls, service.restoring) = (calls, Some(restoring));
        test(&mut service, bridge, restore).await;
        service.stop().await;
    })
    .unwrap();
}

#[test]
fn a_call_at_the_start_waits_for_the_store() {
    with_slow_store(async |service, bridge, restore| {
        service.calls_wait_until = service.calls_wait_until.map(|until| until + Duration::from_hours(1));
        let read_late = async {
            for _ in 0..10 {
                yield_now().await;
            }
            restore.send(Restored::default()).unwrap();
        };
        let both = async { tokio::join!(bridge.ask(|reply| Call::Stability { reply }), read_late) };
        let (record, ()) = service.run_until(both).await.unwrap();
        assert!(!record.unwrap().is_unread);
    });
}

#[test]
fn a_store_that_is_never_read_does_not_silence_the_bridge() {
    with_slow_store(async |service, bridge, _restore| {
        service.calls_wait_until = service.calls_wait_until.map(|until| until - RESTORE_PATIENCE);
        let record = service.run_until(bridge.ask(|reply| Call::Stability { reply })).await.unwrap();
        assert!(record.unwrap().is_unread);
    });
}

#[test]
fn status_and_stability_give_the_same_verdict() {
    const HOUR_MS: i64 = 3_600_000;
    // The hours before now at which the first connection starts, and the length of a disconnect ten hours ago.
    for (hours, gap_ms, verdict) in
        [(50, 5_000, Verdict::Pass), (20, 5_000, Verdict::Running), (50, 61_000, Verdict::Fail)]
    {
        with_slow_store(async |service, _bridge, _restore| {
            let now = boot::moment();
            let client =
                Peer { host: Some("127.0.0.1".into()), ..peer_of(&service.site.uplinks[0].protocol) };
            let link = service.hub.link("vpn");
            link.borrow_mut().history.far_end = client.clone().into();
            let connection = |start_ms, end_ms| Connection {
                boot: now.boot.clone(),
                booted: now.booted(),
                start_ms: now.uptime_ms + start_ms,
                end_ms: now.uptime_ms + end_ms,
                cause: Some("closed".into()),
                far_end: client.clone().into(),
            };
            let earlier =
                [connection(-hours * HOUR_MS, -10 * HOUR_MS), connection(gap_ms - 10 * HOUR_MS, -1000)];
            link.borrow_mut().history.restore(earlier.into());
            link.borrow_mut().history.handle_up(&now);

            let (record, status) = (service.stability(), service.status(false));
            let found =
                Found { time: now.wall, source: Source::Bridge, record, set_aside: None, notes: Vec::new() };
            let outcome = Outcome::new(found, None, None).unwrap();
            // The two read the clock apart, so their times may differ by a moment.
            let figures = |report: &Report| {
                (report.verdict, report.broken.clone(), report.disconnects, report.longest_s, report.total_s)
            };
            assert_eq!(figures(&status.uplinks[0].stability), figures(&outcome.uplinks[0].report));
            assert_eq!(status.uplinks[0].stability.verdict, verdict);
        });
    }
}
