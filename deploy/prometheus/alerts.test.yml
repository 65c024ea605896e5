# promtool test rules alerts.test.yml
# Each check lists all that fires at that time.
rule_files: [alerts.yml]
evaluation_interval: 5s
tests:
  - name: a bridge that stops answering is reported in 15 s
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1 0x20
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15s
        exp_samples: []
      - expr: *firing
        eval_time: 20s
        exp_samples:
          - {labels: '{alertname="OpmeterUnreachable"}', value: 1}

  - name: a host clock that stays unsynchronised is reported, and one that is only starting is not
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: opmeter_host_clock_synchronised
        values: 0x99
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="OpmeterHostClockUnsynchronised"}', value: 1}

  - name: a missing scrape job is reported
    interval: 5s
    input_series:
      - series: 'up{job="other"}'
        values: 1x20
    promql_expr_test:
      - expr: *firing
        eval_time: 15s
        exp_samples:
          - {labels: '{alertname="OpmeterUnreachable"}', value: 1}

  - name: a disconnect is reported with most of its 60 s left, and a blip is not
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_uplink_state{uplink="neso",state="down"}'
        values: 0 1 0 0 1x10
    promql_expr_test:
      - expr: *firing
        eval_time: 10s
        exp_samples: []
      - expr: *firing
        eval_time: 25s
        exp_samples: []
      - expr: *firing
        eval_time: 30s
        exp_samples:
          - {labels: '{alertname="OpmeterUplinkDown"}', value: 1}
    alert_rule_test:
      - alertname: OpmeterUplinkDown
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical, uplink: neso, state: down}
            exp_annotations:
              summary: Uplink neso is down
              description: More than 60 s fails the stability test. `opmeter status` gives the cause.

  - name: 11, 12, 19 and 23 disconnects of 23, then the 24th
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_stability_allowance_used_ratio{uplink="neso",allowance="disconnects"}'
        values: 0.478 0.522 0.826 1 1.043
      - series: 'opmeter_stability_verdict{uplink="neso",verdict="fail"}'
        values: 0 0 0 0 1
    promql_expr_test:
      - expr: *firing
        eval_time: 0m
        exp_samples: []
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="OpmeterAllowanceHalfUsed"}', value: 1}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="OpmeterAllowanceNearlySpent"}', value: 1}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="OpmeterAllowanceNearlySpent"}', value: 1}
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="OpmeterStabilityFailed"}', value: 1}

  - name: rejection is reported while it lasts, and for a minute after one message
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_uplink_rejecting{uplink="neso"}'
        values: 0x47 1x50
      - series: 'opmeter_uplink_messages_rejected_total{uplink="neso"}'
        values: 0x11 1x35 2x50
    promql_expr_test:
      - expr: *firing
        eval_time: 55s
        exp_samples: []
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="OpmeterMessagesRejected"}', value: 1}
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 7m
        exp_samples:
          - {labels: '{alertname="OpmeterMessagesRejected"}', value: 1}

  - name: congestion is reported even if it comes and goes
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_uplink_state{uplink="neso",state="congested"}'
        values: 0x24 1 0x24 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="OpmeterUplinkCongested"}', value: 1}

  - name: values over 3 s old are reported
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_uplink_value_age_seconds_bucket{uplink="neso",le="3"}'
        values: 0+60x10 630+30x10
      - series: 'opmeter_uplink_value_age_seconds_bucket{uplink="neso",le="5"}'
        values: 0+60x21
      - series: 'opmeter_uplink_value_age_seconds_count{uplink="neso"}'
        values: 0+60x21
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="OpmeterValuesLate"}', value: 1}

  - name: a failed outstation is one alert, not also a noisy line
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_outstation_state{outstation="north",state="up"}'
        values: 1 0x20
      - series: 'opmeter_outstation_polls_total{outstation="north"}'
        values: 0+60x20
      - series: 'opmeter_outstation_timeouts_total{outstation="north"}'
        values: 0+60x20
      - series: 'opmeter_outstation_bad_frames_total{outstation="north"}'
        values: 0x20
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationDown"}', value: 1}
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationDown"}', value: 1}

  - name: a station that answers with no proof is reported, and a lapse of 10 s is not
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x199
      - series: 'opmeter_outstation_state{outstation="north",state="up"}'
        values: 1x199
      - series: 'opmeter_outstation_proof{outstation="north",proof="none"}'
        values: 0x35 1 1 0x33 1x60
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 7m30s
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationUnproved"}', value: 1}

  - name: a proof that comes and goes is reported
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x199
      - series: 'opmeter_outstation_state{outstation="north",state="up"}'
        values: 1x199
      - series: 'opmeter_outstation_proof{outstation="north",proof="none"}'
        values: 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationUnproved"}', value: 1}

  - name: a failed station has no proof, and is reported only as down
    interval: 5s
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x199
      - series: 'opmeter_outstation_state{outstation="north",state="up"}'
        values: 1x35 0x35 1x60
      - series: 'opmeter_outstation_proof{outstation="north",proof="none"}'
        values: 0x35 1x35 0x60
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationDown"}', value: 1}
      - expr: *firing
        eval_time: 7m
        exp_samples: []
      - expr: *firing
        eval_time: 9m
        exp_samples: []

  - name: timeouts and bad frames count together
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_outstation_state{outstation="north",state="up"}'
        values: 1x40
      - series: 'opmeter_outstation_polls_total{outstation="north"}'
        values: 0+100x40
      - series: 'opmeter_outstation_timeouts_total{outstation="north"}'
        values: 0+4x40
      - series: 'opmeter_outstation_bad_frames_total{outstation="north"}'
        values: 0x20 4+4x19
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationLineErrors"}', value: 1}

  - name: a wrong clock and a dead standby are reported after 5 min
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_outstation_clock_wrong{outstation="north"}'
        values: 0 1x9
      - series: 'opmeter_outstation_standby_up{outstation="north"}'
        values: 1 0x9
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="OpmeterOutstationClockWrong"}', value: 1}
          - {labels: '{alertname="OpmeterStandbyChannelDown"}', value: 1}

  - name: points that stay Suspect or Invalid are reported
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_points{list="a.csv",quality="good"}'
        values: 7x4 6x9
      - series: 'opmeter_points{list="a.csv",quality="suspect"}'
        values: 0x4 1x9
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: []
      - expr: *firing
        eval_time: 7m
        exp_samples:
          - {labels: '{alertname="OpmeterPointsNotGood"}', value: 1}

  - name: a held sub-unit is reported until it is overridden
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_held_members{list="a.csv",using="last_good"}'
        values: 1x6 0x9
      - series: 'opmeter_held_members{list="a.csv",using="override"}'
        values: 0x6 1x9
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="OpmeterMembersHeld"}', value: 1}
      - expr: *firing
        eval_time: 15m
        exp_samples: []

  - name: a failed reload and a failing store are reported
    interval: 1m
    input_series:
      - series: 'up{job="opmeter"}'
        values: 1x99
      - series: 'opmeter_store_up'
        values: 1 0x5
      - series: 'opmeter_last_reload_successful'
        values: 1 0x5
    promql_expr_test:
      - expr: *firing
        eval_time: 0m
        exp_samples: []
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="OpmeterReloadFailed"}', value: 1}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="OpmeterReloadFailed"}', value: 1}
          - {labels: '{alertname="OpmeterStoreFailing"}', value: 1}
