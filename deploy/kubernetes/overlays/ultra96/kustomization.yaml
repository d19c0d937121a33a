# One pod on each node labelled hikonv/accelerator=ultra96. Set the count to the number of boards.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
replicas:
  - name: hikonv
    count: 1
patches:
  - path: deployment.yaml
  - path: no-autoscaler.yaml
  # Unlike auto, this stops the start if the accelerator cannot be opened.
  - target:
      kind: Deployment
    patch: |-
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --backend=fpga
