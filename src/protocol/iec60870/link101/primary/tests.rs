use std::time::{Duration, Instant};

use super::{Event, LinkConfig, Master};
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::ft12::{AddressSize, Control, Frame, reply, request, time_on_wire};

const SIZE: AddressSize = AddressSize::One;

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn frame(address: u16, control: Control, asdu: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    Frame { control, address, asdu: asdu.iter().copied().collect() }.encode(SIZE, &mut out);
    out
}

fn answer(address: u16, function: u8) -> Vec<u8> {
    frame(address, Control::reply(function, false, false), &[])
}

fn data(address: u16, asdu: &[u8]) -> Vec<u8> {
    frame(address, Control::reply(reply::USER_DATA, false, false), asdu)
}

struct Wire {
    now: Instant,
    master: Master,
    command: Option<AsduBytes>,
}

impl Wire {
    fn new(stations: u16, baud: u32, single_character: bool) -> Self {
        let now = Instant::now();
        let link = |address| LinkConfig {
            address,
            reply_timeout: ms(500),
            repeats: 3,
            poll_interval: ms(100),
            single_character,
        };
        Self { now, master: Master::new(now, SIZE, baud, (1..=stations).map(link)), command: None }
    }

    /// Answers every status request and reset.
    fn up(mut self) -> Self {
        for _ in 0..2 * self.master.links.len() {
            let request = self.next();
            let function = if request.control.function() == request::LINK_STATUS {
                reply::LINK_STATUS
            } else {
                reply::ACK
            };
            self.receive(1, &answer(request.address, function));
        }
        self.events();
        self
    }

    /// Waits for the next request.
    fn next_bytes(&mut self) -> Vec<u8> {
        let mut out = Vec::new();
        while out.is_empty() {
            self.now = self.now.max(self.master.deadline().unwrap());
            self.master.handle_timeout(self.now);
            self.master.poll_transmit(self.now, &mut out, |_| self.command.take());
        }
        out
    }

    fn next(&mut self) -> Frame {
        Frame::parse(&self.next_bytes(), SIZE).unwrap().0
    }

    fn receive(&mut self, after_ms: u64, bytes: &[u8]) {
        self.now += ms(after_ms);
        self.master.handle_bytes(self.now, bytes);
    }

    fn events(&mut self) -> Vec<(usize, Event)> {
        std::iter::from_fn(|| self.master.poll_event()).collect()
    }

    /// The answers to polls so far, by link; "no data" is empty.
    fn polled(&mut self) -> Vec<(usize, Vec<u8>)> {
        let polled = |(link, event)| match event {
            Event::Polled { asdu, .. } => Some((link, asdu.unwrap_or_default().to_vec())),
            _ => None,
        };
        self.events().into_iter().filter_map(polled).collect()
    }
}

#[test]
fn a_late_copy_of_user_data_does_not_stand_in_for_the_next_answer() {
    let mut wire = Wire::new(1, 9600, true).up();
    assert_eq!(wire.next(), wire.next(), "the poll is repeated");
    wire.receive(10, &data(1, &[1]));
    let poll = wire.next();
    wire.receive(10, &data(1, &[1]));
    assert_eq!(wire.next(), poll);
    wire.receive(10, &data(1, &[2]));
    assert_eq!(wire.polled(), [(0, vec![1]), (0, vec![2])]);
}

#[test]
fn a_link_starts_with_status_and_reset_and_then_alternates_fcb_from_1() {
    let mut wire = Wire::new(1, 9600, true);
    for (control, function) in [
        (0x49, reply::LINK_STATUS),
        (0x40, reply::ACK),
        (0x7b, reply::NO_DATA),
        (0x5b, reply::NO_DATA),
        (0x7b, reply::NO_DATA),
    ] {
        assert_eq!(wire.next_bytes(), [0x10, control, 1, control + 1, 0x16]);
        wire.receive(10, &answer(1, function));
    }
}

#[test]
fn the_link_comes_up_though_the_first_status_request_and_reset_are_lost() {
    let mut wire = Wire::new(1, 9600, true);
    for function in [reply::LINK_STATUS, reply::ACK] {
        assert_eq!(wire.next(), wire.next());
        wire.receive(10, &answer(1, function));
    }
    assert_eq!(wire.events().last(), Some(&(0, Event::Up)));
}

#[test]
fn an_unanswered_request_is_repeated_as_it_is_three_times_and_then_the_link_starts_again() {
    let mut wire = Wire::new(1, 9600, true).up();
    let first = wire.next_bytes();
    for _ in 0..3 {
        let sent = wire.now;
        assert_eq!((wire.next_bytes(), wire.now - sent), (first.clone(), time_on_wire(5, 9600) + ms(500)));
    }
    assert_eq!(wire.next().control.function(), request::LINK_STATUS);
    assert_eq!(wire.events().last(), Some(&(0, Event::Down)));
}

