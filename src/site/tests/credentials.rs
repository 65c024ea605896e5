use secrecy::ExposeSecret;

use super::*;
use crate::site::testing::PASSWORD;
use crate::site::{MqttSettings, UplinkProtocol};

const VARIABLE: &str = "OPMETER__UPLINK__NESO__PASSWORD";

fn mqtt(folder: &Folder) -> MqttSettings {
    let UplinkProtocol::Mqtt(mqtt) = folder.site().uplinks.remove(0).protocol else { panic!() };
    mqtt
}

fn with_password(content: impl AsRef<[u8]>) -> Folder {
    Folder::example().file("password", content)
}

fn with_ca(content: impl AsRef<[u8]>) -> Folder {
    with_keys("uplink.neso", "ca_file = 'ca'").file("ca", content)
}

#[test]
fn a_password_file_from_any_editor_gives_the_same_password() {
    let password = format!("{PASSWORD} £");
    for form in windows_forms(&format!("{password} \n\n")) {
        assert_eq!(mqtt(&with_password(form)).password.0.expose_secret(), password);
    }
}

#[test]
fn the_environments_password_wins_and_is_taken_literally() {
    let password = format!("{{ a = '{PASSWORD}' }}");
    let folder = with_toml("\"password\"", "'absent'").variable(VARIABLE, &password);
    assert_eq!(mqtt(&folder).password.0.expose_secret(), password);
}

#[test]
fn a_password_in_the_wrong_place_appears_in_no_finding() {
    let lines =
        ["password = '@'", "password = \"@", "password = @", "pasword = '@'", "@", "@ = 1", "port = '@'"];
    let mut folders = Vec::from(lines.map(|line| with_keys("uplink.neso", &line.replace('@', PASSWORD))));
    folders.extend([
        with_toml("\"password\"", &format!("'{PASSWORD}'")),
        with_toml("localhost", &format!("mqtts://rtu5:{PASSWORD}@localhost")),
        with_toml("points.csv", "password"),
        with_csv("rtu5", PASSWORD),
        with_ca(PASSWORD),
        with_password(format!("rtu5\n{PASSWORD}")),
        Folder::example().variable("OPMETER__UPLINK__NESO__PASWORD", PASSWORD),
        Folder::example().variable("OPMETER__UPLINK__NESO", &format!("{{ password = '{PASSWORD} }}")),
    ]);
    for folder in folders {
        let findings = folder.findings().join("\n");
        assert!(findings.contains("Error") && !findings.contains("abcdefgh"), "{findings}");
    }
    assert!(!format!("{:?}", Folder::example().load()).contains("abcdefgh"));
}

#[test]
fn a_ca_file_is_pem_from_any_editor_or_der() {
    let [a, b] = ["a", "b"].map(|name| rcgen::generate_simple_self_signed([name.to_owned()]).unwrap().cert);
    for form in windows_forms(&format!("Bundle\n{}{}", a.pem(), b.pem())) {
        assert_eq!(mqtt(&with_ca(form)).trusted, Some(vec![a.der().clone(), b.der().clone()]));
    }
    assert_eq!(mqtt(&with_ca(a.der())).trusted, Some(vec![a.der().clone()]));
}

finding_tests! {
    m3_a_password_of_55_characters_is_a_warning: with_password("x".repeat(55))
        => "Warning opmeter.toml:19: `password_file` gives a password under NESO's 56 characters";
    m3_a_password_of_56_characters_is_not: with_password("x".repeat(56)) => ;
    an_empty_password_is_refused: with_password("\r\n") => "Error opmeter.toml:19: `password_file` must give the password alone";
    a_password_is_required: with_toml("password_file = \"password\"", "")
        => "Error opmeter.toml:15: `password_file` is missing from [uplink.neso]; add it, or set OPMETER__UPLINK__NESO__PASSWORD";
    a_missing_password_file_is_refused: with_toml("\"password\"", "'absent'")
        => "Error opmeter.toml:19: `password_file` names a file that cannot be read";
    a_password_may_not_be_in_the_toml: with_keys("uplink.neso", "password = 'a'") => "Error opmeter.toml:16: `password` may not be";
    a_missing_ca_file_is_refused: with_keys("uplink.neso", "ca_file = 'ca'")
        => "Error opmeter.toml:16: `ca_file` names ca, which cannot be read";
    an_empty_ca_file_is_refused: with_ca("") => "Error opmeter.toml:16: `ca_file` names ca, which holds no certificate";
    a_damaged_certificate_is_refused: with_ca("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n")
        => "Error opmeter.toml:16: `ca_file` names ca, which holds no certificate";
}
