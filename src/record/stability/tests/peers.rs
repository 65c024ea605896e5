//! Changes of the peer (D16).

use super::*;

impl Bridge {
    /// Takes 2 s, and stays for `millis`. The first peer has port 0.
    fn move_to(&mut self, port: u16, millis: i64) {
        self.lose();
        self.run(2 * SECOND);
        self.history.far_end = Peer { port, ..Peer::default() }.into();
        self.connect();
        self.run(millis);
    }

    fn report_of(&self, port: u16) -> Report {
        self.history.timeline_of(&self.now, |far_end| far_end.port == port).report(None)
    }
}

#[test]
fn d16_the_48_hours_start_again_with_a_new_peer() {
    let mut bridge = Bridge::connected();
    bridge.run(50 * HOUR);
    assert_eq!((bridge.report_of(0).verdict, bridge.report_of(1).start), (Verdict::Pass, None));
    bridge.move_to(1, 48 * HOUR - 1);
    let report = bridge.report_of(1);
    let connected = Timestamp(START.0 + 50 * HOUR + 2 * SECOND);
    assert_eq!((report.verdict, report.start, report.disconnects), (Verdict::Running, Some(connected), 0));
    bridge.run(1);
    assert_eq!(bridge.report_of(1).verdict, Verdict::Pass);
}

#[test]
fn d16_a_detour_is_one_disconnect_of_its_whole_length_and_keeps_what_came_before() {
    for (away_s, verdict) in [(27, Verdict::Pass), (28, Verdict::Fail)] {
        let mut bridge = Bridge::connected();
        bridge.run(50 * HOUR);
        bridge.move_to(1, away_s * SECOND);
        assert_eq!(bridge.report_of(0).gaps[0].end, None);
        bridge.restart();
        bridge.move_to(2, away_s * SECOND);
        bridge.move_to(0, HOUR);
        let report = bridge.report_of(0);
        assert_eq!((report.verdict, report.disconnects), (verdict, 1));
        assert_eq!(report.gaps[0].length_ms, (2 * away_s + 6) * SECOND);
        assert_eq!(report.gaps[0].cause, "lost; then the uplink was connected elsewhere");
    }
}
