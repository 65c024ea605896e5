apiVersion: 1
providers:
  - name: opmeter
    type: file
    options:
      path: /etc/grafana/dashboards