#[test]
fn there_is_a_pause_after_each_no_data_but_the_first_and_none_while_data_is_coming() {
    let mut wire = Wire::new(1, 9600, true).up();
    wire.next();
    for (reply, pause) in
        [(answer(1, reply::NO_DATA), 0), (answer(1, reply::NO_DATA), 100), (data(1, &[1]), 0)]
    {
        wire.receive(10, &reply);
        let answered = wire.now;
        wire.next();
        assert_eq!(wire.now - answered, ms(pause));
    }
}

#[test]
fn acd_brings_class_1_polls_but_at_most_15_in_a_row() {
    let mut wire = Wire::new(1, 9600, true).up();
    let services = (0..33).map(|_| {
        let service = wire.next().control.function();
        wire.receive(10, &frame(1, Control::reply(reply::USER_DATA, true, false), &[1]));
        service
    });
    let class_2: Vec<_> =
        services.enumerate().filter(|&(_, service)| service == request::CLASS_2).map(|(at, _)| at).collect();
    assert_eq!(class_2, [0, 16, 32]);
}

#[test]
fn user_data_is_held_back_while_dfc_is_set_and_sent_again_after_busy() {
    let mut wire = Wire::new(1, 9600, true).up();
    wire.next();
    wire.command = Some([100].into_iter().collect());
    for (function, dfc, next) in [
        (reply::NO_DATA, true, request::CLASS_2),
        (reply::NO_DATA, false, request::USER_DATA),
        (reply::BUSY, false, request::CLASS_2),
        (reply::NO_DATA, false, request::USER_DATA),
        (reply::ACK, false, request::CLASS_2),
        (reply::NO_DATA, false, request::CLASS_2),
    ] {
        wire.receive(10, &frame(1, Control::reply(function, false, dfc), &[]));
        assert_eq!(wire.next().control.function(), next);
    }
}

#[test]
fn the_longest_frame_at_1200_baud_is_accepted_in_lumps_with_pauses() {
    let mut wire = Wire::new(1, 1200, true).up();
    wire.next();
    let longest = data(1, &[0x68; 253]);
    assert_eq!(longest.len(), 261);
    longest.chunks(32).for_each(|lump| wire.receive(450, lump));
    assert_eq!(wire.polled(), [(0, vec![0x68; 253])]);
}

#[test]
fn a_reply_is_found_after_noise_a_cut_frame_a_bad_checksum_or_our_own_echo() {
    let mut bad_checksum = data(1, &[9, 9]);
    bad_checksum[6] ^= 1;
    let echo = frame(1, Control::request(request::CLASS_2, Some(true)), &[]);
    for before in
        [vec![0, 0xe5, 0x68, 0x10], vec![0xe5], data(1, &[7; 40])[..12].to_vec(), bad_checksum, echo]
    {
        let mut wire = Wire::new(1, 9600, true).up();
        let first = wire.next();
        wire.receive(5, &before);
        wire.receive(5, &data(1, &[1, 2, 3]));
        assert_ne!(wire.next(), first);
        assert_eq!(wire.polled(), [(0, vec![1, 2, 3])], "{before:x?}");
    }
}

#[test]
fn e5_counts_only_alone_in_the_reply_window_from_a_station_that_sends_it() {
    let echo = frame(1, Control::request(request::CLASS_2, Some(true)), &[]);
    for (allowed, after_ms, bytes, counts) in [
        (true, 10, vec![0xe5], true),
        (true, 10, [echo, vec![0xe5]].concat(), true),
        (false, 10, vec![0xe5], false),
        (true, 510, vec![0xe5], false),
        (true, 10, vec![0x00, 0xe5], false),
        (true, 10, vec![0xe5, 0x00], false),
        (true, 10, vec![0xe5, 0x68], false),
        (true, 10, vec![0xe5, 0xe5], false),
    ] {
        let mut wire = Wire::new(1, 9600, allowed).up();
        wire.next();
        wire.receive(after_ms, &bytes);
        wire.next();
        assert_eq!(wire.polled().len(), usize::from(counts), "{allowed} {after_ms} {bytes:x?}");
    }
}

#[test]
fn a_late_reply_is_not_credited_to_the_next_station() {
    for late in [data(1, &[1]), vec![0xe5]] {
        let mut wire = Wire::new(2, 9600, true).up();
        assert_eq!([wire.next().address, wire.next().address], [1, 2]);
        wire.receive(10, &late);
        wire.next();
        assert_eq!(wire.polled(), []);
    }
}

#[test]
fn f1_a_late_reply_and_the_answer_to_its_repeat_count_once_and_are_dated_by_the_first_poll() {
    let mut wire = Wire::new(1, 9600, true).up();
    let (poll, asked) = (wire.next(), wire.now);
    assert_eq!(wire.next(), poll);
    wire.receive(200, &data(1, &[1]));
    assert!(wire.master.deadline().unwrap() > wire.now + ms(506));
    wire.receive(506, &data(1, &[1]));
    let polled = Event::Polled { class_2: true, asdu: Some([1].into_iter().collect()), more: false, asked };
    assert_eq!(wire.events(), [(0, Event::Timeout), (0, polled)]);
}

