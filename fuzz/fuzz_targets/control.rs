//! Requests to the control socket, one a line, and what the overrides among them do to the database.
#![no_main]

use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Now;
use opmeter::monitor::control::{MAX_REASON, Request};
use opmeter::points::{Database, Override};
use opmeter::service::Metering;
use opmeter::site::nearest;
use opmeter_fuzz::site;
use serde_json::Value;

fuzz_target!(|lines: &[u8]| {
    let mut now = Now::virtual_start();
    let mut metering = Metering::new(now, &site::load([site::OUTSTATION, site::IEC104_UPLINK].concat()));
    for line in lines.split_inclusive(|&byte| byte == b'\n') {
        let Ok(request) = Request::parse(line) else { continue };
        let written = serde_json::to_vec(&request).unwrap();
        assert_eq!(Request::parse(&written).as_ref(), Ok(&request));
        if let (Ok(Value::Object(given)), Ok(kept)) =
            (serde_json::from_slice(line), serde_json::to_value(&request))
        {
            assert!(given.keys().all(|key| kept.get(key).is_some()), "a field is dropped in silence");
        }
        apply(now, request, &mut metering.database);
        now += Duration::from_secs(1);
        metering.database.take_expired_overrides(now);
        site::take_reports(now, &mut metering);
        assert!(metering.database.override_statuses(now).len() <= metering.database.sub_unit_names().count());
    }
});

fn apply(now: Now, request: Request, database: &mut Database) {
    match request {
        Request::SetOverride { name, value, duration_ms, reason } => {
            assert!(reason.as_ref().is_none_or(|reason| reason.chars().count() <= MAX_REASON));
            let expires = duration_ms.map(|ms| now.wall + Duration::from_millis(ms));
            match database
                .set_override(now, Override { name: name.clone(), value, set: now.wall, expires, reason })
            {
                Ok(set) => {
                    assert!(
                        (-150.0..=150.0).contains(&set.value)
                            && database.sub_unit_names().any(|it| it == set.name)
                    );
                    let answer = serde_json::to_vec(&set).unwrap();
                    assert_eq!(serde_json::from_slice::<Override>(&answer).unwrap(), set);
                }
                Err(_) => _ = nearest(&name, database.sub_unit_names()),
            }
        }
        Request::ClearOverride { name } => {
            database.clear_override(now, &name);
            assert_eq!(database.clear_override(now, &name), None);
        }
        _ => {}
    }
}
