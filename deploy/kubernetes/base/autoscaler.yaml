apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: hikonv
  labels:
    app.kubernetes.io/name: hikonv
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: hikonv
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          # Of the request. The limit leaves room for the minute that new replicas take to be found.
          averageUtilization: 80
