//! The point list: loading it, metering by it, and exporting it.
#![no_main]

use std::fs;
use std::path::Path;
use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Now;
use opmeter::host::text::is_unprintable;
use opmeter::points::Raw;
use opmeter::service::Metering;
use opmeter::site::Origin;
use opmeter::site::export::{self, Export, NesoFile};
use opmeter::site::{Severity, Site};
use opmeter_fuzz::site;
use tempfile::TempDir;

thread_local! {
    static FOLDERS: [TempDir; 2] =
        [site::MQTT_UPLINK, site::IEC104_UPLINK].map(|uplink| site::folder(&[site::OUTSTATION, uplink].concat()));
}

// The length picks the protocol, so that a seed can be plain text.
fuzz_target!(|csv: &[u8]| FOLDERS.with(|folders| check(folders[csv.len() % 2].path(), csv)));

fn check(folder: &Path, csv: &[u8]) {
    let (config, points) = (folder.join("opmeter.toml"), folder.join("points.csv"));
    replace(&points, csv);
    let loaded = opmeter::site::load(&config, &[]);
    let has_errors = loaded.findings.iter().any(|finding| finding.severity == Severity::Error);
    assert_eq!(loaded.site.is_none(), has_errors, "{:#?}", loaded.findings);
    for finding in &loaded.findings {
        assert!(!finding.to_string().contains(is_unprintable), "{finding:?}");
    }
    let Some(site) = &loaded.site else { return };
    check_metering(site);
    for export in export::load(&config, &[], None).0.iter().flatten() {
        check_export(export, &folder.join("sent.csv"));
    }
}

/// Some file systems write a file out at once if it is truncated.
fn replace(path: &Path, content: &[u8]) {
    fs::remove_file(path).ok();
    fs::write(path, content).unwrap();
}

/// Every row with an address is sent, and within its range whatever is read.
fn check_metering(site: &Site) {
    let (mut now, list) = (Now::virtual_start(), &site.lists[0]);
    assert_eq!(list.points.len(), list.sheet.rows.len(), "a row is left out");
    let mut metering = Metering::new(now, site);
    let mut addresses: Vec<_> = list.sheet.rows.iter().filter_map(|row| row.address).collect();
    addresses.sort_unstable();
    for raw in [Raw::Scaled(i16::MIN), Raw::Float(f32::MAX), Raw::Float(0.0), Raw::Single(true)] {
        for point in &list.points {
            if let Origin::Source(source) = &point.origin {
                site::change(now, &mut metering, source.address, raw);
            }
        }
        now += Duration::from_secs(3);
        site::take_reports(now, &mut metering);
    }
    let mut outbox = site::outbox(now, &mut metering);
    let mut sent: Vec<_> =
        (0..outbox.point_count()).map(|index| outbox.peek(index).unwrap().address).collect();
    sent.sort_unstable();
    assert_eq!(sent, addresses);
}

/// What `export --against` reads of an export is that export.
fn check_export(Export { file, terms, .. }: &Export, path: &Path) {
    let csv = file.to_csv(*terms);
    assert!(!csv.contains(|c| c != '\n' && is_unprintable(c)), "{csv:?}");
    replace(path, csv.as_bytes());
    let (sheet, findings) = opmeter::site::read_sheet(path);
    let sheet = sheet.unwrap_or_else(|| panic!("{csv}{findings:#?}"));
    assert_eq!(export::formula_cells(&sheet), [], "{csv}");
    let again = NesoFile::new(&sheet);
    assert_eq!(again.to_csv(*terms), csv);
    assert_eq!(export::changes(file, &again, *terms), [], "{csv}");
}
