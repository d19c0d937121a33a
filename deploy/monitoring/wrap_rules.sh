#!/bin/bash
# Prints prometheus-rule.yaml. Kustomize cannot put a plain file's rules into an object.
set -euo pipefail

cat <<'END'
# Made from rules.yaml by: ./wrap_rules.sh >prometheus-rule.yaml
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: hikonv
  labels:
    app.kubernetes.io/name: hikonv
spec:
END
sed -E '/^ *(#|$)/d; s/^/  /' "$(dirname "$0")/rules.yaml"
