use super::*;

/// `south` moves to the serial port of `north`, with these keys from line 12.
fn sharing(keys: &str) -> Folder {
    let old = "tcp = \"127.0.0.1:4001\"\nprofile = \"eskom\"\nlink_address = 7\ncommon_address = 7";
    with_toml(old, &format!("serial = '/dev/ttyUSB0'\n{keys}"))
}

fn appended(lines: &str) -> Folder {
    Folder::new(format!("{EXAMPLE_TOML}{lines}"), EXAMPLE_CSV)
}

finding_tests! {
    an_unknown_key_suggests_the_nearest: with_keys("outstation.north", "buad = 9600")
        => "Error opmeter.toml:5: unknown key `buad` in [outstation.north]; did you mean `baud`?";
    a_key_like_no_other_lists_the_known_ones: with_keys("http", "colour = 1")
        => "Error opmeter.toml:3: unknown key `colour` in [http]; remove it, or use one of listen, point_metrics";
    an_unknown_table_suggests_the_nearest: appended("[uplinks.x]")
        => "Error opmeter.toml:25: unknown key `uplinks`; did you mean `uplink`?";
    a_key_of_the_other_protocol_is_unknown: with_keys("uplink.vpn", "host = 'a'")
        => "Error opmeter.toml:21: unknown key `host` in [uplink.vpn]";
    a_missing_key_is_reported_at_its_table: with_toml("link_address = 7\n", "")
        => "Error opmeter.toml:9: `link_address` is missing from [outstation.south]; add it";
    a_site_needs_an_outstation_and_an_uplink: Folder::new("", "")
        => "Error opmeter.toml: there is no outstation", "Error opmeter.toml: there is no uplink";
    a_table_needs_a_name: appended("[uplink]\nport = 1") => "Error opmeter.toml:26: this key belongs to no uplink";
    a_name_is_plain: appended("[uplink.'a b']") => "Error opmeter.toml:25: the name of an uplink is";
    names_differ_by_more_than_case: appended("[uplink.VPN]") => "Error opmeter.toml:25: `VPN` and `vpn` count as";
    an_array_of_tables_is_not_a_table: with_toml("[http]", "[[http]]") => "Error opmeter.toml:2: `http` must be a table";

    each_line_of_bad_syntax_is_reported: with_keys("http", "a = \nb = 1\nc = 5s")
        => "Error opmeter.toml:3: not valid TOML", "Error opmeter.toml:5: not valid TOML";
    a_repeated_key_is_reported: with_keys("http", "listen = 'a'") => "Error opmeter.toml:4: not valid TOML (duplicate key)";

    an_outstation_needs_a_port: with_toml("serial = \"/dev/ttyUSB0\"", "") => "Error opmeter.toml:4: `serial` or `tcp` is missing";
    an_outstation_has_one_port: with_keys("outstation.north", "tcp = 'a:1'") => "Error opmeter.toml:5: `tcp` and `serial` are both";
    a_terminal_server_needs_a_port_number: with_toml(":4001", "") => "Error opmeter.toml:11: `tcp` must be a host and a port";
    a_profile_is_one_of_four: with_toml("eskom", "escom")
        => "Error opmeter.toml:12: `profile` must be one of \"ofto\", \"enel\", \"endesa\", \"eskom\"";
    a_link_address_fits_its_width: with_toml("link_address = 7", "link_address = 255")
        => "Error opmeter.toml:13: `link_address` must be a whole number from 0 to 254, since `link_address_size` is 1";
    a_common_address_is_not_broadcast: with_toml("common_address = 7", "common_address = 65535")
        => "Error opmeter.toml:14: `common_address` must be a whole number from 1 to 65534";
    a_width_is_one_of_the_standards: with_keys("outstation.north", "ioa_size = 4")
        => "Error opmeter.toml:5: `ioa_size` must be a whole number from 1 to 3";
    a_time_zone_must_exist: with_keys("outstation.north", "timezone = 'London'") => "Error opmeter.toml:5: `timezone` must be";
    d3_fail_after_over_5_s_is_a_warning: with_keys("outstation.north", "fail_after = '5001ms'")
        => "Warning opmeter.toml:5: `fail_after` is over the 5 s";
    d3_fail_after_of_5_s_is_not: with_keys("outstation.north", "fail_after = '5s'") => ;
    fail_after_outlasts_the_poll_interval: with_keys("outstation.north", "fail_after = '2s'\npoll_interval = '2s'")
        => "Error opmeter.toml:5: `fail_after` must be longer than `poll_interval`";
    an_unused_outstation_is_a_warning: appended("[outstation.x]\nprotocol = 'iec101'\ntcp = '[::1]:1'\nlink_address = 1\ncommon_address = 1")
        => "Warning opmeter.toml:25: no point is read from outstation `x`";

    stations_on_a_line_may_differ_in_link_settings: sharing("link_address = 2\ncommon_address = 1\nrepeats = 1") => ;
    stations_on_a_line_agree_on_it: sharing("baud = 1200\nlink_address = 2\ncommon_address = 2")
        => "Error opmeter.toml:12: `baud` differs between `north` and `south`, which share a line";
    stations_on_a_link_agree_on_widths: sharing("ioa_size = 2\nlink_address = 1\ncommon_address = 2")
        => "Error opmeter.toml:12: `ioa_size` differs between `north` and `south`, which share a link";
    a_link_carries_several_common_addresses: sharing("link_address = 1\ncommon_address = 2") => ;
    a_link_carries_each_common_address_once: sharing("link_address = 1\ncommon_address = 1")
        => "Error opmeter.toml:13: `common_address` is that of `north`";

    m4_keep_alive_is_at_least_10_s: with_keys("uplink.neso", "keep_alive = '9s'")
        => "Error opmeter.toml:16: `keep_alive` must be a duration with its unit, from \"10s\" to \"60s\"";
    m4_keep_alive_is_at_most_60_s: with_keys("uplink.neso", "keep_alive = '61s'") => "Error opmeter.toml:16: `keep_alive` must";
    keep_alive_is_whole_seconds: with_keys("uplink.neso", "keep_alive = '10.5s'") => "Error opmeter.toml:16: `keep_alive` must be a whole";
    a_host_is_not_a_url: with_toml("localhost", "mqtts://localhost:8883") => "Error opmeter.toml:18: `host` must be a host name";
    m3_one_connection_per_id: appended("[uplink.b]\nhost = 'LOCALHOST'\nprotocol = 'mqtt'\npoints = 'points.csv'\npassword_file = 'password'")
        => "Error opmeter.toml:26: `host` already gets client id rtu5 from [uplink.neso]";
    d14_t2_is_below_t1: with_keys("uplink.vpn", "t2 = '15s'") => "Error opmeter.toml:21: `t2` (15s) must be shorter than `t1` (15s)";
    d14_the_default_t2_counts_too: with_keys("uplink.vpn", "t1 = '5s'") => "Error opmeter.toml:21: `t2` (10s) must be shorter";
    w_above_k_is_a_warning: with_keys("uplink.vpn", "k = 4") => "Warning opmeter.toml:21: `w` (8) is above `k` (4)";
    i4_float_analogues_are_a_warning: with_keys("uplink.vpn", "analogues = 'float'") => "Warning opmeter.toml:21: `analogues` is not";
    d15_allow_is_required: with_toml("allow = [\"127.0.0.1/32\"]", "") => "Error opmeter.toml:20: `allow` is missing";
    d15_allow_is_not_empty: with_toml("\"127.0.0.1/32\"", "") => "Error opmeter.toml:24: `allow` must be a list";
    d15_a_network_with_host_bits_is_ambiguous: with_toml("/32", "/8") => "Error opmeter.toml:24: `allow` must be a list";
    d15_allowing_anyone_is_a_warning: with_toml("127.0.0.1/32", "0.0.0.0/0") => "Warning opmeter.toml:24: `allow` lets anyone";
    two_listeners_cannot_share_a_port: with_toml("127.0.0.1:9404", "0.0.0.0:2404")
        => "Error opmeter.toml:23: `listen` uses the port of [http]";
    a_missing_list_is_reported_where_it_is_named: with_toml("points.csv", "none.csv")
        => "Error opmeter.toml:17: `points` names none.csv, which cannot be read";

    every_file_is_reported_in_one_pass: Folder::new(
        edit(&edit(EXAMPLE_TOML, "/32", "/33"), "link_address = 1", "link_address = -1"),
        edit(&edit(EXAMPLE_CSV, "0.025", "0.25"), "south:1,", "sooth:1,"),
    ) => "Error opmeter.toml:7:", "Error opmeter.toml:24:", "Error points.csv:8:", "Error points.csv:15:";
}

