use super::*;
use crate::uplink::neso::hub::LinkNews;
use crate::uplink::neso::testing::plan;

#[test]
fn m8_m10_each_connect_starts_with_every_point_as_integrity_and_the_rest_is_data_update() {
    let mut bench = Bench::new(2, settings());
    for _ in 0..2 {
        bench.connect();
        assert_eq!(bench.integrity(), [1700, 1701, 1900, 1000, 1001]);
        assert_eq!(bench.sizes(), [5]);
        bench.messages.clear();
        bench.pass(3 * SECOND);
        assert_eq!(bench.sizes(), [2, 2, 2]);
        assert_eq!(bench.integrity(), [0; 0]);
        bench.messages.clear();
        bench.client.handle_closed(bench.rig.now, Fault::Closed);
    }
}

#[test]
fn m8_binaries_and_steps_come_again_as_integrity_within_every_30_minutes() {
    let mut bench = Bench::up(1, settings());
    for _ in 0..2 {
        bench.pass(30 * 60 * SECOND);
        assert_eq!(bench.integrity(), [1700, 1701, 1900]);
        bench.messages.clear();
    }
}

#[test]
fn m8_a_reload_that_changes_the_addresses_brings_a_new_integrity_set() {
    let mut bench = Bench::up(1, settings());
    bench.rig.configure(plan(points(2)));
    bench.exchange();
    assert_eq!(bench.integrity(), [1700, 1701, 1900, 1000, 1001]);
}

#[test]
fn m6_n7_messages_are_filled_to_100_values() {
    let mut bench = Bench::new(250, settings());
    bench.connect();
    bench.pass(SECOND);
    assert_eq!(bench.sizes(), [100, 100, 53, 100, 100, 50]);
}

#[test]
fn m7_even_an_old_or_wild_reading_is_sent_in_range_and_stamped_within_60_seconds() {
    let mut bench = Bench::new(1, settings());
    bench.rig.read(1000, Raw::Float(9999.0));
    bench.rig.read(1700, Raw::Single(true));
    bench.rig.advance(300 * SECOND);
    bench.connect();
    assert_eq!(bench.values_of(1000), [150.0]);
    assert!(
        bench.messages.concat().iter().all(|value| (0..60_000).contains(&(bench.rig.now.wall.0 - value.t)))
    );
}

#[test]
fn m9_d11_a_double_point_is_0_when_open_1_when_closed_and_else_its_last_value_invalid() {
    let mut bench = Bench::up(0, settings());
    for state in [1, 2, 3] {
        bench.rig.read(1701, Raw::Double(state));
    }
    bench.exchange();
    let sent: Vec<_> = bench.messages.concat().iter().map(|value| (value.v, value.q)).collect();
    assert_eq!(sent, [(0.0, 0), (1.0, 0), (1.0, 1)]);
}

#[test]
fn m9_d12_analogues_are_in_engineering_units_and_as_short_as_their_source() {
    let mut bench = Bench::new(2, settings());
    bench.rig.read(1000, Raw::Scaled(700));
    bench.rig.read(1001, Raw::Float(5.1));
    bench.pass(SECOND);
    bench.connect();
    assert_eq!([bench.values_of(1000), bench.values_of(1001)], [[5.25], [5.1]]);
}

#[test]
fn d7_every_change_of_state_is_sent_in_order_and_at_once() {
    let mut bench = Bench::up(0, settings());
    for closed in [true, false, true, false] {
        bench.rig.read(1700, Raw::Single(closed));
    }
    bench.exchange();
    assert_eq!(bench.values_of(1700), [1.0, 0.0, 1.0, 0.0]);
}

#[test]
fn d7_changes_of_state_go_before_the_present_value_of_an_integrity_set() {
    let mut bench = Bench::up(0, settings());
    bench.rig.read(1700, Raw::Single(true));
    bench.rig.read(1700, Raw::Single(false));
    bench.rig.advance(30 * 60 * SECOND);
    bench.client.handle_timeout(bench.rig.now);
    bench.exchange();
    let sent: Vec<_> =
        bench.messages.concat().iter().take(3).map(|value| (value.a, value.v, value.c)).collect();
    assert_eq!(sent, [(1700, 1.0, 0), (1700, 0.0, 0), (1700, 0.0, 1)]);
}

#[test]
fn n6_a_reconnect_replays_neither_unacknowledged_messages_nor_the_outage() {
    let mut bench = Bench::up(1, settings());
    bench.answering = false;
    for second in 0..=20_u8 {
        bench.rig.read(1000, Raw::Float(second.into()));
        bench.switch(second % 2 == 0);
        bench.pass(SECOND);
    }
    bench.messages.clear();
    bench.connect();
    assert_eq!(bench.sizes(), [4]);
    assert_eq!([bench.values_of(1000), bench.values_of(1700)], [[20.0], [1.0]]);
}

#[test]
fn d13_n6_publishing_pauses_when_a_puback_is_2_seconds_overdue_and_resumes_with_the_latest_values() {
    let mut bench = Bench::up(1, settings());
    bench.answering = false;
    bench.switch(true);
    bench.pass(2 * SECOND - MILLISECOND);
    assert_eq!(bench.events(), []);
    bench.pass(MILLISECOND);
    assert_eq!(bench.events(), [Event::Congested]);
    bench.messages.clear();
    for second in 0..5_u8 {
        bench.rig.read(1000, Raw::Float(second.into()));
        bench.switch(second % 2 == 1);
        bench.pass(SECOND);
    }
    assert!(bench.messages.is_empty());
    bench.answering = true;
    bench.exchange();
    assert_eq!(bench.events(), [Event::Resumed]);
    assert_eq!([bench.values_of(1000), bench.values_of(1700)], [[4.0], [0.0]]);
}

