# Alerts for opmeter, described in docs/monitoring.md. Scrape it every 5 s, as the job "opmeter".
groups:
  - name: opmeter
    # One disconnect may last only 60 s.
    interval: 5s
    rules:
      - alert: OpmeterUnreachable
        expr: up{job="opmeter"} == 0 or absent(up{job="opmeter"})
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "Prometheus cannot reach the bridge"
          description: "If it has stopped, NESO gets nothing, and 60 s fails the stability test. Run `opmeter health`."

      - alert: OpmeterUplinkDown
        expr: opmeter_uplink_state{state="down"} == 1
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "Uplink {{ $labels.uplink }} is down"
          description: "More than 60 s fails the stability test. `opmeter status` gives the cause."

      - alert: OpmeterMessagesRejected
        # The count also catches a server that rejects only some.
        expr: opmeter_uplink_rejecting == 1 or increase(opmeter_uplink_messages_rejected_total[1m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The server of uplink {{ $labels.uplink }} is rejecting messages"
          description: "The link is up, but NESO does not get those values. The log gives the server's reason."

      - alert: OpmeterAllowanceHalfUsed
        expr: opmeter_stability_allowance_used_ratio >= 0.5 < 0.8
        labels: {severity: warning}
        annotations:
          summary: "Uplink {{ $labels.uplink }} has used half of its {{ $labels.allowance }} allowance"
          description: "`opmeter stability` lists each disconnect with its cause."

      - alert: OpmeterAllowanceNearlySpent
        expr: opmeter_stability_allowance_used_ratio >= 0.8 <= 1
        labels: {severity: critical}
        annotations:
          summary: "Uplink {{ $labels.uplink }} has nearly spent its {{ $labels.allowance }} allowance"
          description: "Avoid restarts. `opmeter stability` shows what is left."

      - alert: OpmeterStabilityFailed
        expr: opmeter_stability_verdict{verdict="fail"} == 1
        labels: {severity: warning}
        annotations:
          summary: "Uplink {{ $labels.uplink }} fails the 48-hour test"
          description: "`opmeter stability` says why, and when a pass is next possible."

      - alert: OpmeterUplinkCongested
        expr: avg_over_time(opmeter_uplink_state{state="congested"}[2m]) > 0.25
        labels: {severity: warning}
        annotations:
          summary: "Uplink {{ $labels.uplink }} is congested"
          description: "Values are being skipped. Check the link's bandwidth and delay."

      - alert: OpmeterValuesLate
        expr: >-
          1 - rate(opmeter_uplink_value_age_seconds_bucket{le=~"3([.]0)?"}[5m])
          / ignoring (le) rate(opmeter_uplink_value_age_seconds_count[5m]) > 0.05
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Values on uplink {{ $labels.uplink }} are over 3 s old when sent"
          description: "NESO allows 5 s. `opmeter check` shows the load on each line."

      - alert: OpmeterOutstationDown
        expr: opmeter_outstation_state{state="up"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Outstation {{ $labels.outstation }} is not up"
          description: "Its points are Invalid. `opmeter status` says what to check."

      - alert: OpmeterOutstationUnproved
        # A share of the time, so that a proof which comes and goes is caught too.
        expr: >-
          avg_over_time(opmeter_outstation_proof{proof="none"}[2m]) > 0.25
          and ignoring (proof, state) min_over_time(opmeter_outstation_state{state="up"}[2m]) == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "Outstation {{ $labels.outstation }} answers, but nothing proves its values current"
          description: "Its points are Suspect. `opmeter status` says why, and what would mend it."

      - alert: OpmeterOutstationLineErrors
        expr: >-
          (rate(opmeter_outstation_timeouts_total[5m]) + rate(opmeter_outstation_bad_frames_total[5m]))
          / rate(opmeter_outstation_polls_total[5m]) > 0.05
          and ignoring (state) opmeter_outstation_state{state="up"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5 % of polls of outstation {{ $labels.outstation }} fail"
          description: "Check the cable and the modem. `opmeter trace` shows the frames."

      - alert: OpmeterHostClockUnsynchronised
        expr: opmeter_host_clock_synchronised == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The clock of the bridge's host is not synchronised"
          description: "NESO discards values whose times are over 60 s from its own. Check NTP with `timedatectl`."

      - alert: OpmeterOutstationClockWrong
        expr: opmeter_outstation_clock_wrong == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The clock of outstation {{ $labels.outstation }} differs from the bridge's"
          description: "Check its time source, its `timezone` and this host's clock."

      - alert: OpmeterStandbyChannelDown
        expr: opmeter_outstation_standby_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Outstation {{ $labels.outstation }} has only one working channel"
          description: "`opmeter status` names the one that does not answer."

      - alert: OpmeterPointsNotGood
        expr: sum without (quality) (opmeter_points{quality!="good"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Points of {{ $labels.list }} are not Good"
          description: "`opmeter status --problems` gives each reason."

      - alert: OpmeterMembersHeld
        expr: sum without (using) (opmeter_held_members{using!="override"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A total of {{ $labels.list }} has a failed sub-unit"
          description: "Mend it, or give its true value with `opmeter override set`."

      - alert: OpmeterStoreFailing
        expr: opmeter_store_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The bridge cannot save its state"
          description: "Metering goes on, but a restart would lose history and overrides. Check the disk."

      - alert: OpmeterReloadFailed
        expr: opmeter_last_reload_successful == 0
        labels: {severity: warning}
        annotations:
          summary: "The last reload failed"
          description: "The old site runs on, and a restart may fail. Run `opmeter check`."
