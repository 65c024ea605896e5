//! A station with two channels.

use super::bench::*;

pub fn backup_keys(kind: &str) -> &'static str {
    match kind {
        IEC104 => "backup_tcp = '127.0.0.1:2'",
        _ => "backup_serial = 'tty2'\nbackup_link_address = 2",
    }
}

fn with_backup(kind: &str, keys: &str) -> Bench {
    Bench::on(kind, &format!("{}\n{keys}", backup_keys(kind)), |_| {})
}

fn all_good(bench: &Bench) -> bool {
    [MW, BREAKER, TAP].iter().all(|&address| bench.reports(address).last().is_none_or(|r| r.quality == Good))
}

#[test]
fn a_cut_changes_channel_after_2_s_with_no_flag_and_no_change_missed() {
    for (kind, unplugged) in KINDS.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        let mut bench = with_backup(kind, "").settled();
        for (dead, count) in [(0, 5), (1, 6), (0, 7)] {
            (bench.wires[dead].cut, bench.wires[dead].unplugged) = (true, unplugged);
            bench.set(MW, scaled(count));
            bench.run(ms(900));
            assert_eq!(bench.status().on_backup, dead == 1);
            bench.run(ms(1_200));
            assert_eq!(bench.status().on_backup, dead == 0);
            bench.run(ms(8_000));
            (bench.wires[dead].cut, bench.wires[dead].unplugged) = (false, false);
            bench.run(ms(10_000));
            assert_eq!(bench.latest(MW), (count.into(), Good));
        }
        assert!(bench.sent.iter().all(|(_, report)| report.quality == Good), "{:?}", bench.history(MW));
    }
}

#[test]
fn the_idle_channel_is_only_asked_for_its_status_every_10_to_30_s() {
    for kind in KINDS {
        let mut bench = with_backup(kind, "").settled();
        bench.run(ms(300_000));
        assert_eq!((bench.wires[1].openings, bench.plant().active), (1, 0));
        let requests = &bench.wires[1].requests;
        assert!(kind == IEC104 || (10..=30).contains(&requests.len()));
        assert!(requests.iter().all(|(_, f)| (f.address, f.control.function()) == (2, request::LINK_STATUS)));
    }
}

#[test]
fn status_tells_whether_the_idle_channel_answers() {
    for kind in KINDS {
        let mut bench = with_backup(kind, "").settled();
        for cut in [false, true, false] {
            bench.wires[1].cut = cut;
            bench.run(ms(30_000));
            assert_eq!(bench.status().standby.unwrap().answers, Some(!cut));
        }
        assert_eq!((bench.history(MW), bench.status().on_backup), (vec![(100.0, Good)], false));
    }
}

#[test]
fn with_both_channels_dead_the_points_are_flagged_and_whichever_returns_is_found() {
    for kind in KINDS {
        for (returns, outage) in (0..24).map(|case| (case % 2, 4_100 + 370 * case as u64)) {
            let mut bench = with_backup(kind, "").settled();
            bench.wires.iter_mut().for_each(|wire| wire.cut = true);
            bench.run(ms(4_050));
            assert_eq!(bench.latest(MW), (100.0, Invalid));
            bench.sent.clear();
            bench.set(MW, scaled(4));
            bench.set(MW, scaled(5));
            bench.run(ms(outage));
            bench.wires[returns].cut = false;
            bench.run(ms(8_000));
            assert!(bench.reports(MW).all(|report| report.quality != Good || report.value == 5.0));
            assert_eq!(bench.latest(MW), (5.0, Good), "{returns} {outage}");
            assert!(all_good(&bench));
        }
    }
}

#[test]
fn a_failure_that_falls_in_the_other_channels_interrogation_is_recovered_from() {
    for kind in KINDS {
        for fail_after in (2_000..2_400).step_by(10) {
            let mut bench = with_backup(kind, &format!("fail_after = '{fail_after}ms'")).settled();
            bench.wires[0].cut = true;
            // The change takes 2 s, and the lost request is given up after 8 s of sound link and a lull of 2 s (F6).
            bench.run(ms(13_000));
            assert!(all_good(&bench));
        }
    }
}

#[test]
fn a_channel_that_answers_but_is_only_ever_busy_is_left() {
    let mut bench = with_backup(UNBALANCED, "").settled();
    bench.wires[1].tamper =
        Box::new(|_, frame| Some(Frame::fixed(Control::reply(reply::BUSY, false, false), frame.address)));
    bench.wires[0].cut = true;
    bench.run(ms(20_000));
    bench.wires[0].cut = false;
    bench.run(ms(10_000));
    assert_eq!(bench.good_or_invalid(MW), [(100.0, Good), (100.0, Invalid), (100.0, Good)]);
}

