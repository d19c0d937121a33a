apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hikonv
  labels:
    app.kubernetes.io/name: hikonv
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: hikonv
