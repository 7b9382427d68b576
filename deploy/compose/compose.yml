# One online and two offline relays around Redis, with Prometheus and Grafana.
# docs/deployment.md walks through it. The keys here are for trying it out, which
# is why every port is on loopback.
name: flagrelay

x-relay: &relay
  build: { context: ../.., dockerfile: deploy/Dockerfile }
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on: [redis]

x-offline: &offline
  <<: *relay
  environment: { FLAGRELAY_OFFLINE_ENABLED: 'true' }
  volumes: [./options.yml:/etc/flagrelay/options.yml:ro]

services:
  online:
    <<: *relay
    ports: ['127.0.0.1:8050:8050', '127.0.0.1:8051:8051']
    volumes:
      - ./options.yml:/etc/flagrelay/options.yml:ro
      # A folder, because editors save by replacing the file.
      - ../../examples:/etc/flagrelay/flags:ro

  offline-1:
    <<: *offline
    ports: ['127.0.0.1:8060:8050']

  offline-2:
    <<: *offline
    ports: ['127.0.0.1:8070:8050']

  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, 'yes']
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ['127.0.0.1:9090:9090']
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro

  grafana:
    image: grafana/grafana:12.1.0
    ports: ['127.0.0.1:3000:3000']
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/flagrelay.json
    volumes:
      - ./grafana-source.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/flagrelay.yml:ro
      - ../grafana:/etc/dashboards:ro