#[test]
fn a_reload_during_or_after_a_change_of_channel_leaves_no_old_value_good() {
    for (kind, retuned) in KINDS.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        for delay in [500, 1_900, 2_010, 2_100, 3_000, 9_000] {
            let mut bench = with_backup(kind, "").settled().past_first_minute();
            bench.wires[0].cut = true;
            bench.set(MW, scaled(5));
            bench.run(ms(delay));
            bench.reload(|site| site.outstations[0].interrogate_every += ms(retuned.into()));
            bench.run(ms(5_000_u64.saturating_sub(delay)));
            assert_ne!(bench.latest(MW), (100.0, Good));
            bench.run(ms(6_000));
            assert!(
                bench.latest(MW) == (5.0, Good) && all_good(&bench),
                "{retuned} {delay}: {:?}",
                (bench.history(BREAKER), bench.history(TAP), bench.status().problem)
            );
            let was_flagged = bench.sent.iter().any(|(_, report)| report.quality != Good);
            assert!(!was_flagged || (retuned && delay < 2_000), "{retuned} {delay}");
        }
    }
}

#[test]
fn a_start_with_the_main_channel_missing_uses_the_backup() {
    for kind in KINDS {
        let mut bench = with_backup(kind, "");
        bench.wires[0].unplugged = true;
        bench.run(ms(3_100));
        assert_eq!(bench.history(MW), [(100.0, Good)]);
    }
}

#[test]
fn a_full_frame_at_1200_baud_is_not_taken_for_silence() {
    for kind in [UNBALANCED, BALANCED] {
        let mut bench = with_backup(kind, "baud = 1200\ninterrogate_every = '7s'");
        (1..=80).for_each(|address| bench.add(address, TypeId::SCALED, scaled(0), Reporting::Never));
        for _ in 0..60 {
            bench.run(ms(1_000));
            assert!(!bench.status().on_backup);
        }
        // Such an interrogation outlasts `fail_after`, so the value is Suspect at times.
        assert_eq!(bench.good_or_invalid(MW).last(), Some(&(100.0, Good)));
    }
}

#[test]
fn a_start_that_reaches_the_server_late_on_the_channel_we_left_does_not_take_its_events_away() {
    let mut bench = with_backup(IEC104, "").settled();
    bench.wires.iter_mut().for_each(|wire| wire.cut = true);
    bench.run(ms(2_200));
    assert!(bench.status().on_backup);
    bench.wires[0].cut = false;
    bench.run(ms(10_000));
    assert!(!bench.status().on_backup);
    // The network lets the backup's STARTDT through at last.
    (bench.wires[1].cut, bench.plant().active) = (false, 1);
    bench.set(MW, scaled(5));
    bench.run(ms(4_000));
    assert_eq!((bench.latest(MW), bench.plant().active), ((5.0, Good), 0));
}

#[test]
fn a_distant_server_recovers_wherever_its_outage_falls() {
    for outage in (4_000..9_000).step_by(250) {
        let mut bench = with_backup(IEC104, "");
        bench.wires.iter_mut().for_each(|wire| wire.latency = ms(750));
        bench.run(ms(30_000));
        bench.wires.iter_mut().for_each(|wire| wire.cut = true);
        bench.run(ms(outage));
        bench.wires.iter_mut().for_each(|wire| wire.cut = false);
        bench.run(ms(45_000));
        assert!(all_good(&bench), "{outage}");
    }
}

#[test]
fn a_main_channel_that_had_never_opened_comes_back_without_a_break_on_the_backup() {
    let mut bench = with_backup(IEC104, "");
    bench.wires[0].unplugged = true;
    let mut bench = bench.settled();
    bench.wires[0].unplugged = false;
    bench.run(ms(10_000));
    assert_eq!((bench.wires[1].openings, bench.status().standby.unwrap().answers), (1, Some(true)));
}

#[test]
fn a_balanced_station_that_takes_its_data_to_the_standby_is_called_back() {
    let mut bench = with_backup(BALANCED, "").settled();
    bench.plant().active = 1;
    bench.set(MW, scaled(5));
    bench.run(ms(5_000));
    assert_ne!(bench.latest(MW), (100.0, Good));
    bench.run(ms(20_000));
    assert_eq!((bench.latest(MW), bench.plant().active), ((5.0, Good), 0));
}

#[test]
fn a_distant_quiet_iec_104_station_does_not_change_channel() {
    for keys in ["", "freshness = 'link'"] {
        let mut bench = with_backup(IEC104, keys);
        bench.wires.iter_mut().for_each(|wire| wire.latency = ms(600));
        for _ in 0..120 {
            bench.run(ms(500));
            assert!(!bench.status().on_backup);
        }
        assert_eq!((bench.latest(MW), bench.wires[0].openings), ((100.0, Good), 1));
    }
}
