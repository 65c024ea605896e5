//! When a station is interrogated, when that is over (F6), and which request dates an answer (F1).

use std::time::Instant;

use super::*;

const HOUR_MS: u64 = 3_600_000;
const USUAL: [Key; 2] = [MW, MVAR];

fn instant(millis: u64) -> Instant {
    at(millis).instant
}

/// For a station whose only proof is its interrogation.
struct Asker {
    asking: Asking,
    proof: Option<Instant>,
}

impl Asker {
    /// It was first asked at 0, and its answer took this long.
    fn answered_in(took: u64) -> Self {
        let mut asker = Self { asking: Asking::new(instant(0), ms(4_000), ms(HOUR_MS)), proof: None };
        asker.asking.forget_earlier_run();
        assert_eq!(asker.ask_from(0), 0);
        assert_eq!(asker.answer(took).asked, Some(instant(0)));
        asker
    }

    /// Waits until a request is sent, and gives when.
    fn ask_from(&mut self, mut now: u64) -> u64 {
        while !self.asking.start_if_due(instant(now), || self.proof) {
            let Some(next) = self.asking.due().or(self.asking.deadline()) else {
                // It listens for more of an answer, and the link brings none.
                assert!(now < HOUR_MS, "it would never ask again");
                now += 100;
                self.asking.handle_link_answer(instant(now));
                continue;
            };
            assert!(next > instant(now), "a driver would spin");
            now = (next - instant(0)).as_millis() as u64;
            self.asking.handle_timeout(next);
        }
        now
    }

    fn points(&mut self, now: u64, keys: &[Key]) -> Option<Ending> {
        self.asking.handle_message(instant(now));
        for &key in keys {
            self.proof = self.asking.handle_point(instant(now), key, RawType::Float);
        }
        self.asking.handle_points_end(instant(now))
    }

    fn answer(&mut self, now: u64) -> Ending {
        let endings = [self.points(now, &USUAL), self.asking.handle_termination(instant(now))];
        let mut endings = endings.into_iter().flatten();
        let ending = endings.next().expect("it is not over");
        assert_eq!(endings.next(), None, "it is over twice");
        ending
    }

    fn unproved_change(&mut self, now: u64, is_state: bool) {
        let change = Some(instant(now));
        self.asking.handle_changes(
            instant(now),
            Unproved { change, change_of_state: change.filter(|_| is_state), ..Unproved::default() },
        );
    }

    /// The link answers every 100 ms, with no points, until the interrogation is over.
    fn listen_from(&mut self, now: u64) -> (u64, Ending) {
        let ending = |now| Some((now, self.asking.handle_link_answer(instant(now))?));
        (now..now + 10_000).step_by(100).find_map(ending).expect("it is not over")
    }

    fn run_out(&mut self) -> Ending {
        self.asking.handle_timeout(self.asking.deadline().unwrap()).unwrap()
    }
}

#[test]
fn f6_a_quiet_station_is_asked_every_2_s_and_one_with_unproved_changes_every_second() {
    for (is_busy, period) in [(false, 2_000), (true, 1_000)] {
        let mut asker = Asker::answered_in(100);
        for asked in (1..10).map(|count| count * period) {
            if is_busy {
                asker.unproved_change(asked - 700, false);
            }
            assert_eq!(asker.ask_from(asked - 700), asked);
            asker.answer(asked + 100);
        }
    }
}

#[test]
fn f7_a_change_of_state_with_no_proof_is_asked_about_at_once() {
    let mut asker = Asker::answered_in(100);
    asker.unproved_change(300, true);
    assert_eq!(asker.ask_from(300), 300);
}

#[test]
fn f6_a_station_that_has_another_proof_is_asked_only_on_schedule() {
    let mut asker = Asker::answered_in(100);
    let asked = (1_000..)
        .step_by(1_000)
        .find(|&now| asker.asking.start_if_due(instant(now), || Some(instant(now - 100))));
    assert_eq!(asked, Some(HOUR_MS));
}

#[test]
fn f6_there_is_one_interrogation_at_a_time() {
    let mut asker = Asker::answered_in(100);
    asker.ask_from(100);
    asker.unproved_change(3_000, true);
    asker.asking.handle_gap(instant(3_000));
    assert!(!asker.asking.start_if_due(instant(9_000), || Some(instant(0))));
}

#[test]
fn f6_the_pause_is_as_long_as_the_last_one_took_where_there_is_time_for_it() {
    let mut asker = Asker::answered_in(800);
    asker.unproved_change(800, false);
    assert_eq!(asker.ask_from(800), 1_600);
    assert!(Asker::answered_in(1_900).ask_from(1_900) + 1_900 < 4_000);
}

