# Alerts for fademon hosts that are scraped as the job "fademon". docs/reference/prometheus.md lists them.
# One cause gives one alert: a rule stands back, with `unless`, where fademon has an alarm for it.
groups:
  - name: fademon
    rules:
      - alert: FademonHostDown
        expr: up{job="fademon"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped: check the host, its service and the token"

      - alert: FademonNotScraped
        expr: absent(up{job="fademon"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "the job fademon has no target: check the scrape configuration"

      # It keeps the alarm's own severity, and does not wait: fademon's rule has done that.
      - alert: FademonAlarm
        expr: fademon_alarm_unresolved == 1 unless fademon_alarm_explained == 1
        annotations:
          summary: "{{ $labels.rule }}{{ with $labels.link }} on {{ . }}{{ end }} at {{ $labels.instance }}: see its dashboard"

      - alert: FademonLinkNotLive
        expr: >
          fademon_link_up == 0
          unless on (job, instance, link) fademon_alarm_unresolved{rule="board-silent"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} at {{ $labels.instance }} is not live: check the board, and the host's load"

      - alert: FademonStorageDown
        expr: >
          fademon_storage_up == 0
          unless on (job, instance)
          fademon_alarm_unresolved{rule=~"disk-full|database-locked|database-damaged"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot store its history: read its log"

      - alert: FademonNotificationsWaiting
        expr: >
          fademon_undelivered_notifications > 0
          unless on (job, instance) fademon_alarm_unresolved{rule="delivery-failed"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver its notifications: check its targets"

      - alert: FademonFadesIncomplete
        expr: >
          min by (job, instance) (fademon_fades_complete) == 0
          unless on (job, instance)
          fademon_alarm_unresolved{rule=~"disk-full|database-locked|database-damaged"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} leaves figures out: check its load, or raise scrape_timeout"

      - alert: FademonBlocksLost
        expr: >
          increase(fademon_lost_blocks_total[10m]) > 0
          unless on (job, instance, link)
          max_over_time(fademon_alarm_unresolved{rule="board-silent"}[15m]) == 1
        labels: {severity: warning}
        annotations:
          summary: "the history of {{ $labels.link }} at {{ $labels.instance }} has a new gap: check the network"

      # A board none of whose messages can be read has board-silent or board-unreachable.
      - alert: FademonMessagesDropped
        expr: >
          sum by (job, instance, board) (increase(fademon_dropped_messages_total[10m])) > 0
          unless on (job, instance, board) min_over_time(fademon_board_up[15m]) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops messages from {{ $labels.board }}: deploy to the board again"
