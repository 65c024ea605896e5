//! The one-second rate, the window, and clients that acknowledge late.

use super::*;

fn pulse(bench: &mut Bench) {
    bench.set(1700, 1);
    bench.set(1700, 0);
}

#[test]
fn n1_n7_700_analogues_go_every_second_in_full_frames_to_a_client_that_acknowledges_every_8() {
    let mut bench = Bench::new([0, 0, 0, 700]);
    let client = bench.start(Timers::default());
    for _ in 0..20 {
        bench.take(client);
        bench.wait(1000);
        let asdus = bench.take(client);
        // 243 octets hold 18 objects of 13.
        assert_eq!(asdus.iter().map(|asdu| asdu[1]).collect::<Vec<_>>(), [&[18; 38][..], &[16]].concat());
        let addresses: BTreeSet<u32> = objects(&asdus).map(|object| object.address).collect();
        assert_eq!(addresses, (1000..1700).collect());
    }
    assert!(!bench.events.contains(&Event::Congested));
}

#[test]
fn i4_n2_binaries_and_steps_go_spontaneously_and_only_on_change() {
    let mut bench = Bench::new([1, 1, 1, 0]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.wait(5000);
    assert!(bench.take(client).is_empty());
    for (address, value) in [(1700, 1), (1800, 2), (1900, 9)] {
        bench.set(address, value);
    }
    assert_eq!(types_and_causes(&bench.take(client)), [(30, 3), (31, 3), (32, 3)]);
}

#[test]
fn d7_every_change_of_state_goes_at_once_though_the_client_holds_its_acknowledgement_for_seconds() {
    for timers in [Timers::default(), only_at_t2()] {
        let mut bench = Bench::new([1, 0, 0, 0]);
        let client = bench.start(timers);
        for _ in 0..20 {
            bench.wait(3000);
            bench.take(client);
            pulse(&mut bench);
            assert_eq!(values_at(&bench.take(client), 1700), [1, 0]);
        }
        assert!(!bench.events.contains(&Event::Congested));
    }
}

#[test]
fn d7_a_window_that_is_full_for_a_moment_loses_no_change_of_state() {
    let mut bench = Bench::new([1, 0, 0, 700]);
    let client = bench.start(prompt());
    bench.freeze(client);
    bench.wait(1000);
    bench.take(client);
    (0..3).for_each(|_| pulse(&mut bench));
    bench.wait(900);
    assert!(bench.take(client).is_empty());
    bench.thaw(client);
    assert_eq!(values_at(&bench.take(client)[..1], 1700), [1, 0, 1, 0, 1, 0]);
}

#[test]
fn d7_i9_a_slow_link_keeps_its_changes_of_state_and_serves_every_analogue_in_turn() {
    let mut bench = Bench::new([1, 0, 0, 700]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.freeze(client);
    bench.wait(1000);
    for _ in 0..20 {
        pulse(&mut bench);
        bench.wait(500);
        bench.release(client, 8);
    }
    let asdus = bench.take(client);
    assert_eq!(values_at(&asdus, 1700), [1, 0].repeat(20));
    assert!((1000..1700).all(|address| values_at(&asdus, address).len() >= 2));
}

#[test]
fn n6_i9_a_window_that_stays_full_keeps_only_the_latest_value_of_each_point() {
    let mut bench = Bench::new([1, 0, 0, 700]);
    let client = bench.start(prompt());
    bench.freeze(client);
    bench.wait(1000);
    bench.take(client);
    for count in 1..=8 {
        pulse(&mut bench);
        bench.set(1699, count);
        bench.wait(1000);
    }
    bench.set(1700, 1);
    assert_eq!(bench.events.last(), Some(&Event::Congested));
    bench.thaw(client);
    let asdus = bench.take(client);
    assert_eq!((values_at(&asdus, 1700), values_at(&asdus, 1699)), (vec![1], vec![8]));
    assert_eq!(bench.events.last(), Some(&Event::CongestionCleared));
    bench.set(1700, 0);
    bench.set(1700, 1);
    assert_eq!(values_at(&bench.take(client), 1700), [0, 1]);
}

#[test]
fn n6_nothing_from_before_startdt_is_replayed() {
    let mut bench = Bench::new([1, 0, 0, 1]);
    let first = bench.start(prompt());
    bench.server.close(bench.clients[first].id, Reason::ClosedByClient);
    for count in 1..=30 {
        pulse(&mut bench);
        bench.set(1000, count);
        bench.wait(1000);
    }
    bench.set(1700, 1);
    let second = bench.start(prompt());
    let asdus = bench.take(second);
    assert_eq!((values_at(&asdus, 1700), values_at(&asdus, 1000)), (vec![1], vec![30]));
}

#[test]
fn i9_a_client_that_acknowledges_only_at_t2_keeps_its_link_and_gets_k_fresh_frames_at_a_time() {
    let mut bench = Bench::new([0, 0, 0, 700]);
    let client = bench.start(only_at_t2());
    bench.take(client);
    let mut served = BTreeSet::new();
    for _ in 0..6 {
        bench.wait(10_000);
        let asdus = bench.take(client);
        assert_eq!(asdus.len(), 12);
        for object in objects(&asdus) {
            let time = object.time.unwrap().to_utc(&jiff::tz::TimeZone::UTC, bench.now().wall).unwrap();
            assert!(bench.now().wall.millis_since(time) <= 1000);
            served.insert(object.address);
        }
    }
    assert_eq!((bench.clients[client].closed, served.len()), (None, 700));
}

#[test]
fn a_client_that_never_acknowledges_gets_k_frames_and_is_closed_at_t1() {
    let mut bench = Bench::new([0, 0, 0, 700]);
    let started = bench.now();
    let client = bench.start(Timers { t2: Duration::from_secs(99), ..only_at_t2() });
    bench.wait(14_900);
    assert_eq!((bench.take(client).len(), bench.clients[client].closed), (12, None));
    bench.wait(100);
    let (peer, cause) = (bench.clients[client].peer, Reason::Session(session104::Error::Unacknowledged(0)));
    assert!(bench.events.contains(&Event::Down { peer, cause, last_heard: started }));
}

#[test]
fn n1_values_keep_coming_during_an_interrogation_on_a_slow_link() {
    let mut bench = Bench::new([0, 0, 0, 700]);
    let client = bench.start(prompt());
    bench.freeze(client);
    bench.wait(1000);
    bench.take(client);
    bench.command(client, &INTERROGATE);
    bench.release(client, 5);
    assert_eq!(types_and_causes(&bench.take(client)), [(100, 7), (11, 20), (35, 3), (11, 20), (35, 3)]);
}
