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
