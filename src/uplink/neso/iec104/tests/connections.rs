//! Several clients, takeover and `allow`.

use super::*;
use crate::uplink::neso::iec104::admission::is_allowed;

#[test]
fn d15_a_second_client_that_only_connects_changes_nothing() {
    let mut bench = Bench::new([0, 0, 0, 1]);
    let first = bench.start(prompt());
    bench.take(first);
    let standby = bench.connect(prompt());
    bench.wait(120_000);
    assert_eq!((bench.take(first).len(), bench.take(standby).len()), (120, 0));
    assert_eq!(bench.events, [Event::Up { peer: bench.clients[first].peer }]);
}

#[test]
fn d15_the_latest_startdt_takes_over_at_once_and_the_frozen_client_is_closed() {
    let mut bench = Bench::new([1, 0, 0, 700]);
    let frozen = bench.start(prompt());
    let last_heard = bench.now();
    bench.freeze(frozen);
    bench.wait(1000);
    [1, 0, 1].into_iter().for_each(|value| bench.set(1700, value));
    let fresh = bench.start(prompt());

    let asdus = bench.take(fresh);
    assert_eq!((asdus[0][0], values_at(&asdus, 1700)), (70, vec![1]));
    let Client { id, peer, .. } = bench.clients[frozen];
    let cause = Reason::Displaced(bench.clients[fresh].peer);
    let up = Event::Up { peer: bench.clients[fresh].peer };
    assert_eq!(
        bench.events[1..],
        [Event::Down { peer, cause, last_heard }, Event::Closed { id, peer, cause }, up]
    );
}

#[test]
fn stopdt_ends_the_data_and_a_new_startdt_begins_afresh() {
    let mut bench = Bench::new([0, 0, 0, 1]);
    let client = bench.start(Timers::default());
    let now = bench.now();
    bench.clients[client].session.stop(now.instant);
    bench.settle();
    bench.take(client);
    bench.wait(60_000);
    assert!(bench.take(client).is_empty());
    let peer = bench.clients[client].peer;
    assert_eq!(bench.events[1..], [Event::Down { peer, cause: Reason::Stopped, last_heard: now }]);
    bench.send_start(client);
    assert_eq!(types_and_causes(&bench.take(client)), [(70, 4), (35, 3)]);
}

#[test]
fn d15_idle_connections_never_lock_neso_out() {
    let mut bench = Bench::new([0, 0, 0, 1]);
    let active = bench.start(prompt());
    let crowd = |bench: &mut Bench| (0..40).for_each(|_| _ = bench.connect_from("127.0.0.2", prompt()));
    crowd(&mut bench);
    let neso = bench.connect(prompt());
    crowd(&mut bench);
    assert_eq!(bench.clients.iter().filter(|client| client.closed.is_none()).count(), 16);
    assert_eq!(bench.clients[active].closed, None);
    bench.send_start(neso);
    assert_eq!(types_and_causes(&bench.take(neso))[0], (70, 4));
}

#[test]
fn i1_a_client_that_says_nothing_is_tested_at_t0_and_closed_only_if_it_does_not_answer() {
    let mut bench = Bench::new([0; 4]);
    let timers = Timers { t3: Duration::from_secs(3600), ..Timers::default() };
    bench.server = Server::new(Iec104Settings { timers, ..settings() });
    let (mute, standby) = (bench.connect(timers), bench.connect(timers));
    bench.freeze(mute);
    bench.wait(44_900);
    assert_eq!(bench.clients[mute].closed, None);
    bench.wait(100);
    let unanswered = session104::Error::Unconfirmed(Control::TestAct);
    assert_eq!(bench.clients[mute].closed, Some(Reason::Session(unanswered)));
    assert_eq!(bench.clients[standby].closed, None);
}

#[test]
fn bad_bytes_cost_only_their_own_connection() {
    let mut bench = Bench::new([0, 0, 0, 1]);
    let (neso, browser) = (bench.start(prompt()), bench.connect(prompt()));
    bench.take(neso);
    bench.inject(browser, b"GET / HTTP/1.1\r\n");
    bench.wait(1000);
    assert!(matches!(bench.clients[browser].closed, Some(Reason::Session(session104::Error::Frame(_)))));
    assert_eq!(bench.take(neso).len(), 1);
}

#[test]
fn d15_only_addresses_in_allow_may_connect_in_either_form() {
    for (network, peer, allowed) in [
        ("192.0.2.0/24", "192.0.2.9", true),
        ("192.0.2.0/24", "192.0.3.9", false),
        ("192.0.2.0/24", "::ffff:192.0.2.9", true),
        ("192.0.2.0/24", "::192.0.2.9", false),
        ("::ffff:192.0.2.0/120", "192.0.2.9", true),
        ("::ffff:192.0.2.0/120", "192.0.3.9", false),
        ("::/0", "::ffff:192.0.2.9", false),
        ("2001:db8::/32", "2001:db8::1", true),
    ] {
        assert_eq!(
            is_allowed(&[network.parse().unwrap()], peer.parse().unwrap()),
            allowed,
            "{peer} in {network}"
        );
    }
    let mut server = Server::new(settings());
    assert_eq!(server.handle_connect(Now::virtual_start(), "192.0.2.9:1".parse().unwrap()), None);
}
