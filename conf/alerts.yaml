# Alert rules for Prometheus; list this file under rule_files. It expects the job to be "ggapd".
groups:
  - name: ggapd
    rules:
      - alert: GgapdDown
        expr: up{job="ggapd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: ggapd does not answer. Nodes keep their last plans.

      - alert: GgapdStoreFailing
        expr: ggapd_store_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Writes fail. The cause, often a full disk or a database away, is in /v1/status.

      - alert: GgapdStoreSlow
        expr: histogram_quantile(0.99, rate(ggapd_store_commit_seconds_bucket[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One commit in a hundred takes over half a second.

      - alert: GgapdZonesFailing
        expr: ggapd_zones_failing > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Zones that get no new placement: {{ $value }}. See /v1/status."

      # By then idle work has closed the gaps that it can.
      - alert: GgapdZonesShortOfTime
        expr: ggapd_zones_short_of_time > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Zones whose solve runs out of time with a gap over 5%: {{ $value }}. Raise placement.time_limit."

      # Each daemon of a cluster counts the drops of its own zones, but the placed bytes of all.
      - alert: GgapdLargeDrop
        expr: >-
          sum without (instance) (increase(ggapd_dropped_bytes_total[15m]))
          / (max without (instance) (max_over_time(ggapd_placed_bytes[15m])) > 0) > 0.25
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the placed bytes were dropped in 15 minutes. See ggap log."

      - alert: GgapdPushesFailing
        expr: ggapd_push_failing_nodes > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Nodes that do not accept their plans: {{ $value }}. See /v1/status."

      - alert: GgapdNodesLagging
        expr: ggapd_nodes_lagging / ggapd_nodes > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of nodes are behind their plans."

      - alert: GgapdNodesSilent
        expr: ggapd_nodes_silent / ggapd_nodes > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of nodes are silent."

      - alert: GgapdNodesHeldOut
        expr: ggapd_nodes_held_out > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Nodes held out for flapping: {{ $value }}. Mend their links, or raise their ttl."

      - alert: GgapdZoneOutage
        expr: ggapd_zones_in_outage > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Zones in which many nodes fell silent together: {{ $value }}. See /v1/status."
