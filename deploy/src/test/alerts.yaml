# For `promtool test rules`. Instance "ill" has every fault, and "well" none: its backend is down, but drained.
rule_files: [../../monitoring/alerts.yaml, ../../monitoring/kernel-alerts.yaml, ../../monitoring/fleet-alerts.yaml,
             ../../monitoring/direct-alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="ballast", instance="ill"}', values: 0x15}
      - {series: 'ballast_service_serving_backends{instance="ill", service="s"}', values: 0x15}
      - {series: 'ballast_discovery_ok{instance="ill", service="s", source="srv:a"}', values: 0x15}
      - {series: 'ballast_problem_active{instance="ill", service="s", kind="all_down", severity="critical"}', values: 1x15}
      - {series: 'ballast_problem_active{instance="ill", service="s", kind="limit", severity="critical"}', values: 1x15}
      - {series: 'ballast_config_reload_ok{instance="ill"}', values: 0x15}
      - {series: 'ballast_backend_up{instance="ill", service="s", backend="a"}', values: 0x15}
      - {series: 'ballast_backend_enabled{instance="ill", service="s", backend="a"}', values: 1x15}
      - {series: 'ballast_connections_total{instance="ill", service="s"}', values: 0+100x15}
      - {series: 'ballast_connections_closed_total{instance="ill", service="s", reason="no_backend"}', values: 0+2x15}
      - {series: 'ballast_connections_closed_total{instance="ill", service="s", reason="local_error"}', values: 0+1x15}
      - {series: 'ballast_connections_active{instance="ill", service="s"}', values: 90x15}
      - {series: 'ballast_retries_total{instance="ill", service="s"}', values: 0x15}
      - {series: 'ballast_direct_ok{instance="ill"}', values: 0x15}
      - {series: 'ballast_direct_flows{instance="ill"}', values: 90x15}
      - {series: 'ballast_direct_flows_limit{instance="ill"}', values: 100x15}
      - {series: 'ballast_kernel_ok{instance="ill"}', values: 0x15}
      - {series: 'ballast_kernel_restorations_total{instance="ill"}', values: 0+1x15}
      - {series: 'ballast_conntrack_entries{instance="ill"}', values: 90x15}
      - {series: 'ballast_conntrack_limit{instance="ill"}', values: 100x15}
      - {series: 'ballast_fleet_ok{instance="ill"}', values: 0x15}
      - {series: 'ballast_fleet_restorations_total{instance="ill"}', values: 0+1x15}
      - {series: 'ballast_fleet_disagrees{instance="ill", service="s", reason="file"}', values: 1x15}
      - {series: 'ballast_connections_limit{instance="ill"}', values: 100x15}
      - {series: 'ballast_access_log_dropped_total{instance="ill"}', values: 0+1x15}

      - {series: 'up{job="ballast", instance="well"}', values: 1x15}
      - {series: 'ballast_service_serving_backends{instance="well", service="s"}', values: 1x15}
      - {series: 'ballast_discovery_ok{instance="well", service="s", source="srv:a"}', values: 1x15}
      - {series: 'ballast_problem_active{instance="well", service="s", kind="limit", severity="warning"}', values: 1x15}
      - {series: 'ballast_config_reload_ok{instance="well"}', values: 1x15}
      - {series: 'ballast_backend_up{instance="well", service="s", backend="a"}', values: 0x15}
      - {series: 'ballast_backend_enabled{instance="well", service="s", backend="a"}', values: 0x15}
      - {series: 'ballast_connections_total{instance="well", service="s"}', values: 0+100x15}
      - {series: 'ballast_connections_closed_total{instance="well", service="s", reason="completed"}', values: 0+100x15}
      - {series: 'ballast_connections_active{instance="well", service="s"}', values: 70x15}
      - {series: 'ballast_retries_total{instance="well", service="s"}', values: 0x15}
      - {series: 'ballast_connections_active{instance="well", service="in-kernel"}', values: 7000x15}
      - {series: 'ballast_direct_ok{instance="well"}', values: 1x15}
      - {series: 'ballast_direct_flows{instance="well"}', values: 70x15}
      - {series: 'ballast_direct_flows_limit{instance="well"}', values: 100x15}
      - {series: 'ballast_kernel_ok{instance="well"}', values: 1x15}
      - {series: 'ballast_kernel_restorations_total{instance="well"}', values: 3x15}
      - {series: 'ballast_conntrack_entries{instance="well"}', values: 70x15}
      - {series: 'ballast_conntrack_limit{instance="well"}', values: 100x15}
      - {series: 'ballast_fleet_ok{instance="well"}', values: 1x15}
      - {series: 'ballast_fleet_restorations_total{instance="well"}', values: 1x15}
      - {series: 'ballast_fleet_disagrees{instance="well", service="s", reason="file"}', values: 0x13 1 1}
      - {series: 'ballast_connections_limit{instance="well"}', values: 100x15}
      - {series: 'ballast_access_log_dropped_total{instance="well"}', values: 5x15}
    promql_expr_test:
      - expr: count by (instance, alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{instance="ill", alertname="BallastAccessLogDropping"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastAtALimit"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastBackendDown"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastConnectionsFailing"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastConntrackNearlyFull"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastDirectNotForwarding"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastDown"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastEtcdLostEdits"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastEveryBackendDown"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastFlowTableNearlyFull"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastKernelNotForwarding"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastNearConnectionLimit"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastNodeDisagrees"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastOutOfResources"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastOutOfStepWithEtcd"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastReloadRefused"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastServiceHasNoBackend"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastSourceFailing"}', value: 1}
          - {labels: '{instance="ill", alertname="BallastTableRestored"}', value: 1}

  # The database recipes: node a is the primary, and b a replica. After ten minutes, b has really failed.
  - interval: 1m
    input_series:
      - {series: 'ballast_service_serving_backends{service="write"}', values: 1x20}
      - {series: 'ballast_service_serving_backends{service="read"}', values: 1x9 0x10}
      - {series: 'ballast_backend_enabled{service="write", backend="a"}', values: 1x20}
      - {series: 'ballast_backend_enabled{service="write", backend="b"}', values: 1x20}
      - {series: 'ballast_backend_enabled{service="read", backend="a"}', values: 1x20}
      - {series: 'ballast_backend_enabled{service="read", backend="b"}', values: 1x20}
      - {series: 'ballast_backend_up{service="write", backend="a"}', values: 1x20}
      - {series: 'ballast_backend_up{service="write", backend="b"}', values: 0x20}
      - {series: 'ballast_backend_up{service="read", backend="a"}', values: 0x20}
      - {series: 'ballast_backend_up{service="read", backend="b"}', values: 1x9 0x10}
      - {series: 'ballast_backend_other_role{service="write", backend="a"}', values: 0x20}
      - {series: 'ballast_backend_other_role{service="write", backend="b"}', values: 1x9 0x10}
      - {series: 'ballast_backend_other_role{service="read", backend="a"}', values: 1x20}
      - {series: 'ballast_backend_other_role{service="read", backend="b"}', values: 0x20}
    promql_expr_test:
      - expr: ALERTS
        eval_time: 9m
        exp_samples: []
      - expr: count by (alertname, service, backend) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="BallastServiceHasNoBackend", service="read"}', value: 1}
          - {labels: '{alertname="BallastBackendDown", service="write", backend="b"}', value: 1}
          - {labels: '{alertname="BallastBackendDown", service="read", backend="b"}', value: 1}

  # A service in the kernel has only two reasons, and a queue has its own.
  - interval: 1m
    input_series:
      - {series: 'ballast_connections_total{service="kernel"}', values: 0+100x15}
      - {series: 'ballast_connections_closed_total{service="kernel", reason="no_backend"}', values: 0+50x15}
      - {series: 'ballast_connections_total{service="queue"}', values: 0+100x15}
      - {series: 'ballast_connections_closed_total{service="queue", reason="queue_timeout"}', values: 0+5x15}
      - {series: 'ballast_connections_total{service="filtered"}', values: 0+100x15}
      - {series: 'ballast_connections_closed_total{service="filtered", reason="denied"}', values: 0+50x15}
    promql_expr_test:
      - expr: count by (alertname, service) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="BallastConnectionsFailing", service="kernel"}', value: 1}
          - {labels: '{alertname="BallastConnectionsFailing", service="queue"}', value: 1}

  # The clock starts at 0. After five minutes, each certificate becomes what its service is named for.
  - interval: 1m
    input_series:
      - {series: 'ballast_certificate_expiry_timestamp_seconds{service="14-days", use="clients"}', values: 1209900x10}
      - {series: 'ballast_certificate_expiry_timestamp_seconds{service="2-days", use="backends"}', values: 173100x10}
      - {series: 'ballast_certificate_expiry_timestamp_seconds{service="expired", use="clients"}', values: 300x10}
      - {series: 'ballast_certificate_expiry_timestamp_seconds{service="renewed", use="clients"}', values: 300x4 7776000x5}
    promql_expr_test:
      - expr: count by (service, use, severity) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{service="2-days", use="backends", severity="warning"}', value: 1}
          - {labels: '{service="expired", use="clients", severity="warning"}', value: 1}
          - {labels: '{service="expired", use="clients", severity="critical"}', value: 1}
          - {labels: '{service="renewed", use="clients", severity="warning"}', value: 1}
          - {labels: '{service="renewed", use="clients", severity="critical"}', value: 1}
      - expr: count by (service, use, severity) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{service="14-days", use="clients", severity="warning"}', value: 1}
          - {labels: '{service="2-days", use="backends", severity="warning"}', value: 1}
          - {labels: '{service="2-days", use="backends", severity="critical"}', value: 1}
          - {labels: '{service="expired", use="clients", severity="warning"}', value: 1}
          - {labels: '{service="expired", use="clients", severity="critical"}', value: 1}
