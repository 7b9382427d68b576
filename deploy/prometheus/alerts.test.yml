# promtool test rules alerts.test.yml
# A check without exp_alerts says that the alert is silent at that time.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a relay stops answering, and so does another job
    interval: 1m
    input_series:
      - series: 'up{job="flagrelay", instance="a"}'
        values: 1x4 0x4 1x4
      - series: 'up{job="other", instance="b"}'
        values: 0x14
    alert_rule_test:
      - { alertname: FlagrelayDown, eval_time: 6m }
      - alertname: FlagrelayDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, job: flagrelay, instance: a }
            exp_annotations:
              summary: 'a cannot be scraped.'
      - { alertname: FlagrelayDown, eval_time: 11m }

  - name: one environment loads late
    interval: 1m
    input_series:
      - series: 'flagrelay_environment_ready{instance="a", environment="shop"}'
        values: 0x4 1x4
      - series: 'flagrelay_environment_ready{instance="a", environment="blog"}'
        values: 0 1x8
    alert_rule_test:
      - { alertname: FlagrelayNoFlags, eval_time: 1m }
      - alertname: FlagrelayNoFlags
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, environment: shop }
            exp_annotations:
              summary: 'a has no flags for shop.'
      - { alertname: FlagrelayNoFlags, eval_time: 6m }

  - name: flags age on one node, until its source is back
    interval: 1m
    input_series:
      - series: 'flagrelay_snapshot_age_seconds{instance="a", environment="shop"}'
        values: 0+60x10 5x4
      - series: 'flagrelay_snapshot_age_seconds{instance="b", environment="shop"}'
        values: 290x15
    alert_rule_test:
      - { alertname: FlagrelayStaleFlags, eval_time: 7m }
      - alertname: FlagrelayStaleFlags
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, environment: shop }
            exp_annotations:
              summary: 'a serves stale flags for shop.'
      - { alertname: FlagrelayStaleFlags, eval_time: 12m }

  - name: the cache blinks, and later stays down
    interval: 1m
    input_series:
      - series: 'flagrelay_cache_up{instance="a", store="redis"}'
        values: 1 0 1 1 0x4 1x4
    alert_rule_test:
      - { alertname: FlagrelayCacheDown, eval_time: 1m }
      - alertname: FlagrelayCacheDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, store: redis }
            exp_annotations:
              summary: 'a cannot use redis.'
      - { alertname: FlagrelayCacheDown, eval_time: 10m }

  - name: events are dropped once, among malformed ones and before a restart
    interval: 1m
    input_series:
      - series: 'flagrelay_events_dropped_total{instance="a", reason="full"}'
        values: 0x4 7x14 0x4
      - series: 'flagrelay_events_dropped_total{instance="a", reason="malformed"}'
        values: 0+5x24
    alert_rule_test:
      - { alertname: FlagrelayEventsDropped, eval_time: 4m }
      - alertname: FlagrelayEventsDropped
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, reason: full }
            exp_annotations:
              summary: 'a drops events: full.'
      - { alertname: FlagrelayEventsDropped, eval_time: 22m }

  - name: the spool fills and drains
    interval: 1m
    input_series:
      - series: 'flagrelay_events_spool_bytes{instance="a"}'
        values: 75x9 90x9 0x4
      - series: 'flagrelay_events_spool_limit_bytes{instance="a"}'
        values: 100x24
    alert_rule_test:
      - { alertname: FlagrelayEventSpoolFilling, eval_time: 14m }
      - alertname: FlagrelayEventSpoolFilling
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: 'The event spool of a is over 80% full.'
      - { alertname: FlagrelayEventSpoolFilling, eval_time: 21m }

  - name: one node fails 2% of HTTP requests, and another 0.5% besides its callers' mistakes
    interval: 1m
    input_series:
      - series: 'flagrelay_http_requests_total{instance="a", route="/a", status="200"}'
        values: 0+980x20
      - series: 'flagrelay_http_requests_total{instance="a", route="/b", status="503"}'
        values: 0+20x20
      - series: 'flagrelay_http_requests_total{instance="b", route="/a", status="404"}'
        values: 0+995x20
      - series: 'flagrelay_http_requests_total{instance="b", route="/a", status="503"}'
        values: 0+5x20
    alert_rule_test:
      - { alertname: FlagrelayHttpErrors, eval_time: 4m }
      - alertname: FlagrelayHttpErrors
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: 'a fails over 1% of HTTP requests.'

  - name: one node fails 2% of gRPC calls, and another 0.5% besides its callers' mistakes
    interval: 1m
    input_series:
      - series: 'flagrelay_grpc_requests_total{instance="a", route="/a", status="OK"}'
        values: 0+980x20
      - series: 'flagrelay_grpc_requests_total{instance="a", route="/b", status="UNAVAILABLE"}'
        values: 0+20x20
      - series: 'flagrelay_grpc_requests_total{instance="b", route="/a", status="NOT_FOUND"}'
        values: 0+995x20
      - series: 'flagrelay_grpc_requests_total{instance="b", route="/a", status="UNAVAILABLE"}'
        values: 0+5x20
    alert_rule_test:
      - { alertname: FlagrelayGrpcErrors, eval_time: 4m }
      - alertname: FlagrelayGrpcErrors
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: 'a fails over 1% of gRPC calls.'

  - name: two kinds of error add up to 6% in one environment
    interval: 1m
    input_series:
      - series: 'flagrelay_evaluations_total{instance="a", environment="shop"}'
        values: 0+100x20
      - series: 'flagrelay_evaluation_errors_total{instance="a", environment="shop", code="GENERAL"}'
        values: 0+3x20
      - series: 'flagrelay_evaluation_errors_total{instance="a", environment="shop", code="FLAG_NOT_FOUND"}'
        values: 0+3x20
      - series: 'flagrelay_evaluations_total{instance="a", environment="blog"}'
        values: 0+100x20
      - series: 'flagrelay_evaluation_errors_total{instance="a", environment="blog", code="GENERAL"}'
        values: 0+4x20
    alert_rule_test:
      - { alertname: FlagrelayEvaluationErrors, eval_time: 9m }
      - alertname: FlagrelayEvaluationErrors
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, environment: shop }
            exp_annotations:
              summary: 'Over 5% of evaluations in shop fail on a.'

  - name: a disk fills, and is cleared
    interval: 1m
    input_series:
      - series: 'flagrelay_data_dir_up{instance="a"}'
        values: 1 0x7 1x3
      - series: 'flagrelay_events_spool_up{instance="a"}'
        values: 1 0x7 1x3
    alert_rule_test:
      - { alertname: FlagrelayEventsRefused, eval_time: 2m }
      - alertname: FlagrelayEventsRefused
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: 'The event spool of a takes no events.'
      - { alertname: FlagrelayDataDirFailing, eval_time: 5m }
      - alertname: FlagrelayDataDirFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: 'a cannot write to its data_dir.'
      - { alertname: FlagrelayEventsRefused, eval_time: 10m }
      - { alertname: FlagrelayDataDirFailing, eval_time: 10m }
