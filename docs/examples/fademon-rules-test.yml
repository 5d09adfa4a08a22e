# promtool test rules fademon-rules-test.yml
# Each case asks for every alert that fires, so a second alert for one cause fails it.
rule_files: [fademon-rules.yml]
evaluation_interval: 1m

tests:
  - name: a healthy host is quiet, and so is trouble that passes at once
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="lab"}', values: 1 0 1x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="lab",rule="disk-full",severity="critical"}', values: 0x30}
      - {series: 'fademon_link_up{job="fademon",instance="lab",link="tank"}', values: 1 0 0 1x30}
      - {series: 'fademon_storage_up{job="fademon",instance="lab"}', values: 1 0 1x30}
      - {series: 'fademon_undelivered_notifications{job="fademon",instance="lab"}', values: 0 3 1 0x30}
      - {series: 'fademon_fades_complete{job="fademon",instance="lab",link="tank"}', values: 1 0 0 1x30}
      - {series: 'fademon_lost_blocks_total{job="fademon",instance="lab",link="tank"}', values: 7x10 0x20}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 30m, exp_samples: []}

  - name: no target at all
    interval: 1m
    input_series:
      - {series: 'up{job="other",instance="lab"}', values: 0x10}
    promql_expr_test:
      - expr: &firing count by (alertname, instance, link, rule, severity) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonNotScraped",severity="critical"}'}

  - name: a host that goes down gives one alert, whatever it last said
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="lab"}', values: 1 1 0x20}
      - {series: 'up{job="fademon",instance="pier"}', values: 1x22}
      - {series: 'fademon_link_up{job="fademon",instance="lab",link="tank"}', values: 0 0 stale}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonHostDown",instance="lab",severity="critical"}'}

  - name: a silent board's alarm stands for its own link, and not for that name on another host
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="lab"}', values: 1x30}
      - {series: 'fademon_link_up{job="fademon",instance="lab",link="tank"}', values: 0x30}
      - {series: 'fademon_link_up{job="fademon",instance="lab",link="pool"}', values: 0x30}
      - {series: 'fademon_link_up{job="fademon",instance="pier",link="tank"}', values: 0x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="lab",link="tank",rule="board-silent",severity="critical"}', values: 1x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="pier",link="tank",rule="board-silent",severity="critical"}', values: 0x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="lab",link="tank",rule="dim",severity="warning"}', values: 1x30}
      - {series: 'fademon_alarm_explained{job="fademon",instance="lab",link="tank",rule="dim",severity="warning"}', values: 1x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonAlarm",instance="lab",link="tank",rule="board-silent",severity="critical"}'}
          - {value: 1, labels: '{alertname="FademonLinkNotLive",instance="lab",link="pool",severity="warning"}'}
          - {value: 1, labels: '{alertname="FademonLinkNotLive",instance="pier",link="tank",severity="warning"}'}
    alert_rule_test:
      - alertname: FademonAlarm
        eval_time: 0m
        exp_alerts:
          - exp_labels: {job: fademon, instance: lab, link: tank, rule: board-silent, severity: critical}
            exp_annotations: {summary: "board-silent on tank at lab: see its dashboard"}

  - name: storage gives one alert, with fademon's alarm or without
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="full"}', values: 1x30}
      - {series: 'fademon_storage_up{job="fademon",instance="full"}', values: 0x30}
      - {series: 'fademon_storage_up{job="fademon",instance="locked"}', values: 0x30}
      - {series: 'fademon_storage_up{job="fademon",instance="damaged"}', values: 0x30}
      - {series: 'fademon_storage_up{job="fademon",instance="other"}', values: 0x30}
      - {series: 'fademon_fades_complete{job="fademon",instance="damaged",link="tank"}', values: 0x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="full",rule="disk-full",severity="critical"}', values: 1x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="locked",rule="database-locked",severity="critical"}', values: 1x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="damaged",rule="database-damaged",severity="critical"}', values: 1x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="other",rule="disk-full",severity="critical"}', values: 0x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonAlarm",instance="full",rule="disk-full",severity="critical"}'}
          - {value: 1, labels: '{alertname="FademonAlarm",instance="locked",rule="database-locked",severity="critical"}'}
          - {value: 1, labels: '{alertname="FademonAlarm",instance="damaged",rule="database-damaged",severity="critical"}'}
          - {value: 1, labels: '{alertname="FademonStorageDown",instance="other",severity="critical"}'}

  - name: delivery gives one alert, with fademon's alarm or without
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="lab"}', values: 1x30}
      - {series: 'fademon_undelivered_notifications{job="fademon",instance="lab"}', values: 2x30}
      - {series: 'fademon_undelivered_notifications{job="fademon",instance="pier"}', values: 2x30}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="lab",rule="delivery-failed",severity="warning"}', values: 1x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonAlarm",instance="lab",rule="delivery-failed",severity="warning"}'}
          - {value: 1, labels: '{alertname="FademonNotificationsWaiting",instance="pier",severity="warning"}'}

  - name: an overloaded host gives one alert for all of its links
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="lab"}', values: 1x30}
      - {series: 'fademon_fades_complete{job="fademon",instance="lab",link="a"}', values: 1x30}
      - {series: 'fademon_fades_complete{job="fademon",instance="lab",link="b"}', values: 0x30}
      - {series: 'fademon_fades_complete{job="fademon",instance="lab",link="c"}', values: 0x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonFadesIncomplete",instance="lab",severity="warning"}'}

  - name: losses are told unless the board's silence was
    interval: 1m
    input_series:
      - {series: 'up{job="fademon",instance="lab"}', values: 1x30}
      - {series: 'fademon_lost_blocks_total{job="fademon",instance="lab",link="tank"}', values: 0x15 90x15}
      - {series: 'fademon_lost_blocks_total{job="fademon",instance="pier",link="tank"}', values: 0x15 90x15}
      - {series: 'fademon_alarm_unresolved{job="fademon",instance="lab",link="tank",rule="board-silent",severity="critical"}', values: 1x15 0x15}
      - {series: 'fademon_dropped_messages_total{job="fademon",instance="lab",board="rp",reason="malformed"}', values: 0+5x30}
      - {series: 'fademon_dropped_messages_total{job="fademon",instance="pier",board="rp",reason="malformed"}', values: 0+5x30}
      - {series: 'fademon_dropped_messages_total{job="fademon",instance="pier",board="rp",reason="oversize"}', values: 0+1x30}
      - {series: 'fademon_board_up{job="fademon",instance="lab",board="rp"}', values: 0x15 1x15}
      - {series: 'fademon_board_up{job="fademon",instance="pier",board="rp"}', values: 1x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: '{alertname="FademonBlocksLost",instance="pier",link="tank",severity="warning"}'}
          - {value: 1, labels: '{alertname="FademonMessagesDropped",instance="pier",severity="warning"}'}
