//! Crashes, reboots, freezes and steps of the wall clock (D16).

use super::*;

#[test]
fn a_crash_counts_from_the_last_heartbeat() {
    let mut bridge = Bridge::connected();
    bridge.run(HOUR);
    bridge.skip(4 * SECOND + 20 * SECOND);
    bridge.restart();
    assert_eq!(bridge.report().gaps[0].end, None);
    bridge.connect();
    assert_eq!(bridge.lengths(), [24 * SECOND]);
    assert!(bridge.report().gaps[0].cause.contains("crash"));
}

#[test]
fn a_step_of_the_wall_clock_neither_hides_a_gap_nor_invents_one() {
    for step in [-HOUR, HOUR, 100 * HOUR] {
        let mut bridge = Bridge::connected();
        bridge.run(HOUR);
        bridge.now.wall.0 += step;
        bridge.run(HOUR);
        assert_eq!((bridge.report().verdict, bridge.lengths()), (Verdict::Running, vec![]));
        bridge.lose();
        bridge.now.wall.0 += step;
        bridge.run(10 * SECOND);
        bridge.connect();
        bridge.run(HOUR);
        bridge.skip(70 * SECOND);
        bridge.now.wall.0 += step;
        bridge.restart();
        bridge.connect();
        assert_eq!(bridge.lengths(), [10 * SECOND, 70 * SECOND]);
    }
}

#[test]
fn a_reboot_is_measured_by_the_wall_clock_once_that_is_right() {
    for error in [0, -10 * SECOND, -80 * SECOND, -100 * HOUR] {
        let mut bridge = Bridge::connected();
        bridge.run(HOUR);
        bridge.skip(90 * SECOND);
        (bridge.now.boot, bridge.now.uptime_ms) = ("second".into(), 40 * SECOND);
        bridge.now.wall.0 += error;
        bridge.restart();
        bridge.connect();
        assert!(bridge.lengths()[0] >= 40 * SECOND);
        bridge.now.wall.0 -= error;
        bridge.run(60 * SECOND);
        assert_eq!(bridge.lengths(), [90 * SECOND]);
    }
}

#[test]
fn what_waited_through_a_freeze_is_no_sign_of_life() {
    let mut bridge = Bridge::connected();
    bridge.run(HOUR);
    bridge.skip(70 * SECOND);
    bridge.history.handle_sign_of_life(&bridge.now, 0);
    bridge.gap(0);
    assert_eq!(bridge.lengths(), [70 * SECOND]);
}

#[test]
fn a_freeze_is_a_disconnect_though_the_connection_outlives_it() {
    let mut bridge = Bridge::connected();
    bridge.run(HOUR);
    bridge.skip(70 * SECOND);
    bridge.history.heartbeat(&bridge.now);
    bridge.run(HOUR);
    assert_eq!(bridge.lengths(), [70 * SECOND]);
    bridge.restart();
    assert!(bridge.report().gaps[0].cause.contains("suspended"));
}

#[test]
fn what_waited_through_a_short_stall_is_no_sign_of_life() {
    let mut bridge = Bridge::connected();
    bridge.run(HOUR);
    bridge.history.tick(&bridge.now);
    bridge.skip(4 * SECOND);
    bridge.history.handle_sign_of_life(&bridge.now, 0);
    bridge.gap(0);
    assert_eq!(bridge.lengths(), [4 * SECOND]);
}

#[test]
fn a_store_that_is_read_late_adds_only_what_came_before_this_run() {
    let mut bridge = Bridge::connected();
    bridge.run(HOUR);
    bridge.skip(10 * SECOND);
    bridge.history = History::default();
    bridge.connect();
    bridge.run(HOUR);
    bridge.history.restore(bridge.stored.clone());
    assert_eq!(bridge.lengths(), [10 * SECOND]);
}
