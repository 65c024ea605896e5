//! The report as one page.

use std::io;
use std::path::Path;

use askama::Template;

use crate::record::stability::utc;
use crate::tools::rehearse::checks::{Mark, seconds};
use crate::tools::rehearse::report::{Report, Verdict};

#[derive(Template)]
#[template(path = "cli/rehearse/page.html")]
struct Page<'a> {
    report: &'a Report,
}

pub fn write(report: &Report, path: &Path) -> io::Result<()> {
    std::fs::write(path, Page { report }.render().map_err(io::Error::other)?)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::host::clock::Now;
    use crate::tools::rehearse::inputs::Declared;
    use crate::tools::rehearse::neso::{Event, MqttServer};
    use crate::tools::rehearse::session::Session;

    #[test]
    fn the_page_gives_a_disconnect_s_true_length_and_has_no_raw_time_or_advice_for_the_operator() {
        let start = Now::virtual_start();
        let mut session = Session::new(start, Duration::from_secs(10), Duration::from_secs(10));
        session.handle(&Event::Connected(start));
        session.handle(&Event::Disconnected { at: start, last_heard: start, cause: "reset".into() });
        let end = start + Duration::from_millis(60_200);
        session.handle(&Event::Connected(end));
        let declared = Declared { casdu: 5, company: None, version: None, points: Vec::new() };
        let mut server = MqttServer::new(Vec::new(), "rtu5", None);
        let report =
            Report::new(end, &declared, ([127, 0, 0, 1], 8883).into(), &session, server.judge_mut(), None);
        let page = Page { report: &report }.render().unwrap();
        assert!(page.contains("60.200 s") && page.contains("2026-01-15 12:00:00"));
        for unwanted in ["T12:0", "--duration", "needs ", "Compare the"] {
            assert!(!page.contains(unwanted), "{unwanted}");
        }
    }
}
