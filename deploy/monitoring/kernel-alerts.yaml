# Prometheus alert rules for `forwarding: kernel`.
groups:
  - name: ballast-kernel
    rules:
      - alert: BallastKernelNotForwarding
        expr: ballast_kernel_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The kernel of {{ $labels.instance }} does not forward as it should. `ballast status` says why."

      - alert: BallastTableRestored
        expr: increase(ballast_kernel_restorations_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Something on {{ $labels.instance }} flushes Ballast's nftables table, which resets connections."

      - alert: BallastConntrackNearlyFull
        expr: ballast_conntrack_entries / ballast_conntrack_limit > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Conntrack on {{ $labels.instance }} is {{ $value | humanizePercentage }} full. Raise nf_conntrack_max."