#[test]
fn a_duration_has_a_unit_and_is_bounded() {
    for value in ["20", "'20'", "'-20s'", "'0s'", "'49h'", "'99999999999999999999h'", "'0:20'", "true"] {
        let folder = with_keys("uplink.vpn", &format!("t3 = {value}"));
        assert_findings(&folder, &["Error opmeter.toml:21: `t3` must be a duration with its unit"]);
    }
}

#[test]
fn a_word_processors_habits_are_named() {
    for (value, cause) in
        [("“state”", "curly quotes"), ("\u{a0}\"state\"", "non-breaking"), ("\"C:\\data\"", "slashes")]
    {
        let findings = with_toml("\"state\"", value).findings();
        assert!(
            findings[0].starts_with("Error opmeter.toml:1:") && findings[0].contains(cause),
            "{findings:?}"
        );
    }
}

#[test]
fn one_device_under_two_names_is_refused() {
    let toml =
        edit(&edit(EXAMPLE_TOML, "/dev/ttyUSB0", "tty"), "tcp = \"127.0.0.1:4001\"", "serial = 'by-id'");
    let folder = Folder::new(toml, EXAMPLE_CSV).file("tty", "");
    std::os::unix::fs::symlink("tty", folder.dir.path().join("by-id")).unwrap();
    assert_findings(&folder, &["Error opmeter.toml:11: `serial` is another name for the port of `north`"]);
}

#[test]
fn a_missing_file_is_named() {
    let folder = Folder::example();
    std::fs::remove_file(folder.dir.path().join("opmeter.toml")).unwrap();
    assert_findings(&folder, &["Error opmeter.toml: cannot be read"]);
}
