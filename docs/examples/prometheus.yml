# Scrapes two fademon hosts. docs/reference/prometheus.md explains it.
global:
  scrape_interval: 10s  # the overview's window, so that each block counts about once
  evaluation_interval: 10s

rule_files:
  - fademon-rules.yml

scrape_configs:
  - job_name: fademon  # the rules and the dashboard look for this name
    authorization:
      credentials_file: fademon-token  # beside this file; hosts in one job share a token
    static_configs:
      - targets: ["lab.example:8000"]
        labels: {instance: lab}
      - targets: ["pier.example:8000"]
        labels: {instance: pier}
