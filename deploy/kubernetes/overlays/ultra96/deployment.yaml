apiVersion: apps/v1
kind: Deployment
metadata:
  name: hikonv
spec:
  # One process at a time can hold a board, so the old pod goes first.
  strategy:
    rollingUpdate:
      maxSurge: 0
      maxUnavailable: 1
  template:
    spec:
      nodeSelector:
        kubernetes.io/arch: arm64
        hikonv/accelerator: ultra96
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels:
                  app.kubernetes.io/name: hikonv
      securityContext:
        # The node's group hikonv, to which deploy/edge/60-hikonv.rules gives the devices.
        supplementalGroups: [960]
      containers:
        - name: server
          resources:
            limits:
              cpu: "4"
          securityContext:
            # Only a privileged container gets /dev/uioN, whose number varies, and can write the
            # buffer's cache controls in /sys. The server is still not root.
            privileged: true
            allowPrivilegeEscalation: true
          volumeMounts:
            - name: dma-buffer
              mountPath: /dev/hikonv-dma
      volumes:
        # The pod waits for this, and so for the accelerator to be loaded.
        - name: dma-buffer
          hostPath:
            path: /dev/hikonv-dma
            type: CharDevice
