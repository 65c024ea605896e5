use std::time::Duration;

use crate::tools::rehearse::neso::Rule::*;
use crate::tools::rehearse::neso::testing::{Gateway, assert_all_passed, assert_broken, points};
use crate::tools::rehearse::neso::{Event, Outcome, Point};

const BOTH: &[u32] = &[1000, 1001];
const INVALID: &str = r#"1,"q":1"#;
const SUSPECT: &str = r#"1,"q":2"#;

#[test]
fn no_rule_passes_without_evidence() {
    let gateway = Gateway::opened();
    assert!(gateway.judge().outcomes().all(|(_, outcome)| *outcome == Outcome::NotExercised));
}

#[test]
fn a_correct_gateway_passes_every_rule() {
    let mut gateway = Gateway::running();
    gateway.meter(12, 1000);
    assert_eq!(gateway.judge().outcome(N6), &Outcome::NotExercised);
    gateway.outage(5);
    gateway.integrity(&[1000, 1001, 1700, 1900]);
    gateway.meter(3, 1000);
    assert_all_passed(gateway.judge());
    assert_eq!(gateway.judge().disconnects(), 1);
}

#[test]
fn n1_the_mean_interval_is_within_a_tenth_of_a_second() {
    for interval in [100, 400, 800, 900, 1000, 1100, 1200, 2000, 4900] {
        let mut gateway = Gateway::running();
        gateway.meter(20, interval);
        gateway.server.judge_mut().conclude(gateway.now);
        let is_right = (900..=1100).contains(&interval);
        assert_broken(gateway.judge(), if is_right { &[] } else { &[N1] });
        assert_eq!(gateway.judge().outcome(N1) == &Outcome::Passed, is_right);
    }
}

#[test]
fn n1_a_long_good_run_does_not_hide_a_bad_spell() {
    for (count, interval) in [(60, 1200), (3, 4000), (15, 400)] {
        let mut gateway = Gateway::running();
        gateway.meter(1500, 1000);
        gateway.meter(count, interval);
        assert_broken(gateway.judge(), &[N1]);
    }
}

#[test]
fn n1_reconnecting_hides_neither_a_slow_rate_nor_silence() {
    for (addresses, interval) in [(BOTH, 2000), (&[1000], 1000)] {
        let mut gateway = Gateway::running();
        for _ in 0..4 {
            gateway.outage(1);
            gateway.integrity(&[addresses, &[1700, 1900]].concat());
            for _ in 0..3 {
                gateway.wait(interval);
                gateway.report(addresses, 0, "1");
            }
        }
        assert_broken(gateway.judge(), &[N1]);
    }
}

#[test]
fn n1_extra_samples_at_a_connect_an_integrity_set_and_a_failure_pass() {
    let mut gateway = Gateway::running();
    for _ in 0..20 {
        gateway.outage(1);
        gateway.report(BOTH, 0, "1");
        gateway.meter(1, 150);
        gateway.integrity(&[1000, 1001, 1700, 1900]);
        gateway.meter(2, 1000);
        gateway.wait(10);
        gateway.report(BOTH, 0, INVALID);
        gateway.meter(1, 990);
    }
    gateway.server.judge_mut().conclude(gateway.now);
    assert_eq!(gateway.judge().outcome(N1), &Outcome::Passed);
}

#[test]
fn n1_one_analogue_that_stops_fails() {
    let mut gateway = Gateway::running();
    for _ in 0..6 {
        gateway.wait(1000);
        gateway.report(&[1000], 0, "1");
    }
    assert_broken(gateway.judge(), &[N1]);
}

#[test]
fn n1_a_good_analogue_may_be_5_s_old_and_no_more() {
    let mut gateway = Gateway::running();
    gateway.report(BOTH, 5000, "1");
    assert_broken(gateway.judge(), &[]);
    gateway.report(BOTH, 5001, "1");
    assert_broken(gateway.judge(), &[N1]);
}

