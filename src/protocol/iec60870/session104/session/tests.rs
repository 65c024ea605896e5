use super::*;

const START_ACT: [u8; 6] = [0x68, 4, 0x07, 0, 0, 0];
const START_CON: [u8; 6] = [0x68, 4, 0x0b, 0, 0, 0];
const STOP_ACT: [u8; 6] = [0x68, 4, 0x13, 0, 0, 0];
const STOP_CON: [u8; 6] = [0x68, 4, 0x23, 0, 0, 0];
const TEST_ACT: [u8; 6] = [0x68, 4, 0x43, 0, 0, 0];
const TEST_CON: [u8; 6] = [0x68, 4, 0x83, 0, 0, 0];
const BOTH: [Role; 2] = [Role::Client, Role::Server];

fn i_frame(send: u8, receive: u8) -> [u8; 7] {
    [0x68, 5, send * 2, 0, receive * 2, 0, send]
}

fn s_frame(receive: u8) -> [u8; 6] {
    [0x68, 4, 1, 0, receive * 2, 0]
}

struct End {
    session: Session,
    now: Instant,
}

impl End {
    fn new(role: Role) -> Self {
        let now = Instant::now();
        Self { session: Session::new(role, Timers::default(), now), now }
    }

    fn started(role: Role) -> Self {
        let mut end = Self::new(role);
        end.session.start(end.now);
        let (theirs, ours) =
            if role == Role::Client { (START_CON, START_ACT) } else { (START_ACT, START_CON) };
        assert!(!end.session.can_send());
        assert_eq!(end.receive(&theirs), [Event::Started]);
        assert_eq!(end.output(), ours);
        end
    }

    fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.session.poll_event()).collect()
    }

    fn receive(&mut self, bytes: &[u8]) -> Vec<Event> {
        self.session.handle_bytes(self.now, bytes);
        self.events()
    }

    fn output(&mut self) -> Vec<u8> {
        let mut out = Vec::new();
        self.session.poll_transmit(self.now, &mut out);
        out
    }

    fn send(&mut self, frames: usize) {
        (0..frames).for_each(|_| self.session.send_asdu(self.now, &[1]).unwrap());
        self.output();
    }

    /// Lets time pass, waking the session only when it asks.
    fn wait(&mut self, millis: u64) -> Vec<Event> {
        self.now += Duration::from_millis(millis);
        while let Some(deadline) = self.session.deadline().filter(|&deadline| deadline <= self.now) {
            self.session.handle_timeout(deadline);
            assert_ne!(self.session.deadline(), Some(deadline));
        }
        self.events()
    }

    fn closes_after(&mut self, millis: u64, error: Error) {
        assert_eq!(self.wait(millis - 1), []);
        assert_eq!(self.wait(1), [Event::Closed(error)]);
    }
}

#[test]
fn i1_at_most_12_frames_are_unacknowledged() {
    for mut end in BOTH.map(End::started) {
        end.send(12);
        assert_eq!(end.session.send_asdu(end.now, &[1]), Err(SendError::NoRoom));
        end.receive(&s_frame(8));
        end.send(8);
        assert!(!end.session.can_send());
    }
}

#[test]
fn i1_an_apdu_is_at_most_253_octets_long() {
    let mut end = End::started(Role::Server);
    assert_eq!(end.session.send_asdu(end.now, &[0; 250]), Err(SendError::Length(250)));
    end.session.send_asdu(end.now, &[0; 249]).unwrap();
    assert_eq!(end.output()[..2], [0x68, 253]);
}

#[test]
fn i1_frames_are_acknowledged_at_the_eighth_or_10_s_after_the_first() {
    for mut end in BOTH.map(End::started) {
        for number in 0..10 {
            end.receive(&i_frame(number, 0));
            assert_eq!(end.output(), if number == 7 { s_frame(8).to_vec() } else { vec![] });
            end.wait(1000);
        }
        end.wait(7999);
        assert!(end.output().is_empty());
        end.wait(1);
        assert_eq!(end.output(), s_frame(10));
    }
}

