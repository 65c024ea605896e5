//! What a caller hears while the store is still being read.

use tokio::task::yield_now;

use super::*;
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
