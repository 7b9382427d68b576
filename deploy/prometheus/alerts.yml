# docs/monitoring.md says what to do about each alert.
groups:
  - name: flagrelay
    rules:
      - alert: FlagrelayDown
        expr: up{job="flagrelay"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped.'

      - alert: FlagrelayNoFlags
        expr: flagrelay_environment_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has no flags for {{ $labels.environment }}.'

      # Keep the threshold above twice the longest poll_interval.
      - alert: FlagrelayStaleFlags
        expr: flagrelay_snapshot_age_seconds > 300
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} serves stale flags for {{ $labels.environment }}.'

      - alert: FlagrelayCacheDown
        expr: flagrelay_cache_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot use {{ $labels.store }}.'

      - alert: FlagrelayDataDirFailing
        expr: flagrelay_data_dir_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot write to its data_dir.'

      # Any client can send a malformed event, so those wake nobody.
      - alert: FlagrelayEventsDropped
        expr: increase(flagrelay_events_dropped_total{reason!="malformed"}[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} drops events: {{ $labels.reason }}.'

      - alert: FlagrelayEventSpoolFilling
        expr: flagrelay_events_spool_bytes / flagrelay_events_spool_limit_bytes > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The event spool of {{ $labels.instance }} is over 80% full.'

      - alert: FlagrelayEventsRefused
        expr: flagrelay_events_spool_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The event spool of {{ $labels.instance }} takes no events.'

      - alert: FlagrelayHttpErrors
        expr: |
          sum without (route, status) (rate(flagrelay_http_requests_total{status=~"5.."}[5m]))
            / sum without (route, status) (rate(flagrelay_http_requests_total[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} fails over 1% of HTTP requests.'

      - alert: FlagrelayGrpcErrors
        expr: |
          sum without (route, status) (rate(flagrelay_grpc_requests_total{status=~"INTERNAL|UNKNOWN|UNAVAILABLE"}[5m]))
            / sum without (route, status) (rate(flagrelay_grpc_requests_total[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} fails over 1% of gRPC calls.'

      - alert: FlagrelayEvaluationErrors
        expr: |
          sum without (code) (rate(flagrelay_evaluation_errors_total[5m]))
            / rate(flagrelay_evaluations_total[5m]) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Over 5% of evaluations in {{ $labels.environment }} fail on {{ $labels.instance }}.'
