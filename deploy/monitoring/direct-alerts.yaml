# Prometheus alert rules for `forwarding: direct`.
groups:
  - name: ballast-direct
    rules:
      - alert: BallastDirectNotForwarding
        expr: ballast_direct_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The eBPF program of {{ $labels.instance }} does not forward as it should. `ballast status` says why."

      - alert: BallastFlowTableNearlyFull
        expr: ballast_direct_flows / ballast_direct_flows_limit > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The flow table of {{ $labels.instance }} is {{ $value | humanizePercentage }} full. Raise direct.max-flows."
