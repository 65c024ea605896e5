//! The keys for services, backup channels, balanced lines and IEC 104, and the bit of a Source.

use super::*;

/// The keys start at line 5.
fn north(keys: &str) -> Folder {
    with_keys("outstation.north", keys)
}

/// Each outstation gets these keys in place of its own. Those of `north` start at line 5.
fn both(north: &str, south: &str) -> Folder {
    let (head, rest) = EXAMPLE_TOML.split_once("[outstation.north]").unwrap();
    let (_, tail) = rest.split_once("[uplink.neso]").unwrap();
    let toml = format!("{head}[outstation.north]\n{north}\n[outstation.south]\n{south}\n[uplink.neso]{tail}");
    Folder::new(toml, EXAMPLE_CSV)
}

/// Four lines, then `keys`.
fn serial(port: &str, link: u16, common: u16, keys: &str) -> String {
    format!(
        "protocol = 'iec101'\nserial = '{port}'\nlink_address = {link}\ncommon_address = {common}\n{keys}"
    )
}

/// Three lines, then `keys`.
fn iec104(common: u16, keys: &str) -> String {
    format!("protocol = 'iec104'\ntcp = 'rtu:2404'\ncommon_address = {common}\n{keys}")
}

finding_tests! {
    a_service_takes_a_period_or_never: north("test_every = 'never'\nsync_clock_every = '1h'\ncounters_every = '1m'\ncounter_mode = 'freeze'\nmax_age = '5s'") => ;
    a_period_is_not_zero: north("test_every = '0s'") => "Error opmeter.toml:5: `test_every` must be \"never\", or a duration";
    a_period_is_not_a_switch: north("sync_clock_every = false") => "Error opmeter.toml:5: `sync_clock_every` must be \"never\", or";
    max_age_has_a_unit: north("max_age = 5") => "Error opmeter.toml:5: `max_age` must be a duration";
    a_counter_mode_needs_a_period: north("counter_mode = 'read'") => "Error opmeter.toml:5: `counter_mode` has no effect alone";
    a_counter_mode_is_one_of_two: north("counter_mode = 'D'\ncounters_every = '1m'") => "Error opmeter.toml:5: `counter_mode` must be one of \"read\", \"freeze\"";
    the_overflow_point_may_be_structured: north("overflow_point = '2/15'") => ;
    the_overflow_point_fits_its_width: with_keys("outstation.south", "overflow_point = 65536") => "Error opmeter.toml:10: `overflow_point` must be a whole number from 0 to 65535";
    a_structured_overflow_point_fits_too: with_keys("outstation.south", "overflow_point = '2/6000'") => "Error opmeter.toml:10: `overflow_point` must be";

    a_backup_has_its_own_port: north("backup_tcp = 'a:1'") => ;
    a_backup_may_be_another_address_on_the_same_line: north("backup_serial = '/dev/ttyUSB0'\nbackup_link_address = 2") => ;
    a_backup_is_not_the_main_channel: north("backup_serial = '/dev/ttyUSB0'") => "Error opmeter.toml:5: `backup_serial` leads to a link of `north`";
    a_backup_has_one_port: north("backup_tcp = 'a:1'\nbackup_serial = 'b'") => "Error opmeter.toml:5: `backup_tcp` and `backup_serial` are both";
    a_backup_address_needs_a_port: north("backup_link_address = 2") => "Error opmeter.toml:5: `backup_link_address` has no port";
    a_backup_address_is_not_broadcast: north("backup_link_address = 65535\nbackup_tcp = 'a:1'") => "Error opmeter.toml:5: `backup_link_address` must be a whole number from 0 to 65534";
    a_backup_is_not_the_link_of_another: both(&serial("a", 1, 1, ""), &serial("b", 1, 1, "backup_serial = 'a'")) => "Error opmeter.toml:15: `backup_serial` leads to a link of `north`";
    stations_on_a_link_agree_on_its_backup: both(&serial("a", 1, 1, ""), &serial("a", 1, 2, "backup_serial = 'b'")) => "Error opmeter.toml:15: `backup_serial` differs";

    a_balanced_link_needs_no_address: both("protocol = 'iec101'\nserial = 'a'\ncommon_address = 1\nbalanced = true\nlink_address_size = 0", &iec104(1, "")) => ;
    an_unbalanced_link_does: north("link_address_size = 0") => "Error opmeter.toml:5: `link_address_size` must be a whole number from 1 to 2";
    a_balanced_line_has_one_link: both(&serial("a", 1, 1, "balanced = true"), &serial("a", 2, 1, "balanced = true")) => "Error opmeter.toml:12: `serial` is also the port of `north`";
    stations_on_a_line_agree_on_balanced: both(&serial("a", 1, 1, ""), &serial("a", 1, 2, "balanced = true")) => "Error opmeter.toml:15: `balanced` differs";
    fail_after_outlasts_the_link_test: north("fail_after = '1s'\nbalanced = true") => "Error opmeter.toml:5: `fail_after` must be over 1 s";

    a_connection_carries_several_common_addresses: both(&iec104(1, ""), &iec104(2, "")) => ;
    a_connection_carries_each_common_address_once: both(&iec104(1, ""), &iec104(1, "")) => "Error opmeter.toml:12: `common_address` is that of `north`";
    stations_on_a_connection_agree_on_its_timers: both(&iec104(1, ""), &iec104(2, "t3 = '9s'")) => "Error opmeter.toml:13: `t3` differs";
    iec_104_has_no_serial_keys: both(&iec104(1, "baud = 9600"), &iec104(2, "")) => "Error opmeter.toml:8: unknown key `baud`";
    an_iec_104_backup_is_another_server: both(&iec104(1, "backup_tcp = 'rtu:2404'"), &serial("a", 1, 1, "")) => "Error opmeter.toml:8: `backup_tcp` leads to a link";

    two_bits_of_an_address_are_two_sources: Folder::new(EXAMPLE_TOML, edit(&edit(EXAMPLE_CSV, "2/2000", "2/4000.0"), "south:1,", "north:2/4000.31,")) => ;
    a_bit_read_twice_is_a_warning: Folder::new(EXAMPLE_TOML, edit(&edit(EXAMPLE_CSV, "2/2000", "7.3"), "south:1,", "north:7.3,")) => "Warning points.csv:8: line 7 reads the same source";
    a_bit_is_below_32: with_csv("south:1,", "south:1.32,") => "Error points.csv:8: Source \"south:1.32\" must end in a bit from 0 to 31";
    a_full_stop_needs_a_bit: with_csv("south:1,", "south:1.,") => "Error points.csv:8: Source \"south:1.\" must end in a bit";
    only_a_binary_reads_a_bit: with_csv("south:20001", "south:20001.0") => "Error points.csv:14: Source \"south:20001.0\" names a bit";
}