#[test]
fn a_very_late_copy_of_no_data_does_not_hide_a_lost_answer() {
    for repeats in 0..=1 {
        let mut wire = Wire::new(1, 9600, true).up();
        assert_eq!(wire.next(), wire.next());
        wire.receive(200, &answer(1, reply::NO_DATA));
        let (answer_lost, asked) = (wire.next(), wire.now);
        (0..repeats).for_each(|_| assert_eq!(wire.next(), answer_lost));
        wire.receive(100, &answer(1, reply::NO_DATA));
        assert_eq!(wire.next(), answer_lost);
        wire.receive(10, &data(1, &[1]));
        let polled =
            Event::Polled { class_2: true, asdu: Some([1].into_iter().collect()), more: false, asked };
        assert_eq!(wire.events().last(), Some(&(0, polled)));
    }
}

#[test]
fn dead_busy_or_talkative_stations_leave_the_others_their_rate() {
    let mut wire = Wire::new(6, 9600, true).up();
    let (end, mut last, mut polls) = (wire.now + ms(60_000), wire.now, 0);
    while wire.now < end {
        match wire.next().address {
            1 => {
                assert!(wire.now - last < ms(2_000));
                (last, polls) = (wire.now, polls + 1);
                wire.receive(15, &answer(1, reply::NO_DATA));
            }
            2 => wire.receive(15, &answer(2, reply::BUSY)),
            3 => wire.receive(40, &frame(3, Control::reply(reply::USER_DATA, true, false), &[1])),
            _ => {}
        }
    }
    // Alone it would be polled every 115 ms, 520 times.
    assert!(polls > 260, "{polls}");
}

#[test]
fn a_station_that_has_come_back_is_asked_though_a_neighbour_keeps_losing_replies_or_changing_channel() {
    for changes_channel in [false, true] {
        let mut wire = Wire::new(3, 9600, true).up();
        let (start, mut asked, mut turns) = (wire.now, wire.now, 0);
        while wire.now < start + ms(60_000) {
            match wire.next().address {
                1 => wire.receive(15, &answer(1, reply::NO_DATA)),
                2 => asked = wire.now,
                _ => turns += 1,
            }
            if changes_channel {
                let is_standby = (wire.now - start).as_secs() % 2 == 1;
                wire.master.set_standby(wire.now, 2, is_standby.then_some(ms(10_000)));
            } else if turns == 2 {
                turns = 0;
                wire.receive(15, &answer(3, reply::NO_DATA));
            }
            assert!(wire.now - asked < ms(5_000), "{changes_channel}");
        }
    }
}

#[test]
fn endless_noise_does_not_hold_an_exchange_open() {
    let mut wire = Wire::new(1, 9600, true).up();
    wire.next();
    (0..500).for_each(|_| wire.receive(10, &[0x68; 10]));
    assert!(wire.events().contains(&(0, Event::Timeout)));
}

#[test]
fn on_a_busy_line_a_link_that_starts_again_reaches_class_2_within_two_rounds() {
    let mut wire = Wire::new(8, 9600, true).up();
    // Each poll brings a full frame. Station 1 always has class 1 data too.
    let serve = |wire: &mut Wire| {
        let Frame { control, address, .. } = wire.next();
        let reply = |function, asdu| frame(address, Control::reply(function, address == 1, false), asdu);
        match control.function() {
            request::LINK_STATUS => wire.receive(15, &reply(reply::LINK_STATUS, &[])),
            request::CLASS_1 | request::CLASS_2 => wire.receive(300, &reply(reply::USER_DATA, &[1])),
            _ => wire.receive(15, &reply(reply::ACK, &[])),
        }
        (address, control.function())
    };
    let wait_for_class_2 = |wire: &mut Wire| {
        let since = wire.now;
        while serve(wire) != (1, request::CLASS_2) {}
        wire.now - since
    };
    wait_for_class_2(&mut wire);
    wire.master.restart(0);
    let round = 8 * ms(300);
    assert!(wait_for_class_2(&mut wire) <= 2 * round + ms(400));
    assert!(wait_for_class_2(&mut wire) <= round + ms(300), "class 1 must not cost class 2 a whole round");
}

#[test]
fn no_data_may_be_a2_or_a_variable_frame_with_no_asdu() {
    for octets in [&[0xa2][..], &[0x68, 2, 2, 0x68, 9, 1, 10, 0x16], &[0x68, 2, 2, 0x68, 8, 1, 9, 0x16]] {
        let mut wire = Wire::new(1, 9600, true).up();
        let poll = wire.next();
        wire.receive(10, octets);
        assert_ne!(wire.next(), poll, "{octets:02x?}");
        assert_eq!(wire.polled(), [(0, vec![])]);
    }
}

#[test]
fn a2_does_not_acknowledge_user_data() {
    let mut wire = Wire::new(1, 9600, true).up();
    wire.command = Some([100].into_iter().collect());
    assert_eq!(*wire.next().asdu, [100]);
    wire.receive(10, &[0xa2]);
    wire.next();
    wire.receive(10, &[0xa2]);
    assert_eq!(*wire.next().asdu, [100]);
}
