global:
  # One disconnect may last only 60 s.
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: opmeter
    static_configs:
      - targets: ["opmeter:9404"]
