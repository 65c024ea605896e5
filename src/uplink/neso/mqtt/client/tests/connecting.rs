use super::*;

const UNAVAILABLE: u8 = 3;
const BAD_PASSWORD: u8 = 4;

/// The pause in milliseconds after each of `count` logins refused with `code`.
fn pauses(bench: &mut Bench, code: u8, count: usize) -> Vec<u128> {
    let pause = |_| {
        bench.dial();
        bench.receive(&[0x20, 2, 0, code]);
        let Some(Event::ConnectFailed { retry_in, .. }) = bench.events().pop() else { panic!("no failure") };
        assert_eq!(bench.client.deadline(), Some(bench.rig.now.instant + retry_in));
        retry_in.as_millis()
    };
    (0..count).map(pause).collect()
}

fn failure(bench: &mut Bench) -> String {
    let [Event::ConnectFailed { failure, .. }] = &bench.events()[..] else { panic!("not one failure") };
    failure.to_string()
}

#[test]
fn d13_reconnects_start_at_once_and_back_off_to_5_seconds() {
    let mut bench = Bench::new(0, settings());
    assert_eq!(pauses(&mut bench, UNAVAILABLE, 8), [0, 250, 500, 1000, 2000, 4000, 5000, 5000]);
    assert_eq!(bench.client.poll_attempt(bench.rig.now + (5 * SECOND - MILLISECOND)), None);
    for _ in 0..2 {
        bench.connect();
        bench.pass(60 * SECOND);
        bench.client.handle_closed(bench.rig.now, Fault::Closed);
        assert_eq!(bench.client.deadline(), Some(bench.rig.now.instant));
        pauses(&mut bench, UNAVAILABLE, 8);
    }
}

#[test]
fn d13_refused_credentials_back_off_to_30_seconds_and_other_failures_do_not() {
    let mut bench = Bench::new(0, settings());
    assert_eq!(pauses(&mut bench, BAD_PASSWORD, 10)[6..], [8000, 16_000, 30_000, 30_000]);
    assert_eq!(pauses(&mut bench, UNAVAILABLE, 1), [5000]);
}

#[test]
fn d13_refused_credentials_keep_the_short_back_off_for_two_minutes_after_a_session() {
    let mut bench = Bench::up(0, settings());
    bench.client.handle_closed(bench.rig.now, Fault::Closed);
    let ended = bench.rig.now.instant;
    while pauses(&mut bench, BAD_PASSWORD, 1)[0] <= 5000 {
        assert!(bench.rig.now.instant - ended < 120 * SECOND);
    }
    assert!(bench.rig.now.instant - ended >= 120 * SECOND);
}

#[test]
fn m3_sessions_that_are_displaced_at_once_back_off_too() {
    let mut bench = Bench::version_5(0);
    for _ in 0..8 {
        bench.connect_with(&[]);
        bench.receive(&[0xE0, 1, 0x8E]);
    }
    assert_eq!(bench.client.deadline(), Some(bench.rig.now.instant + 5 * SECOND));
    let Some(Event::Down { cause, .. }) = bench.events().pop() else { panic!("not down") };
    assert!(cause.to_string().contains("the same id"));
}

#[test]
fn m3_no_second_attempt_starts_beside_an_attempt_or_a_session() {
    let mut dialling = Bench::new(0, settings());
    dialling.client.poll_attempt(dialling.rig.now).unwrap();
    for mut bench in [dialling, Bench::up(0, settings())] {
        assert_eq!(bench.client.poll_attempt(bench.rig.now + 60 * SECOND), None);
    }
}

