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
          summary: "{{ $labels.sender }} has no next hop, so it measures nothing."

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
