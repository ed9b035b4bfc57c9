# For `promtool test rules`; test_metrics.py runs it. "bad" has every fault from minute 5 on.
rule_files: [../../conf/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="ggapd", instance="bad"}', values: 1x4 0x30}
      - {series: 'up{job="ggapd", instance="good"}', values: 1x4 0 1x30}
      - {series: 'up{job="another", instance="bad"}', values: 0x35}
      - {series: 'ggapd_store_failing{instance="bad"}', values: 0x4 1x30}
      - {series: 'ggapd_store_failing{instance="good"}', values: 0x4 1 0x30}
      - {series: 'ggapd_store_commit_seconds_bucket{instance="bad", le="0.5"}', values: 0+60x4 240x30}
      - {series: 'ggapd_store_commit_seconds_bucket{instance="bad", le="1"}', values: 0+60x35}
      - {series: 'ggapd_store_commit_seconds_bucket{instance="bad", le="+Inf"}', values: 0+60x35}
      - {series: 'ggapd_store_commit_seconds_bucket{instance="good", le="0.5"}', values: 0+60x35}
      - {series: 'ggapd_store_commit_seconds_bucket{instance="good", le="+Inf"}', values: 0+60x35}
      - {series: 'ggapd_zones_failing{instance="bad"}', values: 0x4 2x30}
      - {series: 'ggapd_zones_failing{instance="good"}', values: 0x35}
      - {series: 'ggapd_zones_short_of_time{instance="bad"}', values: 0x4 2x30}
      - {series: 'ggapd_zones_short_of_time{instance="good"}', values: 0x19 1x15}
      - {series: 'ggapd_push_failing_nodes{instance="bad"}', values: 0x4 3x30}
      - {series: 'ggapd_push_failing_nodes{instance="good"}', values: 0x19 3x15}
      - {series: 'ggapd_nodes{instance="bad"}', values: 100x35}
      - {series: 'ggapd_nodes{instance="good"}', values: 100x35}
      - {series: 'ggapd_nodes{instance="empty"}', values: 0x35}
      - {series: 'ggapd_nodes_lagging{instance="bad"}', values: 0x4 6x30}
      - {series: 'ggapd_nodes_lagging{instance="good"}', values: 5x35}
      - {series: 'ggapd_nodes_lagging{instance="empty"}', values: 0x35}
      - {series: 'ggapd_nodes_silent{instance="bad"}', values: 0x4 11x30}
      - {series: 'ggapd_nodes_silent{instance="good"}', values: 10x35}
      - {series: 'ggapd_nodes_held_out{instance="bad"}', values: 0x4 1x30}
      - {series: 'ggapd_nodes_held_out{instance="good"}', values: 0x19 1x15}
      - {series: 'ggapd_zones_in_outage{instance="bad"}', values: 0x4 1x30}
      - {series: 'ggapd_zones_in_outage{instance="good"}', values: 0x29 1x5}
    promql_expr_test:
      - {eval_time: 5m, expr: 'ALERTS{alertstate="firing"}', exp_samples: []}
      - eval_time: 30m
        expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        exp_samples:
          - {labels: '{alertname="GgapdDown", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdStoreFailing", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdStoreSlow", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdZonesFailing", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdZonesShortOfTime", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdPushesFailing", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdNodesLagging", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdNodesSilent", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdNodesHeldOut", instance="bad"}', value: 1}
          - {labels: '{alertname="GgapdZoneOutage", instance="bad"}', value: 1}
    alert_rule_test:
      - eval_time: 30m
        alertname: GgapdZonesShortOfTime
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "Zones whose solve runs out of time with a gap over 5%: 2. Raise placement.time_limit."
      - eval_time: 30m
        alertname: GgapdNodesSilent
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: 11% of nodes are silent.}

  # At minute 20 "wiped" loses everything, and each daemon of "shared" 15%. "busy" turns over 1% a minute.
  - interval: 1m
    input_series:
      - {series: 'ggapd_dropped_bytes_total{job="wiped", instance="a"}', values: 0x19 1000x30}
      - {series: 'ggapd_placed_bytes{job="wiped", instance="a"}', values: 1000x19 0x30}
      - {series: 'ggapd_dropped_bytes_total{job="shared", instance="a"}', values: 0x19 150x30}
      - {series: 'ggapd_dropped_bytes_total{job="shared", instance="b"}', values: 0x19 150x30}
      - {series: 'ggapd_placed_bytes{job="shared", instance="a"}', values: 1000x19 700x30}
      - {series: 'ggapd_placed_bytes{job="shared", instance="b"}', values: 1000x19 700x30}
      - {series: 'ggapd_dropped_bytes_total{job="busy", instance="a"}', values: 0+10x50}
      - {series: 'ggapd_placed_bytes{job="busy", instance="a"}', values: 1000x50}
      - {series: 'ggapd_dropped_bytes_total{job="restarted", instance="a"}', values: 5000x19 0x30}
      - {series: 'ggapd_placed_bytes{job="restarted", instance="a"}', values: 1000x50}
      - {series: 'ggapd_dropped_bytes_total{job="empty", instance="a"}', values: 0x50}
      - {series: 'ggapd_placed_bytes{job="empty", instance="a"}', values: 0x50}
    alert_rule_test:
      - {eval_time: 19m, alertname: GgapdLargeDrop, exp_alerts: []}
      - eval_time: 21m
        alertname: GgapdLargeDrop
        exp_alerts:
          - exp_labels: {severity: warning, job: wiped}
            exp_annotations: {summary: 100% of the placed bytes were dropped in 15 minutes. See ggap log.}
          - exp_labels: {severity: warning, job: shared}
            exp_annotations: {summary: 30% of the placed bytes were dropped in 15 minutes. See ggap log.}
      - {eval_time: 40m, alertname: GgapdLargeDrop, exp_alerts: []}
