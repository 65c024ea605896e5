use std::collections::VecDeque;

use super::*;

#[derive(Default)]
struct Queues {
    deaf: bool,
    full: bool,
    class_1: VecDeque<u8>,
    class_2: VecDeque<u8>,
    received: Vec<Vec<u8>>,
}

impl User for Queues {
    fn is_listening(&self) -> bool {
        !self.deaf
    }
    fn is_full(&self) -> bool {
        self.full
    }
    fn has_class_1(&self) -> bool {
        !self.class_1.is_empty()
    }
    fn handle_asdu(&mut self, _: Now, asdu: &[u8]) {
        self.received.push(asdu.to_vec());
    }
    fn poll_asdu(&mut self, _: Now, class: Class) -> Option<AsduBytes> {
        let queue = if class == Class::One { &mut self.class_1 } else { &mut self.class_2 };
        queue.pop_front().map(|octet| [octet].into_iter().collect())
    }
}

/// Stations 1 and 2, with one octet of address.
struct Bench {
    line: Line<Queues>,
    now: Now,
}

fn fixed(control: u8, address: u8) -> Vec<u8> {
    vec![0x10, control, address, control.wrapping_add(address), 0x16]
}

fn variable(control: u8, address: u8, data: u8) -> Vec<u8> {
    vec![0x68, 3, 3, 0x68, control, address, data, control.wrapping_add(address).wrapping_add(data), 0x16]
}

impl Bench {
    fn powered_up() -> Self {
        let stations = [1, 2].map(|address| Secondary::new(address, Queues::default()));
        Self { line: Line::new(AddressSize::One, stations), now: Now::virtual_start() }
    }

    fn reset() -> Self {
        let mut bench = Self::powered_up();
        for address in [1, 2] {
            assert_eq!(bench.send(&fixed(0x40, address)), fixed(0x00, address));
        }
        bench
    }

    fn user(&mut self, address: u16) -> &mut Queues {
        &mut self.line.station(address).unwrap().user
    }

    fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        self.line.handle_bytes(self.now, bytes);
        self.line.poll_transmit(&mut out);
        out
    }
}

#[test]
fn before_a_reset_the_status_is_given_but_polls_go_unanswered() {
    let mut bench = Bench::powered_up();
    assert_eq!(bench.send(&[0x10, 0x49, 1, 0x4a, 0x16]), [0x10, 0x0b, 1, 0x0c, 0x16]);
    assert!(bench.send(&fixed(0x7b, 1)).is_empty());
    assert!(bench.send(&variable(0x73, 1, 9)).is_empty());
    assert!(bench.user(1).received.is_empty());
}

#[test]
fn after_each_reset_the_first_new_request_has_fcb_1() {
    let mut bench = Bench::reset();
    bench.user(1).class_2.extend([7, 8]);
    assert_eq!(bench.send(&fixed(0x5b, 1)), fixed(0x00, 1), "FCB 0 asks for the reset's reply again");
    assert_eq!(bench.send(&fixed(0x7b, 1)), variable(0x08, 1, 7));
    bench.send(&fixed(0x40, 1));
    assert_eq!(bench.send(&fixed(0x7b, 1)), variable(0x08, 1, 8));
}

#[test]
fn an_unchanged_fcb_gets_the_same_reply_even_after_a_status_request() {
    let mut bench = Bench::reset();
    bench.user(1).class_2.extend([7, 8]);
    for _ in 0..3 {
        assert_eq!(bench.send(&fixed(0x7b, 1)), variable(0x08, 1, 7));
        assert_eq!(bench.send(&fixed(0x49, 1)), fixed(0x0b, 1));
    }
    assert_eq!(bench.send(&fixed(0x5b, 1)), variable(0x08, 1, 8));
    assert_eq!(bench.send(&fixed(0x7b, 1)), fixed(0x09, 1));
}

#[test]
fn repeated_user_data_is_acknowledged_again_but_delivered_once() {
    let mut bench = Bench::reset();
    assert_eq!(bench.send(&variable(0x73, 1, 9)), fixed(0x00, 1));
    assert_eq!(bench.send(&variable(0x73, 1, 9)), fixed(0x00, 1));
    assert_eq!(bench.user(1).received, [[9]]);
}

