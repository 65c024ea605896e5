//! A site with a point of each kind, and what must hold of all that is metered.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::rc::Rc;

use opmeter::host::clock::Now;
use opmeter::points::{Kind, Raw, Scope, Sent, SourceEvent};
use opmeter::service::Metering;
use opmeter::site::Site;
use opmeter::tools::rehearse::neso::Point;
use opmeter::uplink::neso::{Outbox, Report};
use tempfile::TempDir;

pub const COMMON_ADDRESS: u16 = 5;
/// Those of `POINTS`, and one that can signal lost events.
pub const ADDRESSES: [u32; 9] = [1000, 1001, 1002, 1003, 1700, 1701, 1702, 1900, 9];
pub const PASSWORD: &str = "0123456789-0123456789-0123456789-0123456789-0123456789-0123456789";
const POINTS: &str = include_str!("../seeds/csv/plain.csv");

// No port is ever opened.
pub const OUTSTATION: &str =
    "[outstation.plant]\ncommon_address = 5\nprotocol = 'iec101'\nserial = 'tty'\nlink_address = 1\n";
pub const IEC104_UPLINK: &str = "[uplink.out]\npoints = 'points.csv'\nprotocol = 'iec104'\nlisten = '127.0.0.1:0'\nallow = ['127.0.0.0/30']\n";
pub const MQTT_UPLINK: &str = "[uplink.out]\npoints = 'points.csv'\nprotocol = 'mqtt'\nhost = 'localhost'\npassword_file = 'password'\n";

/// With `opmeter.toml`, `points.csv` and `password`.
pub fn folder(toml: &str) -> TempDir {
    let folder = TempDir::new().expect("a temporary folder");
    for (name, content) in [("opmeter.toml", toml), ("points.csv", POINTS), ("password", PASSWORD)] {
        fs::write(folder.path().join(name), content).expect("room on the disk");
    }
    folder
}

/// Each text is read only once.
pub fn load(toml: String) -> Rc<Site> {
    thread_local!(static SITES: RefCell<HashMap<String, Rc<Site>>> = RefCell::default());
    let read = |toml: &String| {
        let loaded = opmeter::site::load(&folder(toml).path().join("opmeter.toml"), &[]);
        Rc::new(loaded.site.unwrap_or_else(|| panic!("{toml}{:#?}", loaded.findings)))
    };
    SITES.with_borrow_mut(|sites| Rc::clone(sites.entry(toml).or_insert_with_key(read)))
}

/// A change that happens now, with the proof of that.
pub fn change(now: Now, metering: &mut Metering, key: u32, raw: Raw) {
    let station = metering.database.station_id("plant").expect("the site has it");
    let proof = SourceEvent::CompleteTo { scope: Scope::Station, at: now.instant };
    for event in [proof, SourceEvent::Change { key, reading: raw.into(), tag: None, sent: Sent::OnChange }] {
        metering.database.handle_event(now, station, event);
    }
    metering.handle_timeout(now);
}

pub fn outbox(now: Now, metering: &mut Metering) -> Outbox<'_> {
    metering.handle_timeout(now);
    metering.outbox(now, metering.view.outbox_id("out").expect("the site has it"))
}

/// What the uplink would send now.
pub fn take_reports(now: Now, metering: &mut Metering) -> Vec<Report> {
    let mut outbox = outbox(now, metering);
    outbox.set_flowing(true);
    let reports: Vec<_> = std::iter::from_fn(|| outbox.pop()).collect();
    for report @ Report { kind, range, value, time, .. } in &reports {
        assert!(range.contains(*value) && value.to_bits() != (-0.0f64).to_bits(), "{report:?}");
        assert!(!kind.is_binary() || [0.0, 1.0].contains(value), "{report:?}");
        assert!(*kind != Kind::Step || value.fract() == 0.0, "{report:?}");
        assert!((0..=60_000).contains(&now.wall.millis_since(*time)), "{report:?} at {}", now.wall);
    }
    reports
}

/// `POINTS`, as NESO knows them.
pub fn declared() -> Vec<Point> {
    let mut points: Vec<_> =
        (1000..=1002).map(|at| Point::analogue(at, "POWER", "MW", -150.0, 150.0)).collect();
    points.push(Point::analogue(1003, "VOLTAGE", "KV", 0.0, 500.0));
    points.extend((1700..=1702).map(|at| Point::binary(at, "SWITCH")));
    points.push(Point::step(1900, "TAP POSITION", 0.0, 16.0));
    points
}
