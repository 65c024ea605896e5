//! The series of each outstation and uplink.

use super::scrape::{Series, seconds};
use crate::monitor::status::{
    ClockState, OutstationState, OutstationStatus, Proof, UplinkState, UplinkStatus,
};
use crate::record::stability::{DISCONNECTS_ALLOWED, LONGEST_ALLOWED_MS, Report, TOTAL_ALLOWED_MS, Verdict};

const PROOFS: [(&str, Proof); 6] = [
    ("poll", Proof::Poll),
    ("snapshot", Proof::Snapshot),
    ("tag", Proof::Tag),
    ("silence", Proof::Silence),
    ("link", Proof::Link),
    ("none", Proof::None),
];

pub fn outstation(all: &Series<'_>, status: &OutstationStatus) {
    use OutstationState::{Failed, Starting, Up};
    let series = all.with("outstation", &status.name);
    let states = [("starting", Starting), ("up", Up), ("failed", Failed)];
    series.one_of("outstation_state", "1 for the present state.", "state", &states, status.state);
    let proof = status.proof.unwrap_or(Proof::None);
    series.one_of("outstation_proof", "1 for the proof that its values rest on.", "proof", &PROOFS, proof);
    series.counter("outstation_interrogations_total", "General interrogations sent.", status.interrogations);
    series.counter("outstation_polls_total", "Polls on its link.", status.polls);
    series.counter("outstation_timeouts_total", "Requests on its link with no answer.", status.timeouts);
    series.counter("outstation_bad_frames_total", "Damaged frames on its link.", status.bad_frames);
    let is_wrong = status.clock == ClockState::Wrong;
    series.gauge("outstation_clock_wrong", "1 while its clock is judged wrong.", is_wrong);
    if let Some(offset) = status.clock_offset_ms {
        series.gauge("outstation_clock_offset_seconds", "How far its time tags are ahead.", seconds(offset));
    }
    if let Some(standby) = &status.standby {
        series.gauge("outstation_on_backup", "1 while its backup channel is in use.", status.on_backup);
        if let Some(answers) = standby.answers {
            series.gauge("outstation_standby_up", "1 if the channel not in use answers.", answers);
        }
    }
}

pub fn uplink(all: &Series<'_>, status: &UplinkStatus) {
    use UplinkState::{Congested, Down, Up};
    let series = all.with("uplink", &status.name);
    let described = series.with("protocol", &status.protocol).with("list", &status.list);
    described.gauge("uplink_info", "Its protocol and point list, as labels.", 1);
    let states = [("down", Down), ("up", Up), ("congested", Congested)];
    series.one_of("uplink_state", "1 for the present state.", "state", &states, status.state);
    series.counter("uplink_reconnects_total", "Connects after the first.", status.connects.saturating_sub(1));
    series.counter("uplink_values_sent_total", "Values sent.", status.values_sent);
    let help = "Values that a newer one replaced before they could be sent.";
    series.counter("uplink_values_replaced_total", help, status.values_replaced);
    series.gauge("uplink_rejecting", "1 from a rejected message to the next accepted one.", status.rejecting);
    let help = "Messages that an MQTT 5.0 server turned down.";
    series.counter("uplink_messages_rejected_total", help, status.messages_rejected);
    stability(&series, &status.stability);
}

fn stability(series: &Series<'_>, report: &Report) {
    let verdicts = [("running", Verdict::Running), ("pass", Verdict::Pass), ("fail", Verdict::Fail)];
    series.one_of("stability_verdict", "1 for the 48-hour verdict.", "verdict", &verdicts, report.verdict);
    let disconnects = report.disconnects as f64;
    series.gauge("stability_disconnects", "Disconnects in 48 hours.", disconnects);
    series.gauge("stability_longest_seconds", "The longest disconnect in 48 hours.", report.longest_s);
    series.gauge("stability_disconnected_seconds", "Time disconnected in 48 hours.", report.total_s);
    for (allowance, used) in [
        ("longest", report.longest_s / seconds(LONGEST_ALLOWED_MS)),
        ("total", report.total_s / seconds(TOTAL_ALLOWED_MS)),
        ("disconnects", disconnects / DISCONNECTS_ALLOWED as f64),
    ] {
        let help = "The share of an allowance that is used. Over 1 fails.";
        series.with("allowance", allowance).gauge("stability_allowance_used_ratio", help, used);
    }
    if let Some(time) = report.earliest_pass {
        series.time("stability_earliest_pass_timestamp_seconds", "When a pass is first possible.", time);
    }
}

#[cfg(test)]
mod tests {
    use super::super::scrape::Scrape;
    use super::*;

    #[test]
    fn only_the_proof_in_use_is_1_and_its_label_is_its_name_in_the_json() {
        for (_, proof) in PROOFS {
            let (scrape, name) = (Scrape::new(), "north".into());
            let status =
                OutstationStatus { name, proof: Some(proof), interrogations: 12, ..Default::default() };
            outstation(&scrape.series(), &status);
            let text = scrape.render();
            let (in_use, others): (Vec<_>, Vec<_>) = (text.lines())
                .filter_map(|line| line.strip_prefix("opmeter_outstation_proof"))
                .partition(|line| line.ends_with(" 1"));
            assert_eq!(in_use, [format!("{{outstation=\"north\",proof={}}} 1", serde_json::json!(proof))]);
            assert_eq!(others.len(), 5);
            assert!(text.contains("opmeter_outstation_interrogations_total{outstation=\"north\"} 12\n"));
        }
    }
}