#[test]
fn d13_the_lookup_gets_35_seconds_and_the_connect_and_the_login_get_dead_after_each() {
    let mut bench = Bench::new(0, settings());
    let start = bench.rig.now.instant;
    assert_eq!(bench.client.poll_attempt(bench.rig.now), Some(start + 35 * SECOND));
    bench.pass(6 * SECOND);
    assert_eq!(bench.client.handle_resolved(bench.rig.now), start + 16 * SECOND);
    bench.pass(3 * SECOND);
    bench.client.handle_secured(bench.rig.now);
    bench.pass(10 * SECOND - MILLISECOND);
    assert!(bench.client.is_connected() && bench.messages.is_empty());
    bench.pass(MILLISECOND);
    assert!(failure(&mut bench).starts_with("login: no answer in time; check that this site's public IP"));
}

#[test]
fn d13_d16_the_link_is_dead_after_dead_after_and_was_down_from_the_last_sign_of_life() {
    for dead_after in [10 * SECOND, 25 * SECOND] {
        let mut bench = Bench::up(1, MqttSettings { dead_after, ..settings() });
        bench.pass(3 * SECOND);
        let last_heard = bench.rig.now;
        bench.answering = false;
        bench.pass(SECOND / 2);
        bench.switch(true);
        bench.pass(dead_after - MILLISECOND);
        assert_eq!(bench.events(), [Event::Congested]);
        bench.pass(MILLISECOND);
        assert_eq!(bench.events(), [Event::Down { cause: Fault::Unacknowledged, last_heard }]);
    }
}

#[test]
fn m4_an_idle_link_is_pinged_at_each_keep_alive_and_a_busy_one_is_not() {
    for (analogues, pings) in [(0, 6), (1, 0)] {
        let mut bench = Bench::up(analogues, settings());
        bench.pass(60 * SECOND);
        assert_eq!((bench.pings, bench.events()), (pings, vec![]));
    }
}

#[test]
fn d13_a_ping_that_is_unanswered_or_cannot_be_written_ends_the_link() {
    for blocked in [false, true] {
        let mut bench = Bench::up(0, settings());
        (bench.answering, bench.blocked) = (false, blocked);
        bench.pass(20 * SECOND - MILLISECOND);
        assert!(bench.client.is_connected());
        bench.pass(MILLISECOND);
        assert!(!bench.client.is_connected());
    }
}

#[test]
fn a_servers_keep_alive_is_honoured_but_never_slows_ours() {
    for (seconds, pings) in [(3, 10), (0, 3), (60, 3)] {
        let mut bench = Bench::version_5(0);
        bench.connect_with(&[0x13, 0, seconds]);
        bench.pass(30 * SECOND);
        assert_eq!(bench.pings, pings);
    }
}

#[test]
fn a_server_whose_limits_allow_no_metering_is_named_at_the_login() {
    let cases: [(&[u8], _); 3] =
        [(&[0x24, 0], "QoS 1"), (&[0x21, 0, 0], "receive maximum"), (&[0x27, 0, 0, 0, 40], "packet size")];
    for (properties, phrase) in cases {
        let mut bench = Bench::version_5(1);
        bench.connect_with(properties);
        assert!(failure(&mut bench).contains(phrase));
    }
}

#[test]
fn a_refused_login_says_what_to_check() {
    for (code, advice) in
        [(0x86, "the password"), (0x87, "the password"), (0x84, "version"), (0x88, "the server")]
    {
        let mut bench = Bench::version_5(0);
        bench.dial();
        bench.receive(&[0x20, 3, 0, code, 0]);
        let text = failure(&mut bench);
        assert!(text.starts_with("login: ") && text.contains(&format!("; check {advice}")), "{text}");
    }
}

#[test]
fn bad_bytes_cost_only_their_connection() {
    let (second_connack, publish) = ([0x20, 2, 0, 0], [0x30, 3, 0, 1, b't']);
    for bytes in [&second_connack[..], &publish, &[0xFF; 9]] {
        let mut bench = Bench::up(0, settings());
        bench.receive(bytes);
        assert!(matches!(bench.events()[..], [Event::Down { cause: Fault::Protocol(_), .. }]));
        bench.connect();
        assert_eq!(bench.events(), [Event::Up]);
    }
}
