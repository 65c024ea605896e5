//! Requests to the control socket, one a line, and what the overrides among them do to the meter.
#![no_main]

use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Now;
use opmeter::monitor::control::{MAX_REASON, Request};
use opmeter::points::{Meter, Override};
use opmeter::site::nearest;
use opmeter_fuzz::site;
use serde_json::Value;

fuzz_target!(|lines: &[u8]| {
    let mut now = Now::virtual_start();
    let mut meter = site::meter(now, &site::load([site::OUTSTATION, site::IEC104_UPLINK].concat()));
    for line in lines.split_inclusive(|&byte| byte == b'\n') {
        let Ok(request) = Request::parse(line) else { continue };
        let written = serde_json::to_vec(&request).unwrap();
        assert_eq!(Request::parse(&written).as_ref(), Ok(&request));
        if let (Ok(Value::Object(given)), Ok(kept)) =
            (serde_json::from_slice(line), serde_json::to_value(&request))
        {
            assert!(given.keys().all(|key| kept.get(key).is_some()), "a field is dropped in silence");
        }
        apply(now, request, &mut meter);
        now += Duration::from_secs(1);
        meter.take_expired_overrides(now);
        site::take_reports(now, &mut meter);
        assert!(meter.override_statuses(now).len() <= meter.member_names().count());
    }
});

fn apply(now: Now, request: Request, meter: &mut Meter) {
    match request {
        Request::SetOverride { name, value, duration_ms, reason } => {
            assert!(reason.as_ref().is_none_or(|reason| reason.chars().count() <= MAX_REASON));
            let expires = duration_ms.map(|ms| now.wall + Duration::from_millis(ms));
            match meter
                .set_override(now, Override { name: name.clone(), value, set: now.wall, expires, reason })
            {
                Ok(set) => {
                    assert!(
                        (-150.0..=150.0).contains(&set.value)
                            && meter.member_names().any(|it| it == set.name)
                    );
                    let answer = serde_json::to_vec(&set).unwrap();
                    assert_eq!(serde_json::from_slice::<Override>(&answer).unwrap(), set);
                }
                Err(_) => _ = nearest(&name, meter.member_names()),
            }
        }
        Request::ClearOverride { name } => {
            meter.clear_override(now, &name);
            assert_eq!(meter.clear_override(now, &name), None);
        }
        _ => {}
    }
}
