//! Start-up, interrogation and the other commands. Expected octets are written out from the standard.

use super::*;

/// Sends a command to a link that has settled, and gives what comes back at once.
fn answers(command: &[u8]) -> Vec<Vec<u8>> {
    let mut bench = Bench::new([1, 1, 1, 1]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.command(client, command);
    bench.take(client)
}

fn with_cause(command: &[u8], cause: u8) -> Vec<u8> {
    let mut reply = command.to_vec();
    reply[2] = cause;
    reply
}

#[test]
fn i2_startdt_gets_its_confirmation_then_end_of_initialisation_then_metering() {
    let mut bench = Bench::new([0, 0, 0, 1]);
    let client = bench.connect(prompt());
    bench.wait(3000);
    assert!(bench.clients[client].wire.is_empty());
    bench.send_start(client);
    let confirmation = [0x68, 4, 0x0b, 0, 0, 0];
    let initialised = [0x68, 14, 0, 0, 0, 0, 70, 1, 4, 0, 7, 0, 0, 0, 0, 0];
    assert_eq!(bench.clients[client].wire[..22], [&confirmation[..], &initialised].concat());
    assert_eq!(types_and_causes(&bench.take(client)), [(70, 4), (35, 3)]);
}

#[test]
fn i3_a_state_is_not_topical_in_an_interrogation_until_its_station_has_caught_up() {
    let mut bench = Bench::new([1, 0, 0, 0]);
    let client = bench.start(prompt());
    bench.rig.alive = false;
    bench.wait(6_000);
    bench.take(client);
    bench.command(client, &INTERROGATE);
    // Open is 1 (I6), and NT is 0x40.
    assert_eq!(bench.take(client)[1], [1, 1, 20, 0, 7, 0, 0xa4, 0x06, 0, 0x41]);
    bench.rig.alive = true;
    bench.wait(3_000);
    let again = bench.take(client);
    assert_eq!((types_and_causes(&again), again[0][9]), (vec![(30, 3)], 0x01));
}

#[test]
fn i3_an_interrogation_gives_every_point_without_tags_between_confirmation_and_termination() {
    let replies = answers(&INTERROGATE);
    assert_eq!(types_and_causes(&replies), [(100, 7), (1, 20), (3, 20), (5, 20), (11, 20), (100, 10)]);
    assert_eq!(replies[0], with_cause(&INTERROGATE, 7));
    assert_eq!(replies[4], [11, 1, 20, 0, 7, 0, 0xe8, 0x03, 0, 0, 0, 0]);
    assert_eq!(replies[5], with_cause(&INTERROGATE, 10));
}

#[test]
fn i7_n7_an_interrogation_gives_rising_addresses_in_full_frames() {
    let mut bench = Bench::new([100, 100, 100, 700]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.command(client, &INTERROGATE);
    let replies = bench.take(client);
    let values = &replies[1..replies.len() - 1];
    let addresses: Vec<u32> = objects(values).map(|object| object.address).collect();
    assert_eq!(addresses, (1700..2000).chain(1000..1700).collect::<Vec<_>>());
    // 243 octets hold 60 binaries of 4, 48 steps of 5 or 40 scaled values of 6.
    let counts: Vec<u8> = values.iter().map(|asdu| asdu[1]).collect();
    assert_eq!(counts, [&[60, 40, 60, 40, 48, 48, 4][..], &[40; 17], &[20]].concat());
}

#[test]
fn an_interrogation_before_any_outstation_has_answered_gives_only_invalid_values() {
    let mut bench = Bench::unread([1, 1, 1, 1]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.command(client, &INTERROGATE);
    let qualities: Vec<u8> = bench
        .take(client)
        .iter()
        .filter(|asdu| asdu[2] == 20)
        .map(|asdu| asdu[asdu.len() - 1] & 0xf0)
        .collect();
    assert_eq!(qualities, [0x80; 4]);
}

#[test]
fn an_interrogation_with_no_points_to_give_has_no_empty_asdu() {
    let mut bench = Bench::new([0; 4]);
    let client = bench.start(prompt());
    bench.command(client, &INTERROGATE);
    assert_eq!(types_and_causes(&bench.take(client)), [(70, 4), (100, 7), (100, 10)]);
}

#[test]
fn an_interrogation_before_startdt_gets_no_data() {
    let mut bench = Bench::new([1, 1, 1, 1]);
    let client = bench.connect(prompt());
    bench.inject(client, &[&[0x68, 14, 0, 0, 0, 0][..], &INTERROGATE].concat());
    bench.wait(2000);
    assert!(bench.clients[client].wire.is_empty());
    assert_eq!(bench.clients[client].closed, Some(Reason::Session(session104::Error::NotStarted)));
}

#[test]
fn the_last_value_is_the_newest_when_points_change_during_an_interrogation_with_the_window_full() {
    // The second stall is long enough to count as congestion.
    for stall in [500, 5000] {
        for frames_before in 0..12 {
            let mut bench = Bench::new([100, 0, 0, 100]);
            let client = bench.start(prompt());
            bench.freeze(client);
            bench.wait(2000);
            bench.command(client, &INTERROGATE);
            bench.release(client, frames_before);
            for (address, value) in [(1700, 1), (1799, 1), (1799, 0), (1799, 1), (1000, 5), (1000, 9)] {
                bench.set(address, value);
            }
            bench.wait(stall);
            bench.thaw(client);
            bench.wait(1000);
            let asdus = bench.take(client);
            assert!(types_and_causes(&asdus).contains(&(100, 10)));
            for (address, newest) in [(1700, 1), (1799, 1), (1000, 9)] {
                assert_eq!(values_at(&asdus, address).last(), Some(&newest), "{address}");
            }
        }
    }
}

#[test]
fn each_of_two_overlapping_interrogations_is_answered_in_full() {
    let mut bench = Bench::new([0, 0, 0, 1]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.commands(client, &[&INTERROGATE, &INTERROGATE]);
    assert_eq!(types_and_causes(&bench.take(client)), [(100, 7), (11, 20), (100, 10)].repeat(2));
}

#[test]
fn i8_a_test_command_is_confirmed_with_its_counter_and_time() {
    let test = [107, 1, 6, 0, 7, 0, 0, 0, 0, 0x34, 0x12, 1, 2, 3, 4, 5, 6, 26];
    assert_eq!(answers(&test), [with_cause(&test, 7)]);
}

#[test]
fn i8_d14_groups_and_counters_are_confirmed_and_terminated() {
    let groups = (21..=36).map(|group| [100, 1, 6, 0, 7, 0, 0, 0, 0, group]);
    for command in groups.chain([[101, 1, 6, 0, 7, 0, 0, 0, 0, 5], [101, 1, 6, 0, 7, 0, 0, 0, 0, 0x41]]) {
        assert_eq!(answers(&command), [with_cause(&command, 7), with_cause(&command, 10)]);
    }
}

#[test]
fn d14_clock_synchronisation_is_confirmed_but_does_not_set_our_clock() {
    let to_2001 = [103, 1, 6, 0, 7, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1];
    let mut bench = Bench::new([0, 0, 0, 1]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.command(client, &to_2001);
    bench.wait(1000);
    let asdus = bench.take(client);
    assert_eq!(asdus[0], with_cause(&to_2001, 7));
    assert_eq!(asdus[1].last(), Some(&26));
}

#[test]
fn d14_a_deactivation_is_answered_with_cause_9_and_ends_the_interrogation() {
    let deactivate = with_cause(&INTERROGATE, 8);
    assert_eq!(answers(&deactivate), [with_cause(&INTERROGATE, 9)]);

    let mut bench = Bench::new([0, 0, 0, 700]);
    let client = bench.start(prompt());
    bench.take(client);
    bench.freeze(client);
    bench.command(client, &INTERROGATE);
    bench.command(client, &deactivate);
    bench.thaw(client);
    let expected = [&[(100, 7)][..], &[(11, 20); 11], &[(100, 9)]].concat();
    assert_eq!(types_and_causes(&bench.take(client)), expected);
}

#[test]
fn d14_anything_else_is_mirrored_negative_with_the_cause_that_fits() {
    let cases: [(&[u8], u8); 7] = [
        (&[45, 1, 6, 0, 7, 0, 0xa4, 0x06, 0, 1], 44),
        (&[200, 3, 6, 0, 7, 0, 1], 44),
        (&[100, 1, 3, 0, 7, 0, 0, 0, 0, 20], 45),
        (&[100, 1, 6, 0, 8, 0, 0, 0, 0, 20], 46),
        (&[100, 1, 6, 0, 7, 0, 1, 0, 0, 20], 47),
        (&[100, 1, 6, 0, 7, 0, 0, 0, 0, 37], 7),
        (&[101, 1, 6, 0, 7, 0, 0, 0, 0, 0], 7),
    ];
    for (command, cause) in cases {
        assert_eq!(answers(command), [with_cause(command, 0x40 | cause)]);
    }
}

#[test]
fn d14_the_broadcast_address_is_answered_under_our_own_and_to_its_originator() {
    let replies = answers(&[100, 1, 6, 33, 0xff, 0xff, 0, 0, 0, 20]);
    assert_eq!(replies.iter().map(|asdu| &asdu[3..6]).collect::<Vec<_>>(), [[33, 7, 0]; 6]);
}

#[test]
fn a_cut_command_costs_only_that_frame() {
    let mut bench = Bench::new([0; 4]);
    let client = bench.start(prompt());
    for length in 1..=INTERROGATE.len() {
        bench.command(client, &INTERROGATE[..length]);
    }
    assert_eq!(types_and_causes(&bench.take(client)), [(70, 4), (100, 7), (100, 10)]);
    assert_eq!(bench.events.iter().filter(|event| matches!(event, Event::Malformed(_))).count(), 9);
}

#[test]
fn a_client_that_floods_commands_and_takes_no_answers_is_closed() {
    let mut bench = Bench::new([0; 4]);
    let client = bench.start(prompt());
    bench.freeze(client);
    for number in 0..300u16 {
        let [low, high] = (number << 1).to_le_bytes();
        bench.inject(client, &[&[0x68, 14, low, high, 2, 0][..], &INTERROGATE].concat());
    }
    assert_eq!(bench.clients[client].closed, Some(Reason::TooManyCommands));
}

#[test]
fn a_reload_during_an_interrogation_leaves_no_point_out() {
    let mut bench = Bench::new([0, 0, 0, 700]);
    let client = bench.start(prompt());
    bench.freeze(client);
    bench.command(client, &INTERROGATE);
    bench.take(client);
    bench.rig.configure(plan(points([1, 0, 0, 100])));
    bench.thaw(client);
    let mut asdus = bench.take(client);
    asdus.retain(|asdu| asdu[2] == 20);
    assert_eq!(objects(&asdus).count(), 101);
}