#[test]
fn f6_a_slow_interrogation_is_tried_again_at_once_and_then_ever_less_often_until_a_link_reset() {
    let (mut asker, mut now) = (Asker::answered_in(2_100), 2_100);
    for pause_s in [0, 4, 8, 16, 32, 64, 128, 256, 300, 300] {
        assert_eq!(asker.asking.can_help(), pause_s == 0);
        assert_eq!(asker.ask_from(now), now + pause_s * 1_000);
        now += pause_s * 1_000 + 2_100;
        asker.answer(now);
    }
    asker.asking.handle_link_reset(instant(now));
    assert_eq!(asker.ask_from(now), now);
    asker.answer(now + 100);
    assert!(asker.asking.can_help());
}

#[test]
fn f6_refusals_in_a_row_are_backed_off_up_to_5_minutes() {
    let mut asker = Asker::answered_in(100);
    let mut now = asker.ask_from(100);
    let mut pause = || {
        let refused = now;
        assert_eq!(asker.asking.handle_refusal(instant(now)).outcome, Outcome::Refused);
        now = asker.ask_from(now);
        (now - refused) / 1_000
    };
    pause();
    assert_eq!([(); 9].map(|()| pause()), [4, 8, 16, 32, 64, 128, 256, 300, 300]);
}

#[test]
fn f6_an_interrogation_is_over_when_its_usual_points_have_come_even_after_its_termination() {
    for is_terminated_first in [false, true] {
        let mut asker = Asker::answered_in(100);
        let asked = asker.ask_from(100);
        if is_terminated_first {
            assert_eq!(asker.asking.handle_termination(instant(asked + 10)), None);
        }
        assert_eq!(asker.points(asked + 50, &[MW]), None);
        let whole = Ending { outcome: Outcome::Complete, asked: Some(instant(asked)), left_out: vec![] };
        assert_eq!(asker.points(asked + 100, &[MVAR]), Some(whole));
    }
}

#[test]
fn f5_f6_a_point_is_left_out_once_and_then_no_longer_waited_for() {
    let mut asker = Asker::answered_in(100);
    let asked = asker.ask_from(100);
    asker.points(asked + 100, &[MW]);
    assert_eq!(asker.asking.handle_termination(instant(asked + 100)), None, "the rest may yet come");
    let (ended, ending) = asker.listen_from(asked + 100);
    assert_eq!((ending.outcome, ending.left_out), (Outcome::Complete, vec![(MVAR, RawType::Float)]));
    let asked = asker.ask_from(ended);
    assert_eq!(asker.points(asked + 100, &[MW]).map(|ending| ending.left_out), Some(vec![]));
}

#[test]
fn f6_a_station_that_sends_nothing_for_10_s_has_not_answered() {
    let mut asker = Asker::answered_in(100);
    let asked = asker.ask_from(100);
    assert_eq!(asker.asking.deadline(), Some(instant(asked + 10_000)));
    assert_eq!(asker.run_out().outcome, Outcome::Unanswered);
}

#[test]
fn f1_f6_an_answer_is_dated_by_the_oldest_request_that_may_still_owe_it() {
    let mut asker = Asker::answered_in(100);
    let first = asker.ask_from(100);
    asker.asking.handle_message(instant(first + 9_000));
    asker.unproved_change(first + 9_000, false);
    assert_eq!(asker.run_out().outcome, Outcome::Unfinished);
    let second = asker.ask_from(first + 10_000);
    asker.answer(second + 100);
    assert_eq!(asker.proof, Some(instant(first)));
    asker.points(second + 200, &USUAL);
    assert_eq!(asker.proof, Some(instant(second)));
}

#[test]
fn f1_f6_an_answer_that_may_be_from_before_a_link_reset_is_dated_so_and_the_station_is_asked_again() {
    let mut asker = Asker::answered_in(100);
    let before = asker.ask_from(100);
    asker.asking.handle_link_reset(instant(9_000));
    assert_eq!(asker.ask_from(9_000), 9_000);
    asker.answer(9_100);
    assert_eq!((asker.proof, asker.ask_from(9_100)), (Some(instant(before)), 9_100));
}

#[test]
fn f1_f6_the_first_answer_may_be_to_an_earlier_run_so_the_station_is_asked_again() {
    let mut asker = Asker { asking: Asking::new(instant(0), ms(4_000), ms(HOUR_MS)), proof: None };
    asker.ask_from(0);
    asker.answer(100);
    assert_eq!((asker.proof, asker.ask_from(100)), (None, 100));
    asker.answer(200);
    assert_eq!(asker.proof, Some(instant(0)));
}

#[test]
fn f1_f6_a_lost_request_does_not_leave_every_later_answer_dated_one_request_early() {
    let mut asker = Asker::answered_in(100);
    asker.ask_from(100);
    asker.asking.handle_link_reset(instant(3_000));
    let (mut asked, mut now) = (0, 3_000);
    // The link is sound after 8 s, and then a lull of 2 s gives the request up. The points stay proved meanwhile.
    while now < 15_000 {
        asked = asker.ask_from(now);
        assert!(now == 3_000 || Some(instant(asked) - ms(4_000)) < asker.proof, "{asked}");
        now = asked + 100;
        asker.answer(now);
    }
    assert_eq!(asker.proof, Some(instant(asked)));
}

