global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: flagrelay
    static_configs:
      - targets: ['online:8051', 'offline-1:8051', 'offline-2:8051']
