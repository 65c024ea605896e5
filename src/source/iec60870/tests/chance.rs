//! Faults in any order, on any kind of line.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::backup::backup_keys;
use super::bench::*;

/// N1.
const OLDEST_GOOD_MS: i64 = 5_000;

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_old_value_is_good_and_the_station_recovers(
        kind in 0..3_usize,
        profile in prop::sample::select(&["ofto", "enel", "eskom"][..]),
        (has_backup, overtakes, latency) in (any::<bool>(), any::<bool>(), 1..120_u64),
        type_id in prop::sample::select(&[TypeId::SCALED, TypeId(12), TypeId::SCALED_CP56][..]),
        offset_ms in prop::sample::select(&[0, 0, 700, -20_000, 3_600_000][..]),
        steps in prop::collection::vec((0..14_u8, prop_oneof![0..300_u64, 0..3_000_u64, 0..9_000_u64]), 0..30),
    ) {
        let backup = if has_backup { backup_keys(KINDS[kind]) } else { "" };
        let keys = format!("profile = '{profile}'\n{backup}");
        let mut bench = Bench::on(KINDS[kind], &keys, |settings| settings.interrogation_overtakes = overtakes);
        bench.wires.iter_mut().for_each(|wire| wire.latency = ms(latency));
        bench.report_power(type_id, Reporting::Event(Class::One));
        bench.application().clock.offset_ms = offset_ms;
        // The power counts up from 100. This is when each value ended.
        let mut ended = Vec::new();
        for (action, pause) in steps {
            let wire = usize::from(has_backup && action % 2 == 1);
            match action {
                0 | 1 => bench.wires[wire].cut ^= true,
                2 | 3 => bench.wires[wire].unplugged ^= true,
                4 | 5 => bench.wires.iter_mut().for_each(|wire| (wire.cut, wire.unplugged) = (false, false)),
                6 => bench.application().restart(),
                7 => bench.reload(|site| site.outstations[0].interrogate_every += ms(1)),
                _ => for _ in 0..(if action == 8 { 30 } else { 1 }) {
                    ended.push(bench.now.wall);
                    bench.set(MW, scaled(100 + ended.len() as i16));
                },
            }
            bench.run(ms(pause));
        }
        bench.wires.iter_mut().for_each(|wire| (wire.cut, wire.unplugged) = (false, false));
        // The link returns and its backlog drains in 15 s. Giving up a lost request may then take 10 s more (F6).
        bench.run(ms(25_000));
        for (now, report) in bench.sent.iter().filter(|(_, report)| report.address == MW && report.quality == Good) {
            let age = ended.get(report.value as usize - 100).map_or(0, |&end| now.wall.millis_since(end));
            prop_assert!(age <= OLDEST_GOOD_MS, "{report:?} is {age} ms old: {:?}", bench.history(MW));
        }
        prop_assert_eq!(
            [MW, BREAKER, TAP].map(|address| bench.latest(address)),
            [(100.0 + ended.len() as f64, Good), (1.0, Good), (7.0, Good)],
            "{:?}", bench.status()
        );
    }
}
