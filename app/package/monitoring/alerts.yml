# Prometheus alert rules for dpdk-stamp. Name this file under rule_files.
groups:
  - name: dpdk-stamp paths
    rules:
      - alert: StampMarksAltered
        expr: >
          sum without (verdict) (rate(stamp_sender_verdicts_total{verdict=~"bleached|remarked"}[5m]))
          / sum without (verdict) (rate(stamp_sender_verdicts_total[5m])) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            The {{ $labels.direction }} path of {{ $labels.sender }} bleaches or remarks the
            {{ $labels.field }} field of {{ $value | humanizePercentage }} of packets.
          description: stamp-ping --locate finds the hop.

      - alert: StampLoss
        expr: rate(stamp_sender_timeouts_total[5m]) / rate(stamp_sender_sent_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.sender }} loses {{ $value | humanizePercentage }} of its probes."
          description: stamp_sender_lost gives the direction.

      - alert: StampSenderUnreachable
        expr: stamp_sender_state{state="unreachable"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.sender }} cannot reach its next hop or TWAMP server, so it sends nothing."

  - name: dpdk-stamp sites
    rules:
      - alert: StampSiteDown
        expr: stamp_site_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.sender }} ({{ $labels.target }}) does not answer."

      # An outage breaks most SLAs, and has its own alert.
      - alert: StampSlaBroken
        expr: stamp_site_sla_broken == 1 unless stamp_site_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.sender }} breaks its SLA."
          description: "'show events' names the limit."

      - alert: StampSiteMarksAltered
        expr: stamp_site_marks_altered == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            The {{ $labels.direction }} path of {{ $labels.sender }} bleaches or remarks the
            {{ $labels.field }} field.
          description: "'show events' says since when, and stamp-ping --locate finds the hop."

      - alert: StampSiteNotMeasured
        expr: stamp_site_measured == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.sender }} is not being measured, so an outage would go unseen."

      # The totals count every site. These four rules cover those in stamp_sites_omitted.
      - alert: StampOmittedSitesDown
        expr: >
          sum by (job, instance) (stamp_sites{state="down"})
          - (count by (job, instance) (stamp_site_up == 0) or 0 * sum by (job, instance) (stamp_sites)) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} more site(s) down."
          description: They have no series of their own; 'show events' names them.

      - alert: StampOmittedSlasBroken
        expr: >
          sum by (job, instance) (stamp_sites_by_sla{sla="broken"})
          - (count by (job, instance) (stamp_site_sla_broken == 1) or 0 * sum by (job, instance) (stamp_sites)) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} more site(s) with a broken SLA."
          description: They have no series of their own; 'show events' names them.

      # A site has a series for each direction and field, so the inner count makes them one.
      - alert: StampOmittedSitesMarksAltered
        expr: >
          sum by (job, instance) (stamp_sites_marks_altered)
          - (count by (job, instance) (count without (direction, field) (stamp_site_marks_altered == 1))
          or 0 * sum by (job, instance) (stamp_sites)) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} more site(s) whose marks are altered."
          description: They have no series of their own; 'show events' names them.

      - alert: StampOmittedSitesNotMeasured
        expr: >
          sum by (job, instance) (stamp_sites{state="unknown"})
          - (count by (job, instance) (stamp_site_measured == 0) or 0 * sum by (job, instance) (stamp_sites)) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} more site(s) not being measured."
          description: They have no series of their own; 'show events' names them.

  - name: dpdk-stamp appliances
    rules:
      - alert: StampClockUnsynchronised
        expr: stamp_clock_synchronised == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The clock of {{ $labels.instance }} is not synchronised; one-way delays are wrong.

      - alert: StampLinkDown
        expr: stamp_port_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Port {{ $labels.port }} of {{ $labels.instance }} is down.

      - alert: StampOverloaded
        expr: >
          sum without (reason) (rate(stamp_dropped_total{reason=~"tx_full|no_buffer|backlog_full"}[5m]))
          + sum without (port) (rate(stamp_port_rx_missed_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops packets itself; senders will blame the path."

      - alert: StampSessionTableFull
        expr: rate(stamp_sessionless_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no room for sessions, and answers new ones statelessly."

      - alert: StampHistoryFailing
        expr: stamp_history_failing == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its history; records wait in memory."
          description: "'show history' gives the cause."

      - alert: StampHistoryLosingRecords
        expr: increase(stamp_history_lost_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} loses records of its history; reports will have gaps."