#[test]
fn an_i_frame_acknowledges_in_place_of_an_s_frame() {
    let mut end = End::started(Role::Server);
    end.receive(&i_frame(0, 0));
    end.session.send_asdu(end.now, &[0]).unwrap();
    end.wait(11_000);
    assert_eq!(end.output(), i_frame(0, 1));
    end.receive(&i_frame(1, 1));
    assert_eq!(end.session.outstanding(), 0);
}

#[test]
fn i1_silence_is_tested_after_20_s_and_an_unanswered_test_closes_after_15() {
    for mut end in BOTH.map(End::started) {
        end.wait(19_999);
        assert!(end.output().is_empty());
        end.wait(1);
        assert_eq!(end.output(), TEST_ACT);
        assert_eq!(end.receive(&[TEST_CON, TEST_CON].concat()), [Event::TestConfirmed]);
        end.closes_after(35_000, Error::Unconfirmed(Control::TestAct));
        assert_eq!(end.session.deadline(), None);
    }
}

#[test]
fn a_test_is_confirmed_before_startdt_too() {
    for mut end in BOTH.map(End::new) {
        end.receive(&TEST_ACT);
        assert_eq!(end.output(), TEST_CON);
    }
}

#[test]
fn sequence_numbers_wrap_with_frames_outstanding() {
    let mut ends = BOTH.map(End::started);
    let (mut sent, mut received) = ([0u32; 2], [0u32; 2]);
    while received.iter().any(|&count| count < 33_000) {
        for (from, to) in [(0, 1), (1, 0)] {
            // Seven does not divide 32,768, so one batch lies across the wrap.
            for _ in 0..7 {
                ends[from].session.send_asdu(ends[from].now, &sent[from].to_le_bytes()).unwrap();
                sent[from] += 1;
            }
            let bytes = ends[from].output();
            for event in ends[to].receive(&bytes) {
                assert_eq!(event, Event::Asdu(received[to].to_le_bytes().into_iter().collect()));
                received[to] += 1;
            }
        }
    }
    assert_eq!(sent, received);
}

#[test]
fn an_acknowledgement_of_a_frame_never_sent_closes_with_both_numbers() {
    for mut end in BOTH.map(End::started) {
        end.send(3);
        let error = Error::WrongAcknowledgement { received: 4, oldest: 0, next: 3 };
        assert_eq!(end.receive(&s_frame(4)), [Event::Closed(error)]);
        assert!(error.to_string().contains("number 4") && error.to_string().ends_with("is 3"));
    }
}

#[test]
fn a_wrong_send_number_closes_with_both_numbers_and_nothing_more_is_read() {
    for mut end in BOTH.map(End::started) {
        let error = Error::WrongSendNumber { received: 5, expected: 0 };
        assert_eq!(end.receive(&[i_frame(5, 0), i_frame(0, 0)].concat()), [Event::Closed(error)]);
        assert_eq!(error.to_string(), "an I-frame has send number 5, but 0 was due");
        assert_eq!(end.receive(&i_frame(0, 0)), []);
    }
}

#[test]
fn each_i_frame_is_counted_however_the_segments_fall() {
    let stream: Vec<u8> = (0..8).flat_map(|number| i_frame(number, 0)).collect();
    for size in 1..=stream.len() {
        for mut end in BOTH.map(End::started) {
            assert_eq!(stream.chunks(size).flat_map(|segment| end.receive(segment)).count(), 8);
            assert_eq!(end.output(), s_frame(8));
        }
    }
}

#[test]
fn t1_is_cancelled_when_all_frames_are_acknowledged() {
    for mut end in BOTH.map(End::started) {
        end.send(3);
        end.receive(&s_frame(3));
        assert_eq!(end.wait(30_000), []);
    }
}