#[test]
fn n1_a_busy_host_passes() {
    let mut gateway = Gateway::running();
    for interval in [1900, 100, 1400, 600, 1800, 200, 1300, 700, 3000, 0, 0, 1000].repeat(5) {
        gateway.meter(1, interval);
    }
    gateway.meter(1, 4900);
    gateway.server.judge_mut().conclude(gateway.now);
    assert_broken(gateway.judge(), &[]);
    assert_eq!(gateway.judge().outcome(N1), &Outcome::Passed);
}

#[test]
fn n1_silence_fails_but_a_dead_connection_is_only_a_disconnect() {
    let mut gateway = Gateway::running();
    gateway.wait(7000);
    assert_broken(gateway.judge(), &[N1]);
    gateway.wait(9000);
    assert_broken(gateway.judge(), &[]);
    assert_eq!(gateway.judge().disconnects(), 1);
}

#[test]
fn n1_silence_on_a_live_connection_stands() {
    let mut gateway = Gateway::running();
    gateway.wait(7000);
    gateway.send(&[0xc0, 0]);
    gateway.wait(20_000);
    assert_broken(gateway.judge(), &[N1]);
}

#[test]
fn an_excused_stall_fails_nothing_and_judging_then_resumes() {
    let mut gateway = Gateway::running();
    gateway.wait(8000);
    let until = gateway.now.instant + Duration::from_secs(1);
    gateway.server.judge_mut().excuse_delays(until);
    for age in [7000, 6000, 5000] {
        gateway.report(BOTH, age, "1");
    }
    gateway.meter(3, 1000);
    assert_broken(gateway.judge(), &[]);
    gateway.report(BOTH, 7000, "1");
    assert_broken(gateway.judge(), &[N1]);
}

