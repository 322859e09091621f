# Prometheus alert rules for the nodes of a fleet.
groups:
  - name: ballast-fleet
    rules:
      - alert: BallastOutOfStepWithEtcd
        expr: ballast_fleet_ok == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} serves on, but gets no edits. `ballast status` says why."

      - alert: BallastEtcdLostEdits
        expr: increase(ballast_fleet_restorations_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "etcd had lost the fleet's edits, and {{ $labels.instance }} wrote its copy back."

      - alert: BallastNodeDisagrees
        expr: ballast_fleet_disagrees == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} places {{ $labels.service }} unlike most nodes: {{ $labels.reason }}."
