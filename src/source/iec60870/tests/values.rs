//! Which ASDUs become readings, and with what quality (D5, D7).

use super::bench::*;

#[test]
fn d5_iv_is_invalid_and_nt_bl_sb_and_ov_are_suspect() {
    let mut bench = Bench::running();
    for (bits, quality) in [
        (0x80, Invalid),
        (0x40, Suspect),
        (0xc0, Invalid),
        (0x10, Suspect),
        (0x20, Suspect),
        (1, Suspect),
        (0, Good),
    ] {
        bench.set(MW, Element::Scaled { count: 5, quality: asdu::Quality(bits) });
        bench.run(ms(1_500));
        assert_eq!(bench.latest(MW), (5.0, quality), "{bits:#x}");
    }
}

#[test]
fn d5_a_step_in_transit_is_suspect_and_tap_0_is_unknown_on_ofto_only() {
    for (profile, at_zero) in [("ofto", (7.0, Invalid)), ("endesa", (0.0, Good))] {
        let mut bench = Bench::new(&format!("profile = '{profile}'"), |_| {}).settled();
        bench.set(TAP, step(8, true));
        bench.set(TAP, step(0, false));
        bench.run(ms(2_000));
        assert_eq!(bench.history(TAP), [(8.0, Suspect), at_zero]);
    }
}

#[test]
fn d5_data_with_the_test_bit_or_of_another_common_address_or_an_unknown_cause_is_dropped() {
    for kind in KINDS {
        let changes: [fn(Header) -> Header; 3] = [
            |header| Header { test: true, ..header },
            |header| Header { common_address: 2, ..header },
            |header| Header { cause: Cause(50), ..header },
        ];
        for change in changes {
            let mut bench = Bench::running_on(kind, "");
            let widths = bench.site.outstations[0].widths;
            bench.tamper_with_asdus(move |header, asdu| {
                Some(asdu::AsduWriter::mirror(&asdu, change(header), widths))
            });
            bench.set(MW, scaled(5));
            bench.run(ms(3_000));
            assert_eq!(bench.values(MW), [100.0]);
        }
    }
}

#[test]
fn d7_each_change_of_state_arrives_once_though_every_third_reply_is_lost() {
    let mut bench = Bench::running();
    let mut replies = 0;
    bench.wires[0].tamper = Box::new(move |_, frame| {
        replies += 1;
        (replies % 3 != 0).then_some(frame)
    });
    for change in 0..20 {
        bench.set(BREAKER, single(change % 2 == 1));
        bench.run(ms(700));
    }
    bench.run(ms(3_000));
    let values: Vec<_> = bench.reports(BREAKER).map(|report| (report.value, report.quality)).collect();
    assert_eq!(values, [(0.0, Good), (1.0, Good)].repeat(10));
}

#[test]
fn nothing_is_published_from_a_station_with_other_field_widths() {
    for (cause, common_address, ioa) in [(2, 2, 3), (1, 1, 3), (1, 2, 2), (2, 1, 3), (2, 2, 2), (1, 1, 2)] {
        let mut bench = Bench::new("", |settings| {
            settings.widths = asdu::Widths::new(cause, common_address, ioa).unwrap()
        });
        for count in 0..10 {
            bench.set(MW, scaled(count));
            bench.run(ms(1_000));
        }
        assert_eq!(bench.history(MW), [(0.0, Invalid)], "{cause} {common_address} {ioa}");
    }
}
