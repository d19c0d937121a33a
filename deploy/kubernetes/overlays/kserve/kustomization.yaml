# KServe makes the Deployment, Service and autoscaler itself, so this does not build on the base.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - inference-service.yaml
  - serving-runtime.yaml