#[test]
fn t1_runs_from_the_oldest_frame_left() {
    for mut end in BOTH.map(End::started) {
        for _ in 0..3 {
            end.send(1);
            end.wait(2000);
        }
        end.receive(&s_frame(1));
        end.closes_after(11_000, Error::Unacknowledged(1));
    }
}

#[test]
fn an_i_frame_before_startdt_closes() {
    for mut end in BOTH.map(End::new) {
        assert_eq!(end.receive(&i_frame(0, 0)), [Event::Closed(Error::NotStarted)]);
        assert!(end.output().is_empty());
    }
}

#[test]
fn stopdt_con_follows_the_acknowledgement_and_numbering_goes_on_after_a_restart() {
    let mut end = End::started(Role::Server);
    end.send(2);
    end.receive(&[&i_frame(0, 1)[..], &STOP_ACT].concat());
    assert_eq!(end.output(), s_frame(1));
    assert!(!end.session.can_send());
    assert_eq!(end.receive(&s_frame(2)), [Event::Stopped]);
    assert_eq!(end.output(), STOP_CON);
    assert_eq!(end.receive(&START_ACT), [Event::Started]);
    end.session.send_asdu(end.now, &[2]).unwrap();
    assert_eq!(end.output(), [&START_CON[..], &i_frame(2, 1)].concat());
}

#[test]
fn a_stopping_client_acknowledges_at_once() {
    let mut end = End::started(Role::Client);
    end.receive(&i_frame(0, 0));
    end.session.stop(end.now);
    assert_eq!(end.output(), [s_frame(1), STOP_ACT].concat());
    end.receive(&i_frame(1, 0));
    assert_eq!(end.output(), s_frame(2));
    assert_eq!(end.receive(&STOP_CON), [Event::Stopped]);
}

#[test]
fn an_unconfirmed_start_or_stop_closes_at_t1() {
    let mut end = End::new(Role::Client);
    end.session.start(end.now);
    end.closes_after(15_000, Error::Unconfirmed(Control::StartAct));
    let mut end = End::started(Role::Client);
    end.session.stop(end.now);
    end.closes_after(15_000, Error::Unconfirmed(Control::StopAct));
}

#[test]
fn a_repeated_startdt_is_confirmed_and_changes_nothing() {
    let mut end = End::started(Role::Server);
    assert_eq!(end.receive(&START_ACT), []);
    assert_eq!(end.output(), START_CON);
}

#[test]
fn only_the_client_starts_data_transfer() {
    let closed = |control| [Event::Closed(Error::WrongRole(control))];
    assert_eq!(End::new(Role::Client).receive(&START_ACT), closed(Control::StartAct));
    assert_eq!(End::new(Role::Server).receive(&START_CON), closed(Control::StartCon));
}

#[test]
fn replies_that_are_never_read_do_not_pile_up() {
    let mut end = End::started(Role::Server);
    assert_eq!(end.receive(&TEST_ACT.repeat(50_000)), [Event::Closed(Error::NotReading)]);
    assert!(end.output().len() < 70_000);
}

#[test]
fn a_lenient_client_takes_a_first_frame_that_is_early_or_numbered_1_but_no_later_slip() {
    for (first, is_early) in [(0, true), (1, true), (1, false)] {
        let End { session, now } = End::new(Role::Client);
        let mut end = End { session: session.lenient(), now };
        end.session.start(now);
        let mut octets = [START_CON.to_vec(), i_frame(first, 0).to_vec()];
        octets.rotate_left(is_early.into());
        assert!(matches!(end.receive(&octets.concat())[..], [Event::Started, Event::Asdu(_)]));
        let error = Error::WrongSendNumber { received: u16::from(first) + 2, expected: u16::from(first) + 1 };
        assert_eq!(end.receive(&i_frame(first + 2, 0)), [Event::Closed(error)]);
    }
}
