apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: hikonv
  labels:
    app.kubernetes.io/name: hikonv
spec:
  # Names the job hikonv, as the rules expect.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      app.kubernetes.io/name: hikonv
  podMetricsEndpoints:
    - port: metrics
      interval: 15s
