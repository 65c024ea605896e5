//! The proofs by tag and by silence (F3).

use super::*;
use crate::host::clock::Now;

fn is_usable(tags: &mut Tags, now: u64, tag: u64) -> bool {
    tags.judge(at(now), at(tag).wall).usable.is_some()
}

#[test]
fn f3_a_tag_proves_no_more_than_its_own_time_and_nothing_after_its_arrival() {
    for (tag, proved) in [(1_000, 1_000), (9_000, 9_000), (10_000, 9_000)] {
        let judged = Tags::new(at(0)).judge(at(9_000), at(tag).wall);
        assert_eq!(judged, Tag { time: at(tag).wall, usable: Some(at(proved).instant) });
    }
}

#[test]
fn f3_after_a_tag_over_1_s_ahead_none_is_usable_until_10_minutes_after_the_first_that_is_not() {
    let mut tags = Tags::new(at(0));
    for (now, tag, usable) in [
        (0, 1_001, false),
        (900_000, 900_000, false),
        (1_499_999, 1_499_999, false),
        (1_500_001, 1_500_001, true),
    ] {
        assert_eq!(is_usable(&mut tags, now, tag), usable, "{now}");
    }
}

#[test]
fn f3_after_the_host_s_clock_steps_back_no_tag_is_usable_for_as_long_as_the_step_and_10_minutes_at_most() {
    for (step, wait) in [(30_000, 30_000), (3_600_000, 600_000)] {
        let stepped = |millis| Now { wall: at(millis).wall - ms(step), ..at(millis) };
        let mut tags = Tags::new(at(0));
        tags.watch_host(stepped(0));
        let usable =
            [wait - 1, wait + 1].map(|now| tags.judge(stepped(now), stepped(now).wall).usable.is_some());
        assert_eq!(usable, [false, true]);
    }
}

/// A test that is answered in 10 ms.
fn test(silence: &mut Silence, asked: u64) -> bool {
    let proof = silence.handle_test_answered(at(asked + 10).instant, at(asked).instant);
    assert!(proof <= Some(at(asked).instant), "F1: a proof is no later than its request");
    proof.is_some()
}

#[test]
fn f3_silence_takes_two_tests_at_least_half_a_second_apart_with_nothing_between() {
    let mut silence = Silence::new(std::time::Duration::ZERO);
    assert_eq!([1_000, 1_400, 2_000].map(|asked| test(&mut silence, asked)), [false, false, true]);
    silence.interrupt();
    assert_eq!([3_000, 4_000].map(|asked| test(&mut silence, asked)), [false, true]);
}

#[test]
fn f3_silence_proves_nothing_after_a_change_that_may_have_come_from_a_queue() {
    for (happened, is_proof) in [(Some(3_600), true), (Some(3_400), false), (None, false)] {
        let mut silence = Silence::new(std::time::Duration::ZERO);
        silence.handle_change(at(5_000).instant, happened.map(|millis| at(millis).instant));
        assert_eq!(
            [6_000, 7_000, 60_000].map(|asked| test(&mut silence, asked)),
            [false, is_proof, is_proof]
        );
    }
}

#[test]
fn f3_silence_counts_again_after_an_interrogation_since_that_change_and_10_s_with_no_other() {
    for (interrogated, is_proof) in [(4_000, false), (5_500, true)] {
        let mut silence = Silence::new(std::time::Duration::ZERO);
        silence.handle_change(at(5_000).instant, None);
        silence.handle_interrogated(Some(at(interrogated).instant));
        assert_eq!([13_000, 14_000, 15_000].map(|asked| test(&mut silence, asked)), [false, false, is_proof]);
    }
}

#[test]
fn f3_silence_on_a_new_link_waits_for_an_interrogation_and_10_s() {
    let mut silence = Silence::new(std::time::Duration::ZERO);
    silence.handle_link_reset(at(5_000).instant);
    assert_eq!([6_000, 7_000, 20_000].map(|asked| test(&mut silence, asked)), [false; 3]);
    silence.handle_interrogated(Some(at(5_000).instant));
    assert!(test(&mut silence, 21_000));
}
