apiVersion: 1
providers:
  - name: hikonv
    type: file
    options:
      path: /etc/grafana/dashboards
