apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: hikonv
$patch: delete
