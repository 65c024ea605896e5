use super::*;
use crate::site::{Encoding, UplinkProtocol};

fn set(name: &str, value: &str) -> Folder {
    Folder::example().variable(name, value)
}

#[test]
fn a_variable_overrides_or_adds_a_key_of_any_type() {
    let site = set("OPMETER__UPLINK__NESO__HOST", "example.com")
        .variable("opmeter__Uplink__neso__port", "1883")
        .variable("OPMETER__UPLINK__NESO__DEAD_AFTER", "20s")
        .variable("OPMETER__OUTSTATION__NORTH__SINGLE_CHARACTER", "false")
        .variable("OPMETER__STATE_DIR", "/var/lib/opmeter")
        .variable("OPMETER_LOG", "not a key")
        .site();
    let UplinkProtocol::Mqtt(mqtt) = &site.uplinks[0].protocol else { panic!() };
    assert_eq!((mqtt.host.as_str(), mqtt.port, mqtt.dead_after.as_secs()), ("example.com", 1883, 20));
    assert!(!site.outstations[0].link.single_character);
    assert_eq!(site.state_dir.to_str(), Some("/var/lib/opmeter"));
}

#[test]
fn a_list_is_written_with_commas_or_as_toml() {
    for text in ["192.0.2.7, 2001:db8::/32", "['192.0.2.7', \"2001:db8::/32\"]"] {
        let site = set("OPMETER__UPLINK__VPN__ALLOW", text).site();
        let UplinkProtocol::Iec104(vpn) = &site.uplinks[1].protocol else { panic!() };
        assert_eq!(vpn.allow, ["192.0.2.7/32".parse().unwrap(), "2001:db8::/32".parse().unwrap()]);
    }
}

#[test]
fn a_variable_finds_a_name_with_capitals_and_hyphens() {
    let site = with_toml("uplink.neso", "uplink.Neso-A")
        .variable("OPMETER__UPLINK__NESO_A__ENCODING", "proto3")
        .site();
    let UplinkProtocol::Mqtt(mqtt) = &site.uplinks[0].protocol else { panic!() };
    assert_eq!((site.uplinks[0].name.as_str(), mqtt.encoding), ("Neso-A", Encoding::Proto3));
}

#[test]
fn a_whole_table_can_come_key_by_key_or_inline() {
    let keys =
        [("PROTOCOL", "iec104"), ("POINTS", "points.csv"), ("LISTEN", "127.0.0.1:1"), ("ALLOW", "::1")];
    let by_key = keys.iter().fold(Folder::example(), |folder, (key, value)| {
        folder.variable(&format!("OPMETER__UPLINK__SPARE__{key}"), value)
    });
    let table = "{ protocol = 'iec104', points = 'points.csv', listen = '127.0.0.1:2', allow = ['::1'] }";
    let inline =
        set("OPMETER__UPLINK__SPARE__LISTEN", "127.0.0.1:1").variable("OPMETER__UPLINK__SPARE", table);
    assert_eq!(by_key.site().uplinks[2].name, "spare");
    assert_eq!(by_key.site().uplinks, inline.site().uplinks);
}

finding_tests! {
    a_bad_value_names_its_variable: set("OPMETER__UPLINK__NESO__PORT", "65536")
        => "Error OPMETER__UPLINK__NESO__PORT: `port` must be a whole number from 1 to 65535";
    an_unknown_key_names_its_variable: set("OPMETER__UPLINK__NESO__HSOT", "a")
        => "Error OPMETER__UPLINK__NESO__HSOT: unknown key `hsot` in [uplink.neso]; did you mean `host`?";
    a_variable_names_a_key: set("OPMETER__HTTP__", "a") => "Error OPMETER__HTTP__: names no key";
    a_table_is_not_text: set("OPMETER__HTTP", "a") => "Error OPMETER__HTTP: is not a TOML table";
    two_variables_cannot_set_one_key: set("OPMETER__STATE_DIR", "a").variable("opmeter__state_dir", "b")
        => "Error opmeter__state_dir: sets the same key as OPMETER__STATE_DIR";
}