#[test]
fn n6_nothing_leaves_the_outbox_while_the_socket_is_full() {
    let mut bench = Bench::up(1, settings());
    bench.blocked = true;
    bench.switch(true);
    bench.rig.read(1000, Raw::Float(1.0));
    bench.pass(SECOND);
    assert_eq!(bench.rig.outbox().next_kind(), Some(Kind::Analogue));
}

#[test]
fn a_servers_receive_maximum_is_honoured() {
    let mut bench = Bench::version_5(250);
    bench.answering = false;
    bench.connect_with(&[0x21, 0, 2]);
    assert_eq!(bench.sizes(), [100, 100]);
    bench.receive(&[0x40, 2, 0x77, 0x77]);
    assert_eq!(bench.sizes(), [100, 100], "an acknowledgement of nothing makes no room");
    bench.receive(&[0x40, 2, 0, 1]);
    assert_eq!(bench.sizes(), [100, 100, 53]);
}

#[test]
fn a_servers_maximum_packet_size_is_honoured_and_no_value_is_lost() {
    let mut bench = Bench::version_5(250);
    bench.connect_with(&[0x27, 0, 0, 2, 0]);
    assert!((400..=512).contains(&bench.longest_packet), "{}", bench.longest_packet);
    assert_eq!(bench.integrity().len(), 253);
}

#[test]
fn rejected_messages_are_reported_once_and_do_not_end_the_session() {
    let mut bench = Bench::version_5(250);
    bench.answering = false;
    bench.connect_with(&[]);
    // No matching subscribers, which is a success; then not authorised, twice.
    bench.receive(&[0x40, 3, 0, 1, 0x10, 0x40, 3, 0, 2, 0x87, 0x40, 3, 0, 3, 0x87]);
    bench.pass(3 * SECOND - MILLISECOND);
    assert_eq!(bench.events(), [Event::Up, Event::Rejected { reason: "NotAuthorized".into() }]);
    assert!(bench.client.take_news().any(|news| news == LinkNews::Rejected(2)));
    assert!(!bench.client.take_news().any(|news| matches!(news, LinkNews::Rejected(_))));
}

#[test]
fn only_the_acceptance_of_a_message_ends_a_rejection() {
    let mut bench = Bench::version_5(250);
    bench.answering = false;
    bench.connect_with(&[]);
    // The second answers nothing that was sent.
    bench.receive(&[0x40, 3, 0, 1, 0x87, 0x40, 2, 0, 99]);
    assert_eq!(bench.events(), [Event::Up, Event::Rejected { reason: "NotAuthorized".into() }]);
    bench.receive(&[0x40, 2, 0, 2]);
    assert_eq!(bench.events(), [Event::Accepted]);
}

#[test]
fn a_rejected_change_of_state_is_made_good_by_one_integrity_set_within_5_s() {
    let mut bench = Bench::version_5(0);
    bench.connect_with(&[]);
    bench.answering = false;
    bench.switch(true);
    let [_, _, high, low] = std::mem::take(&mut bench.owed)[..] else { panic!("one PUBACK is owed") };
    bench.receive(&[0x40, 3, high, low, 0x97]);
    bench.answering = true;
    bench.messages.clear();
    for wait in [5, 60] {
        bench.pass(wait * SECOND);
        assert_eq!(bench.values_of(1700), [1.0]);
    }
}

#[test]
fn packet_ids_wrap_without_using_0() {
    let mut bench = Bench::up(0, settings());
    (0..66_000).for_each(|count| bench.switch(count % 2 == 0));
    assert_eq!(bench.messages.len(), 66_000);
}

#[test]
fn a_message_that_later_acknowledgements_pass_over_counts_as_rejected_and_metering_goes_on() {
    let mut bench = Bench::up(1, settings());
    bench.answering = false;
    bench.switch(true);
    bench.owed.clear();
    bench.answering = true;
    bench.pass(20 * SECOND);
    assert!(matches!(bench.events()[..], [Event::Rejected { .. }, Event::Accepted]));
    assert!(bench.client.take_news().any(|news| news == LinkNews::Rejected(1)));
    assert!(bench.values_of(1000).len() >= 20);
    assert_eq!(bench.values_of(1700), [1.0, 1.0], "an Integrity set makes it good");
}

#[test]
fn messages_that_are_dropped_until_publishing_pauses_cost_no_disconnect() {
    for analogues in [0, 1] {
        let mut bench = Bench::up(analogues, settings());
        bench.answering = false;
        bench.switch(true);
        bench.pass(SECOND * 19 / 10);
        bench.owed.clear();
        bench.answering = true;
        bench.pass(20 * SECOND);
        let events = bench.events();
        assert!(
            matches!(events[..], [Event::Congested, Event::Resumed, Event::Rejected { .. }, Event::Accepted]),
            "{events:?}"
        );
        assert!(bench.values_of(1000).len() >= 20 * analogues as usize);
    }
}

#[test]
fn acknowledgements_that_only_change_places_reject_nothing() {
    let mut bench = Bench::up(0, settings());
    bench.answering = false;
    bench.switch(true);
    bench.switch(false);
    bench.owed.rotate_left(4);
    bench.answering = true;
    bench.pass(5 * SECOND);
    assert_eq!(bench.events(), []);
}

#[test]
fn a_rejection_carries_the_reason_string_of_mqtt_5() {
    let mut bench = Bench::version_5(0);
    bench.answering = false;
    bench.connect_with(&[]);
    bench.receive(&[&[0x40, 13, 0, 1, 0x99, 9, 0x1f, 0, 6][..], b"a\nbcde"].concat());
    assert_eq!(bench.events()[1], Event::Rejected { reason: "PayloadFormatInvalid: a\\nbcde".into() });
}
