//! The story and its verdict, against made-up bridges on a virtual clock.

use super::*;
use crate::tools::demo::verdict::{Conclusion, Verdict};
use crate::tools::rehearse::neso::{Breach, Outcome, Rule};

const TICK: Duration = Duration::from_millis(100);

/// Plays a bridge that flags 4 s after the cut and recovers 1 s after the repair, but for what `fault` changes.
fn play(duration: u64, fault: impl Fn(Step, &mut Received)) -> (Story, Now) {
    let mut now = Now::virtual_start();
    let (mut plant, mut story) = (Plant::new(now).unwrap(), Story::new(now, Duration::from_secs(duration)));
    while !story.is_over(now) {
        assert!(story.elapsed(now) < Duration::from_secs(60), "the story does not end");
        now += TICK;
        story.advance(now, &mut plant);
        plant.measure(now).unwrap();
        let (step, since) = (story.step, (now.instant - story.step_began).as_secs());
        let is_flagged = (step == Step::Cut && since >= 4) || (step == Step::Restore && since < 1);
        for signal in &SIGNALS {
            let mut new = Received {
                address: signal.address,
                value: plant.recent(signal.address).next().unwrap(),
                quality: if is_flagged && signal.unit == Unit::Wind {
                    Quality::Invalid
                } else {
                    Quality::Good
                },
                time: Some(now.wall),
                arrived: now.wall,
                integrity: false,
            };
            story.handle_value(now, Protocol::Mqtt, new, &plant);
            fault(step, &mut new);
            story.handle_value(now, Protocol::Iec104, new, &plant);
        }
    }
    (story, now)
}

/// The ids of the checks that fail when the IEC 104 side has `fault`.
fn failures(fault: impl Fn(Step, &mut Received)) -> Vec<String> {
    let (story, now) = play(10, fault);
    let verdict = Verdict::new(now, story, [vec![], vec![]]);
    assert_eq!(verdict.conclusion(), Conclusion::Failed);
    let json = verdict.json();
    let failed = |receiver: usize| {
        let checks = json["receivers"][receiver]["checks"].as_array().unwrap().iter();
        checks
            .filter(|check| check["outcome"] == "failed")
            .map(|check| check["id"].as_str().unwrap().into())
            .collect::<Vec<String>>()
    };
    assert!(failed(0).is_empty(), "{json}");
    failed(1)
}

#[test]
fn the_whole_story_fits_in_ten_seconds_and_its_delays_are_measured() {
    let (story, now) = play(10, |_, _| {});
    assert_eq!(story.elapsed(now), Duration::from_secs(10));
    for view in &story.views {
        assert_eq!(view.delay(Step::Cut), Some(Duration::from_secs(4)));
        assert_eq!(view.delay(Step::Restore), Some(Duration::from_secs(1)));
    }
    assert_eq!(Verdict::new(now, story, [vec![], vec![]]).conclusion(), Conclusion::Passed);
}

#[test]
fn a_shorter_run_has_no_cut() {
    let (story, _) = play(9, |_, _| {});
    assert_eq!(story.views[0].delays.keys().collect::<Vec<_>>(), [&Step::Start, &Step::Breaker]);
}

#[test]
fn n4_one_point_that_is_never_flagged_fails_the_demo() {
    let unflagged = |_, new: &mut Received| {
        if new.address == 1900 {
            new.quality = Quality::Good;
        }
    };
    assert_eq!(failures(unflagged), ["N4"]);
}

#[test]
fn n5_one_point_that_never_recovers_fails_the_demo() {
    let stuck = |step, new: &mut Received| {
        if (step, new.address) == (Step::Restore, 1000) {
            new.quality = Quality::Invalid;
        }
    };
    assert_eq!(failures(stuck), ["N5"]);
}

#[test]
fn a_bridge_that_never_comes_good_fails_the_demo() {
    assert_eq!(failures(|_, new| new.quality = Quality::Invalid), ["start"]);
}

#[test]
fn a_lost_breaker_operation_fails_the_demo() {
    let lost = |_, new: &mut Received| {
        if new.address == BATTERY_BREAKER {
            new.value = 0.0;
        }
    };
    assert_eq!(failures(lost), ["values", "D7"]);
}

#[test]
fn a_wrong_sign_or_a_flag_on_the_other_outstation_fails_the_demo() {
    let wrong_sign = |_, new: &mut Received| {
        if new.address == 1001 {
            new.value = -new.value;
        }
    };
    assert_eq!(failures(wrong_sign), ["values"]);
    let flag_spreads = |step, new: &mut Received| {
        if (step, new.address) == (Step::Cut, 1004) {
            new.quality = Quality::Invalid;
        }
    };
    assert_eq!(failures(flag_spreads), ["values"]);
}

#[test]
fn a_rule_that_the_stand_in_saw_broken_fails_the_demo_and_is_named() {
    let (story, now) = play(10, |_, _| {});
    let breach = Breach { at: now.wall, problem: "101 values in one message".into(), message: None };
    let verdict = Verdict::new(now, story, [vec![(Rule::M6, Outcome::Failed(breach))], vec![]]);
    assert_eq!(verdict.conclusion(), Conclusion::Failed);
    assert!(verdict.json().to_string().contains("101 values in one message"));
}