#[test]
fn f2_f8_d4_what_a_correct_gateway_does_about_a_failing_station_passes() {
    let mut gateway = Gateway::running();
    for _ in 0..5 {
        for age in [1000, 2000, 3000, 4000] {
            gateway.wait(1000);
            gateway.report(BOTH, age, "1");
        }
        gateway.wait(10);
        gateway.report(&[1000], 0, INVALID);
        gateway.report(&[1001], 0, INVALID);
        gateway.wait(990);
        gateway.report(BOTH, 54_000, SUSPECT);
        gateway.report(&[1700], 55_000, "0");
        gateway.report(&[1700], 55_000, "1");
    }
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn n5_an_invalid_analogue_may_pause() {
    let mut gateway = Gateway::running();
    gateway.report(BOTH, 0, INVALID);
    gateway.wait(12_000);
    gateway.meter(3, 1000);
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn n2_a_binary_sent_again_and_again_fails() {
    let mut gateway = Gateway::running();
    for rest in ["1", "1", INVALID, "1", "1", "1"] {
        gateway.report(&[1700], 0, rest);
    }
    assert_broken(gateway.judge(), &[]);
    gateway.report(&[1700], 0, "1");
    assert_broken(gateway.judge(), &[N2]);
}

#[test]
fn n3_local_time_and_seconds_fail() {
    let start = Gateway::opened().now.wall.0;
    for age in [-3_600_000, 5 * 3_600_000, start - start / 1000] {
        let mut gateway = Gateway::running();
        gateway.report(BOTH, age, "1");
        assert_broken(gateway.judge(), &[N3, M7]);
    }
}

/// After an outage of 4 s: an Integrity set of this age, then four values from the outage, `spacing` apart.
fn after_outage(integrity_age: i64, address: u32, spacing: u64) -> Gateway {
    let mut gateway = Gateway::running();
    gateway.meter(3, 1000);
    gateway.outage(4);
    gateway.report(&[1000, 1001, 1700, 1900], integrity_age, r#"1,"c":1"#);
    for place in 1..=4 {
        gateway.wait(spacing);
        let age = 4000 - 870 * place + spacing as i64 * place;
        gateway.report(&[address], age, if place % 2 == 0 { "1" } else { "0" });
    }
    gateway
}

#[test]
fn n6_a_backlog_after_the_latest_value_fails_however_it_is_spaced() {
    for address in [1000, 1700, 1900] {
        for spacing in [0, 260, 1000, 1100] {
            assert_broken(after_outage(0, address, spacing).judge(), &[N6]);
        }
    }
}

#[test]
fn n6_a_backlog_in_order_fails_if_it_comes_faster_than_a_slow_outstation_would() {
    for (address, spacing) in [(1000, 0), (1000, 260), (1000, 600), (1700, 0), (1700, 260)] {
        assert_broken(after_outage(4000, address, spacing).judge(), &[N6]);
    }
}

#[test]
fn n6_a_slow_outstation_may_deliver_values_and_edges_from_the_outage() {
    for address in [1000, 1700] {
        assert_broken(after_outage(4000, address, 1000).judge(), &[]);
    }
    let mut gateway = Gateway::running();
    gateway.outage(10);
    gateway.report(&[1000, 1001, 1700, 1900], 9000, r#"1,"q":2,"c":1"#);
    for (age, value) in [(8000, "0"), (7000, "1"), (6000, "0"), (5000, "1")] {
        gateway.report(&[1700], age, value);
    }
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn n6_edges_from_just_before_a_connect_may_still_be_on_their_way() {
    let mut gateway = Gateway::running();
    gateway.outage(4);
    gateway.report(&[1000, 1001, 1700, 1900], 1500, r#"1,"c":1"#);
    gateway.wait(300);
    for (age, value) in [(700, "0"), (600, "1"), (500, "0"), (400, "1")] {
        gateway.report(&[1700], age, value);
    }
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn n6_updates_that_are_always_late_may_follow_an_integrity_set_stamped_when_sent() {
    let mut gateway = Gateway::running();
    for _ in 0..2 {
        for _ in 0..8 {
            gateway.wait(1000);
            gateway.report(BOTH, 3500, "1");
        }
        gateway.outage(4);
        gateway.integrity(&[1000, 1001, 1700, 1900]);
    }
    assert_broken(gateway.judge(), &[]);
    assert_eq!(gateway.judge().outcome(N6), &Outcome::Passed);
}

#[test]
fn n6_the_latest_values_may_date_from_the_outage() {
    let mut gateway = Gateway::running();
    gateway.outage(10);
    gateway.report(&[1000, 1001, 1700, 1900], 3900, r#"1,"c":1"#);
    gateway.report(BOTH, 2900, "1");
    gateway.report(BOTH, 20_000, SUSPECT);
    for _ in 0..5 {
        gateway.wait(1000);
        gateway.report(BOTH, 20_000, SUSPECT);
    }
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn n7_a_message_for_each_value_fails() {
    let mut gateway = Gateway::running();
    for _ in 0..11 {
        gateway.wait(1000);
        gateway.report(&[1000], 0, "5.25");
        gateway.report(&[1001], 0, "5.25");
    }
    assert_broken(gateway.judge(), &[N7]);
}

#[test]
fn a_new_declaration_takes_effect_on_a_live_connection() {
    let mut gateway = Gateway::running();
    gateway.meter(10, 1000);
    let mut declared = points();
    declared[2] = Point::binary(1701, "OTHER BREAKER");
    gateway.server.judge_mut().declare(gateway.now, declared);
    gateway.meter(2, 1000);
    gateway.integrity(&[1701]);
    gateway.meter(10, 1000);
    assert_broken(gateway.judge(), &[]);
    gateway.report(&[1700], 0, "0");
    assert_broken(gateway.judge(), &[M7]);
}

#[test]
fn uncollected_events_are_bounded_and_counted() {
    let mut gateway = Gateway::running();
    for _ in 0..100 {
        gateway.report(&[1000; 100], 0, "1");
    }
    let judge = gateway.server.judge_mut();
    assert!(matches!(judge.poll_event(), Some(Event::Connected(_))), "only values make way");
    let kept =
        std::iter::from_fn(|| judge.poll_event()).filter(|event| matches!(event, Event::Value(_))).count();
    assert!(kept < 10_000);
    // The Integrity set made four more.
    assert_eq!(kept as u64 + judge.events_lost(), 10_004);
}
