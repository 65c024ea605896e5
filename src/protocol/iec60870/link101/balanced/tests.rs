use super::*;

const CONFIG: LinkConfig = LinkConfig {
    address: 3,
    reply_timeout: Duration::from_millis(500),
    repeats: 2,
    poll_interval: Duration::ZERO,
    single_character: true,
};
const STATUS: [u8; 5] = [0x10, 0xc9, 3, 0xcc, 0x16];
const RESET: [u8; 5] = [0x10, 0xc0, 3, 0xc3, 0x16];
const OUR_ACK: [u8; 5] = [0x10, 0x80, 3, 0x83, 0x16];

/// The controlling end, with the other end's octets written by hand.
struct End {
    now: Instant,
    link: Balanced,
}

impl End {
    fn new() -> Self {
        let now = Instant::now();
        Self { now, link: Balanced::new(now, AddressSize::One, 9600, CONFIG, true) }
    }

    fn up() -> Self {
        let mut end = Self::new();
        assert_eq!(end.after(0), STATUS);
        assert_eq!(end.hear(&fixed(0x0b)), RESET);
        assert_eq!((end.hear(&fixed(0x00)), end.events()), (vec![], vec![Event::Up]));
        end
    }

    fn after(&mut self, millis: u64) -> Vec<u8> {
        self.now += Duration::from_millis(millis);
        let mut out = Vec::new();
        self.link.handle_timeout(self.now);
        self.link.poll_transmit(self.now, &mut out);
        out
    }

    fn hear(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.link.handle_bytes(self.now, bytes);
        self.after(0)
    }

    fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.link.poll_event()).collect()
    }
}

fn fixed(control: u8) -> [u8; 5] {
    [0x10, control, 3, control.wrapping_add(3), 0x16]
}

fn data(control: u8, octet: u8) -> [u8; 9] {
    [0x68, 3, 3, 0x68, control, 3, octet, control.wrapping_add(3).wrapping_add(octet), 0x16]
}

fn asdu(octet: u8) -> AsduBytes {
    [octet].into_iter().collect()
}

#[test]
fn user_data_and_tests_alternate_the_frame_count_bit_and_carry_the_direction() {
    let mut end = End::up();
    end.link.send(asdu(7));
    assert_eq!(end.after(0), data(0xf3, 7));
    assert!(!end.link.can_send());
    end.hear(&[0xe5]);
    end.link.test();
    assert_eq!(end.after(0), fixed(0xd2));
    end.hear(&fixed(0x00));
    assert_eq!(end.events(), [Event::TestAnswered]);
}

#[test]
fn an_unanswered_frame_is_repeated_as_it_was_and_then_the_link_starts_again() {
    let mut end = End::up();
    end.link.send(asdu(7));
    let sent = end.after(0);
    assert_eq!([end.after(490), end.after(30), end.after(520)], [vec![], sent.clone(), sent]);
    assert_eq!(end.after(520), STATUS);
    assert_eq!(end.events(), [Event::Timeout, Event::Timeout, Event::Timeout, Event::Down]);
}

#[test]
fn a_repeat_from_the_other_end_is_acknowledged_and_delivered_once() {
    let mut end = End::up();
    assert_eq!(end.hear(&fixed(0x49)), fixed(0x8b));
    for frame in [&fixed(0x40)[..], &data(0x73, 1), &data(0x73, 1), &fixed(0x52), &data(0x73, 2)] {
        assert_eq!(end.hear(frame), OUR_ACK);
    }
    assert_eq!(
        end.events(),
        [Event::ResetByPeer, Event::Asdu(asdu(1)), Event::Timeout, Event::Asdu(asdu(2))]
    );
}

#[test]
fn user_data_waits_while_the_other_end_is_busy_or_sets_dfc() {
    let mut end = End::up();
    end.link.send(asdu(7));
    end.after(0);
    assert_eq!((end.hear(&fixed(0x11)), end.after(100)), (vec![], STATUS.to_vec()));
    assert_eq!(end.hear(&fixed(0x0b)), data(0xd3, 7));
}

#[test]
fn an_echo_another_address_and_an_e5_in_noise_answer_nothing() {
    let mut end = End::up();
    end.link.test();
    let sent = end.after(0);
    for bytes in [&sent[..], &OUR_ACK, &[0x10, 0x00, 4, 4, 0x16], &[0x55, 0xe5]] {
        assert!(end.hear(bytes).is_empty());
    }
    assert!(matches!(end.events()[..], [Event::OtherAddress(4), Event::BadFrame(_)]));
}

#[test]
fn a_cut_frame_does_not_swallow_the_next() {
    let mut end = End::up();
    end.hear(&[0x68, 200, 200, 0x68, 0x73]);
    end.hear(&data(0x73, 1));
    assert_eq!(end.after(500), OUR_ACK);
    assert!(end.events().contains(&Event::Asdu(asdu(1))));
}

#[test]
fn on_standby_it_only_asks_for_the_status_and_takes_no_data() {
    let mut end = End::new();
    end.link.restart(end.now, Some(Duration::from_secs(15)));
    assert_eq!(end.after(0), STATUS);
    assert_eq!([end.hear(&fixed(0x0b)), end.hear(&data(0x73, 1)), end.after(14_999)], [[0u8; 0]; 3]);
    assert_eq!((end.after(1), end.events()), (STATUS.to_vec(), vec![Event::Present, Event::DataOnStandby]));
}

#[test]
fn a_station_may_send_under_a_second_address_by_exchange_or_by_receiver() {
    let under_9 = |control: u8| [0x10, control, 9, control.wrapping_add(9), 0x16];
    for (status, our_ack) in [(fixed(0x0b), under_9(0x80)), (under_9(0x0b), OUR_ACK)] {
        let End { now, link } = End::new();
        let mut end =
            End { now, link: link.speaking(Dialect { master_address: Some(9), is_reversed: false }) };
        assert_eq!((end.after(0), end.hear(&status)), (STATUS.into(), RESET.into()));
        assert_eq!((end.hear(&under_9(0x40)), end.events()), (our_ack.into(), vec![Event::ResetByPeer]));
    }
}

#[test]
fn a_station_that_sets_dir_itself_is_reported_and_can_be_read() {
    let mut end = End::new();
    assert_eq!((end.after(0), end.hear(&fixed(0x8b))), (STATUS.into(), vec![]));
    (0..3).for_each(|_| drop(end.after(600)));
    assert_eq!(end.events().last(), Some(&Event::OtherDirection));
    let End { now, link } = End::new();
    let mut end = End { now, link: link.speaking(Dialect { master_address: None, is_reversed: true }) };
    assert_eq!((end.after(0), end.hear(&fixed(0x8b))), (fixed(0x49).into(), fixed(0x40).into()));
}
