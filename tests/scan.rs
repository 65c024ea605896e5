//! `opmeter scan`, as a user runs it.
#![cfg(test)]

use std::cell::RefCell;
use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Command, Output, Stdio};

use opmeter::host::clock::Now;
use opmeter::protocol::iec60870::asdu::{Element, Quality, TypeId, Widths};
use opmeter::protocol::iec60870::ft12::AddressSize;
use opmeter::tools::simulate::outstation::{
    Application, Line, Outstation, Point, Reporting, Settings, listen,
};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    command.args(args).env_clear();
    command
}

fn json_of(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
}

/// A terminal server, with link 2 and common address 300 in octets of 1, 2, 2 and 2. Gives its address.
fn terminal_server() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(|| {
        let mut application = Application::new(Settings::new(Widths::new(2, 2, 2).unwrap(), 300));
        let quality = Quality::GOOD;
        for (ioa, type_id, element) in [
            (1, TypeId::DOUBLE, Element::Double { state: 2, quality }),
            (101, TypeId::SCALED, Element::Scaled { count: -1234, quality }),
            (102, TypeId::FLOAT, Element::Float { value: 49.98, quality: Quality::INVALID }),
            (201, TypeId::STEP, Element::Step { position: 9, in_transit: false, quality }),
        ] {
            application.add(Now::read(), ioa, Point::new(type_id, element, Reporting::Never)).unwrap();
        }
        let line = RefCell::new(Line::new(AddressSize::One, [Outstation::simulated(2, application)]));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async { listen(&line, listener.try_into().unwrap()).await })
    });
    address
}

#[test]
fn what_it_prints_pastes_into_a_starter_site_and_passes_check_once_named_and_scaled() {
    let address = terminal_server();
    let scan = command(&["scan", &address]).output().unwrap();
    assert!(scan.status.success(), "{scan:?}");
    let text = String::from_utf8(scan.stdout).unwrap();
    let between =
        |text: &str, from, to| text.get(text.find(from).unwrap()..text.find(to).unwrap()).unwrap().to_owned();
    let (toml, csv) =
        (between(&text, "[outstation.", "For points.csv"), between(&text, "Binary Inputs", "note:"));
    let expected = format!(
        "[outstation.plant]\nprotocol = 'iec101'\ntcp = '{address}'\nprofile = 'eskom'\ncause_size = 2\n\
         link_address = 2\ncommon_address = 300"
    );
    assert_eq!(toml.parse::<toml::Table>().unwrap(), expected.parse().unwrap());
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("101 scaled (11) -1234 102 float (13) 49.98 invalid"), "{text}");
    assert!(text.contains("any baud and parity fit") && text.contains("--all"), "{text}");

    let folder = TempDir::new().unwrap();
    assert!(command(&["init", "."]).current_dir(&folder).output().unwrap().status.success());
    let (config, points) = (folder.path().join("opmeter.toml"), folder.path().join("points.csv"));
    let (starter, list) = (fs::read_to_string(&config).unwrap(), fs::read_to_string(&points).unwrap());
    fs::write(config, starter.replace(&between(&starter, "[outstation.plant]", "# The points"), &toml))
        .unwrap();
    let check = |rows: &str| {
        fs::write(&points, format!("{}{rows}", list.split_once("Binary Inputs").unwrap().0)).unwrap();
        json_of(&command(&["check", "--json"]).current_dir(&folder).output().unwrap())
    };
    assert_eq!(check(&csv)["ok"], false);
    let names = [(1700, "BREAKER"), (1000, "ACTIVE POWER"), (1001, "VOLTAGE"), (1900, "TAP POSITION")];
    let named = names.iter().fold(csv, |csv, (address, name)| {
        csv.replace(&format!("\n{address},,,"), &format!("\n{address},B-1 {name},B-1,"))
    });
    assert_eq!(check(&named)["ok"], false, "raw counts would be sent");
    let report = check(&named.replace("CHANGE", "0.01"));
    assert_eq!(report["ok"], true, "{report}");
}

#[test]
fn ctrl_c_prints_what_is_known_so_far() {
    let mut scan = command(&["scan", &terminal_server(), "--all", "--json", "--protocol", "iec101"]);
    let mut scan = scan.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let progress = BufReader::new(scan.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut later = progress.skip_while(|line| !line.contains("Link 2 answers"));
    assert!(later.any(|line| line.contains("more if nothing answers")));
    kill_process(Pid::from_child(&scan), Signal::INT).unwrap();
    let output = scan.wait_with_output().unwrap();
    let report = json_of(&output);
    assert_eq!((output.status.code(), &report["finished"]), (Some(1), &json!(false)));
    assert_eq!(report["outstations"][0]["points"][1]["raw"], -1234);
}

#[test]
fn silence_is_a_finding_with_advice() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let args = ["scan", &address, "--link-address", "1-2", "--reply-timeout", "20ms", "--json"];
    let output = command(&args).output().unwrap();
    let report = json_of(&output);
    assert_eq!((output.status.code(), &report["outstations"]), (Some(1), &json!([])));
    assert!(report["notes"][0].as_str().unwrap().starts_with("Nothing answered"), "{report}");
}

#[test]
fn bad_input_says_how_to_mend_it() {
    let folder = TempDir::new().unwrap();
    fs::File::create(folder.path().join("held")).unwrap();
    let held = fs::File::open(folder.path().join("held")).unwrap();
    held.lock_shared().unwrap();
    for (args, status, advice) in [
        (&["ttyUSB0"][..], 2, "a path like"),
        (&["./tty", "--protocol", "iec104"], 2, "HOST:PORT"),
        (&["./tty", "--link-address", "9-3"], 2, "a range like"),
        (&["./tty", "--link-address", "300", "--link-address-size", "1"], 2, "does not fit"),
        (&["./tty"], 1, "plugged in"),
        (&["./held"], 1, "stop the other program"),
    ] {
        let output = command(&["scan"]).args(args).current_dir(&folder).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(advice), "{output:?}");
    }
}