#[test]
fn acd_is_set_while_more_class_1_data_waits() {
    let mut bench = Bench::reset();
    bench.user(1).class_1.extend([7, 8]);
    assert_eq!(bench.send(&fixed(0x7b, 1)), fixed(0x29, 1));
    assert_eq!(bench.send(&fixed(0x5a, 1)), variable(0x28, 1, 7));
    assert_eq!(bench.send(&fixed(0x7a, 1)), variable(0x08, 1, 8));
}

#[test]
fn a_full_station_sets_dfc_and_refuses_user_data() {
    let mut bench = Bench::reset();
    bench.user(1).full = true;
    assert_eq!(bench.send(&fixed(0x49, 1)), fixed(0x1b, 1));
    assert_eq!(bench.send(&variable(0x73, 1, 8)), fixed(0x11, 1));
    bench.user(1).full = false;
    assert_eq!(bench.send(&variable(0x53, 1, 9)), fixed(0x00, 1));
    assert_eq!(bench.user(1).received, [[9]]);
}

#[test]
fn e5_stands_only_for_the_chosen_replies_and_never_hides_acd_or_dfc() {
    let mut bench = Bench::reset();
    bench.line.station(1).unwrap().single_character = SingleCharacter::NoData;
    assert_eq!(bench.send(&fixed(0x7b, 1)), [0xe5]);
    assert_eq!(bench.send(&variable(0x53, 1, 9)), fixed(0x00, 1));
    bench.line.station(1).unwrap().single_character = SingleCharacter::NoDataAndAck;
    assert_eq!(bench.send(&variable(0x73, 1, 9)), [0xe5]);
    bench.user(1).full = true;
    assert_eq!(bench.send(&fixed(0x5b, 1)), fixed(0x19, 1));
    *bench.user(1) = Queues { class_1: [7].into(), ..Queues::default() };
    assert_eq!(bench.send(&fixed(0x7b, 1)), fixed(0x29, 1));
}

#[test]
fn each_station_keeps_its_own_count_and_answers_only_its_address() {
    let mut bench = Bench::reset();
    bench.user(1).class_2.push_back(7);
    bench.user(2).class_2.push_back(8);
    assert_eq!(bench.send(&fixed(0x7b, 1)), variable(0x08, 1, 7));
    assert_eq!(bench.send(&fixed(0x7b, 2)), variable(0x08, 2, 8));
    assert!(bench.send(&fixed(0x49, 3)).is_empty());
    bench.user(1).deaf = true;
    assert!(bench.send(&fixed(0x49, 1)).is_empty());
    assert_eq!(bench.send(&fixed(0x49, 2)), fixed(0x0b, 2));
}

#[test]
fn a_broadcast_reaches_every_station_and_none_replies() {
    let mut bench = Bench::reset();
    assert!(bench.send(&variable(0x44, 0xff, 9)).is_empty());
    assert!(bench.send(&fixed(0x49, 0xff)).is_empty());
    assert_eq!(bench.user(1).received, [[9]]);
    assert_eq!(bench.user(2).received, [[9]]);
}

#[test]
fn an_unknown_service_is_not_implemented_and_an_echo_is_ignored() {
    let mut bench = Bench::reset();
    assert_eq!(bench.send(&fixed(0x47, 1)), fixed(0x0f, 1));
    assert!(bench.send(&fixed(0x0b, 1)).is_empty());
    assert!(bench.send(&[0xe5]).is_empty());
}

#[test]
fn a_cut_request_does_not_swallow_the_repeat() {
    let mut bench = Bench::reset();
    assert!(bench.send(&[0x68, 200, 200, 0x68, 0x73]).is_empty());
    assert!(bench.line.deadline().is_some());
    bench.now += Duration::from_millis(500);
    assert_eq!(bench.send(&fixed(0x49, 1)), fixed(0x0b, 1));
    assert_eq!(bench.line.deadline(), None);
}
