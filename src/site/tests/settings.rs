use std::time::Duration;

use super::*;
use crate::protocol::iec60870::timers::Timers;
use crate::site::{AnalogueType, Encoding, MqttVersion, Outstation, Parity, Port, UplinkProtocol};

fn outstation(keys: &str) -> Outstation {
    let toml = edit(EXAMPLE_TOML, "profile = \"eskom\"", keys);
    Folder::new(toml, EXAMPLE_CSV).site().outstations.remove(1)
}

fn octets(station: &Outstation) -> [usize; 4] {
    let widths = station.widths;
    [station.line.link_address_size.octets(), widths.cause(), widths.common_address(), widths.ioa()]
}

#[test]
fn each_profile_has_its_utilitys_defaults() {
    for (keys, widths, parity, timeout, repeats, poll, e5, zone, zero_tap) in [
        ("", [2, 1, 2, 3], Parity::Even, 500, 3, 100, true, "UTC", true),
        ("profile = 'ofto'", [2, 1, 2, 3], Parity::Even, 500, 3, 100, true, "UTC", true),
        ("profile = 'enel'", [2, 1, 2, 2], Parity::None, 1000, 3, 500, false, "Europe/London", false),
        ("profile = 'endesa'", [2, 1, 2, 2], Parity::Even, 1000, 3, 100, true, "Europe/London", false),
        ("profile = 'eskom'", [1, 1, 2, 2], Parity::Even, 1000, 5, 100, true, "UTC", false),
        ("profile = 'Eskom'\nbaud = 19200", [1, 1, 2, 2], Parity::Even, 500, 5, 100, true, "UTC", false),
    ] {
        let station = outstation(keys);
        let link = station.link;
        assert_eq!(
            (octets(&station), station.line.parity, station.line.stop_bits),
            (widths, parity, 1),
            "{keys}"
        );
        assert_eq!((link.reply_timeout.as_millis(), link.repeats), (timeout, repeats), "{keys}");
        assert_eq!((link.poll_interval.as_millis(), link.single_character), (poll, e5), "{keys}");
        assert_eq!(
            (station.timezone.iana_name(), station.zero_tap_is_unknown),
            (Some(zone), zero_tap),
            "{keys}"
        );
        assert_eq!((station.fail_after.as_secs(), station.interrogate_every.as_secs()), (4, 1800), "{keys}");
    }
}

#[test]
fn every_default_of_a_profile_can_be_set() {
    let station = outstation(
        "baud = 1_200\nparity = 'odd'\nstop_bits = 2\nlink_address_size = 1\ncause_size = 2\n\
         common_address_size = 1\nioa_size = 0x2\ntimezone = 'Europe/Rome'\nreply_timeout = '1.5s'\nrepeats = 0\n\
         poll_interval = '0ms'\nsingle_character = false\nfail_after = '3 s'\ninterrogate_every = '1h'\nbalanced = false",
    );
    let (line, link) = (station.line, station.link);
    assert_eq!(
        (line.baud, line.parity, line.stop_bits, octets(&station)),
        (1200, Parity::Odd, 2, [1, 2, 1, 2])
    );
    assert_eq!((link.reply_timeout.as_millis(), link.repeats, link.poll_interval), (1500, 0, Duration::ZERO));
    assert_eq!((link.single_character, station.timezone.iana_name()), (false, Some("Europe/Rome")));
    assert_eq!((station.fail_after.as_secs(), station.interrogate_every.as_secs()), (3, 3600));
}

#[test]
fn the_example_takes_nesos_defaults_and_paths_start_at_its_folder() {
    let folder = Folder::example();
    assert_findings(&folder, &[]);
    let site = folder.site();
    assert_eq!(site.state_dir, folder.dir.path().join("state"));
    assert_eq!(site.http.map(|http| http.listen), "127.0.0.1:9404".parse().ok());
    assert_eq!(site.outstations[0].channel.port, Port::Serial("/dev/ttyUSB0".into()));
    assert_eq!((site.outstations[0].line.baud, site.outstations[1].channel.link_address), (9600, 7));
    let [UplinkProtocol::Mqtt(mqtt), UplinkProtocol::Iec104(vpn)] = [0, 1].map(|n| &site.uplinks[n].protocol)
    else {
        panic!("{:?}", site.uplinks)
    };
    assert_eq!((mqtt.port, mqtt.client_id.as_str(), mqtt.trusted.is_none()), (8883, "rtu5", true));
    assert_eq!((mqtt.version, mqtt.encoding), (MqttVersion::V311, Encoding::Json));
    assert_eq!((mqtt.keep_alive.as_secs(), mqtt.dead_after.as_secs()), (10, 10));
    assert_eq!((vpn.common_address, vpn.timers, vpn.analogues), (5, Timers::default(), AnalogueType::Scaled));
}

#[test]
fn i1_every_timer_is_settable() {
    let site = with_keys("uplink.vpn", "t0 = '4s'\nt1 = '3s'\nt2 = '2s'\nt3 = '1m'\nk = 6\nw = 5").site();
    let UplinkProtocol::Iec104(vpn) = &site.uplinks[1].protocol else { panic!() };
    let [t0, t1, t2, t3] = [4, 3, 2, 60].map(Duration::from_secs);
    assert_eq!(vpn.timers, Timers { t0, t1, t2, t3, k: 6, w: 5 });
}

#[test]
fn mqtt_takes_its_other_version_and_encoding() {
    let site = with_keys("uplink.neso", "version = '5.0'\nencoding = 'proto3'\nkeep_alive = '1m'").site();
    let UplinkProtocol::Mqtt(mqtt) = &site.uplinks[0].protocol else { panic!() };
    assert_eq!(
        (mqtt.version, mqtt.encoding, mqtt.keep_alive.as_secs()),
        (MqttVersion::V5, Encoding::Proto3, 60)
    );
}

#[test]
fn uplinks_share_a_list_only_if_they_name_the_same_file() {
    let lists = |folder: Folder| {
        let site = folder.site();
        (site.lists.len(), site.uplinks.iter().map(|up| site.lists[up.list].casdu).collect::<Vec<_>>())
    };
    assert_eq!(lists(with_toml("points.csv", "./points.csv")), (1, vec![5, 5]));
    let other = edit(EXAMPLE_CSV, "rtu5", "rtu6");
    assert_eq!(lists(with_toml("points.csv", "other.csv").file("other.csv", other)), (2, vec![6, 5]));
}

#[test]
fn toml_from_a_windows_editor_reads_like_a_clean_file() {
    let text = edit(EXAMPLE_TOML, "\"state\"", "\"état\" # £");
    let clean = Folder::new(&text, EXAMPLE_CSV).site();
    for form in windows_forms(&text) {
        let site = Folder::new(form, EXAMPLE_CSV).site();
        assert!(site.state_dir.ends_with("état"));
        assert_eq!((&site.outstations, &site.uplinks), (&clean.outstations, &clean.uplinks));
    }
}

#[test]
fn d8_a_restored_value_may_be_an_hour_old_unless_set() {
    let with = |age: &str| with_toml("state_dir", &format!("restored_value_max_age = '{age}'\nstate_dir"));
    assert_eq!(Folder::example().site().restored_value_max_age, Duration::from_secs(3600));
    assert_eq!(with("10m").site().restored_value_max_age, Duration::from_secs(600));
    assert_findings(&with("8761h"), &["Error opmeter.toml:1: `restored_value_max_age` must be a duration"]);
}
