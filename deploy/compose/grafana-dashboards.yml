apiVersion: 1
providers:
  - name: Flagrelay
    type: file
    options: { path: /etc/dashboards }
