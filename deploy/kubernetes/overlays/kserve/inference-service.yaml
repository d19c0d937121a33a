apiVersion: serving.kserve.io/v1beta1
kind: InferenceService
metadata:
  name: ultranet
  annotations:
    serving.kserve.io/deploymentMode: RawDeployment
spec:
  predictor:
    minReplicas: 2
    maxReplicas: 10
    # Longer than the runtime's --shutdown_delay and --shutdown_grace together.
    terminationGracePeriodSeconds: 30
    model:
      modelFormat:
        name: hikonv
      runtime: hikonv
      protocolVersion: grpc-v2
      # A folder that holds model.hkm.
      storageUri: pvc://hikonv-models/ultranet
