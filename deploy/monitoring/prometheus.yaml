global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [rules.yaml]

scrape_configs:
  # The rules expect this job name.
  - job_name: hikonv
    static_configs:
      - targets: ["hikonv:9464"]