#[test]
fn f1_f6_after_a_lull_only_an_answer_as_quick_as_the_last_shows_that_an_owed_one_was_lost() {
    for (took, is_its_own) in [(600, true), (700, false)] {
        let mut asker = Asker::answered_in(100);
        asker.ask_from(100);
        assert_eq!(asker.run_out().outcome, Outcome::Unanswered);
        let mut owed = 12_000;
        // The first of these looks like the lost one's answer, and the second like the first's.
        for _ in 0..2 {
            owed = asker.ask_from(owed + 100);
            asker.answer(owed + 100);
        }
        let asked = asker.ask_from(owed + 100);
        assert!(asked >= owed + 2_000, "there was no lull");
        asker.answer(asked + took);
        assert_eq!(asker.proof, Some(instant(if is_its_own { asked } else { owed })));
    }
}

#[test]
fn f1_f6_a_lull_writes_off_no_request_that_was_sent_after_it() {
    let mut asker = Asker::answered_in(100);
    asker.ask_from(100);
    asker.run_out();
    let mut owed = 12_000;
    for _ in 0..2 {
        owed = asker.ask_from(owed + 100);
        asker.answer(owed + 100);
    }
    let queued = asker.ask_from(owed + 100);
    asker.unproved_change(queued + 500, false);
    asker.asking.handle_message(instant(queued + 500));
    assert_eq!(asker.run_out().outcome, Outcome::Unfinished);
    let asked = asker.ask_from(queued + 10_000);
    asker.answer(asked + 100);
    assert!(asker.proof <= Some(instant(queued)));
}

#[test]
fn f1_f6_a_new_connection_writes_off_none_of_its_own_requests() {
    let mut asker = Asker::answered_in(100);
    asker.ask_from(100);
    for now in [3_000, 3_400] {
        asker.asking.handle_link_reset(instant(now));
        assert_eq!(asker.ask_from(now), now);
    }
    asker.asking.forget_earlier_connections(instant(3_000));
    asker.answer(4_000);
    assert_eq!(asker.proof, Some(instant(3_000)));
}

#[test]
fn f6_many_lost_requests_are_not_worked_through_one_by_one() {
    let mut asker = Asker::answered_in(100);
    for now in (1..=100).map(|count| count * 3_000) {
        asker.asking.handle_link_reset(instant(now));
        asker.ask_from(now);
    }
    let (mut asked, mut now) = (300_000, 300_100);
    while asker.proof != Some(instant(asked)) {
        assert!(now < 320_000, "it has not caught up");
        asker.answer(now);
        if asker.proof != Some(instant(asked)) {
            asked = asker.ask_from(now);
            now = asked + 100;
        }
    }
}

#[test]
fn f6_each_part_of_an_owed_answer_is_awaited_for_as_long_as_the_last_answer_took() {
    let mut asker = Asker::answered_in(100);
    asker.ask_from(100);
    asker.asking.handle_link_reset(instant(3_000));
    asker.ask_from(3_000);
    asker.answer(3_100);
    asker.ask_from(3_100);
    // The answer to the request at 3 s takes 9 s, and the next trickles in with a pause of 5 s.
    asker.answer(12_000);
    asker.points(19_000, &USUAL[..1]);
    for now in (19_100..24_000).step_by(100) {
        asker.asking.handle_link_answer(instant(now));
    }
    assert_eq!(asker.asking.due(), None);
}

#[test]
fn f6_a_link_that_answers_in_bursts_does_not_keep_an_interrogation_open() {
    let mut asker = Asker::answered_in(100);
    let asked = asker.ask_from(100);
    asker.points(asked + 100, &USUAL[..1]);
    assert_eq!(asker.asking.handle_termination(instant(asked + 100)), None);
    let mut answers = (1..10).flat_map(|burst| [0, 0, 1_600].map(|after| asked + burst * 3_000 + after));
    asker.asking.handle_link_answer(instant(asked + 100));
    let ending = answers.find_map(|now| asker.asking.handle_link_answer(instant(now)));
    assert_eq!(ending.map(|ending| ending.left_out), Some(vec![(MVAR, RawType::Float)]));
}

#[test]
fn f6_a_station_with_a_backup_channel_is_asked_every_second() {
    let mut asker = Asker::answered_in(100);
    asker.asking.has_backup = true;
    assert_eq!(asker.ask_from(100), 1_000);
}

#[test]
fn f6_an_empty_first_answer_is_asked_for_again() {
    let mut asker = Asker { asking: Asking::new(instant(0), ms(4_000), ms(HOUR_MS)), proof: None };
    asker.asking.forget_earlier_run();
    asker.ask_from(0);
    assert_eq!(asker.asking.handle_termination(instant(100)), None);
    assert_eq!((asker.listen_from(100).0, asker.ask_from(2_100)), (2_100, 2_100));
}
