# For `promtool test rules`. Each alert fires for the bad instance, not for the good one.
rule_files: [../../../app/package/monitoring/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'stamp_sender_verdicts_total{sender="bad",direction="forward",field="ecn",verdict="bleached"}', values: 0+30x30}
      - {series: 'stamp_sender_verdicts_total{sender="bad",direction="forward",field="ecn",verdict="preserved"}', values: 0+30x30}
      - {series: 'stamp_sender_verdicts_total{sender="good",direction="reverse",field="ecn",verdict="refused"}', values: 0+60x30}
      - {series: 'stamp_sender_verdicts_total{sender="good",direction="reverse",field="ecn",verdict="bleached"}', values: 9+0x30}
      - {series: 'stamp_sender_sent_total{sender="bad"}', values: 0+1000x30}
      - {series: 'stamp_sender_timeouts_total{sender="bad"}', values: 0+20x30}
      - {series: 'stamp_sender_sent_total{sender="good"}', values: 0+1000x30}
      - {series: 'stamp_sender_timeouts_total{sender="good"}', values: 0+5x30}
      - {series: 'stamp_sender_state{sender="bad",state="unreachable"}', values: 1+0x30}
      - {series: 'stamp_sender_state{sender="good",state="running"}', values: 1+0x30}
      - {series: 'stamp_clock_synchronised{instance="bad"}', values: 0+0x30}
      - {series: 'stamp_clock_synchronised{instance="good"}', values: 0+0x9 1+0x20}
      - {series: 'stamp_port_up{instance="bad",port="0"}', values: 0+0x30}
      - {series: 'stamp_port_up{instance="good",port="0"}', values: 1+0x30}
      - {series: 'stamp_dropped_total{instance="bad",reason="tx_full"}', values: 0+1x30}
      - {series: 'stamp_dropped_total{instance="good",reason="tx_full"}', values: 0+0x30}
      - {series: 'stamp_dropped_total{instance="good",reason="denied"}', values: 0+9x30}
      - {series: 'stamp_port_rx_missed_total{instance="bad",port="0"}', values: 0+0x30}
      - {series: 'stamp_port_rx_missed_total{instance="good",port="0"}', values: 0+0x30}
      - {series: 'stamp_sessionless_total{instance="bad"}', values: 0+1x30}
      - {series: 'stamp_sessionless_total{instance="good"}', values: 7+0x30}
    alert_rule_test:
      - {eval_time: 3m, alertname: StampMarksAltered}
      - {eval_time: 12m, alertname: StampClockUnsynchronised}
      - eval_time: 20m
        alertname: StampMarksAltered
        exp_alerts:
          - exp_labels: {severity: warning, sender: bad, direction: forward, field: ecn}
            exp_annotations:
              summary: The forward path of bad bleaches or remarks the ecn field of 50% of packets.
              description: stamp-ping --locate finds the hop.
      - eval_time: 20m
        alertname: StampLoss
        exp_alerts:
          - exp_labels: {severity: warning, sender: bad}
            exp_annotations:
              summary: bad loses 2% of its probes.
              description: stamp_sender_lost gives the direction.
      - eval_time: 20m
        alertname: StampSenderUnreachable
        exp_alerts:
          - exp_labels: {severity: warning, sender: bad, state: unreachable}
            exp_annotations: {summary: "bad has no next hop, so it measures nothing."}
      - eval_time: 20m
        alertname: StampClockUnsynchronised
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: The clock of bad is not synchronised; one-way delays are wrong.}
      - eval_time: 20m
        alertname: StampLinkDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, port: "0"}
            exp_annotations: {summary: Port 0 of bad is down.}
      - eval_time: 20m
        alertname: StampOverloaded
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad drops packets itself; senders will blame the path.}
      - eval_time: 20m
        alertname: StampSessionTableFull
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "bad has no room for sessions, and answers new ones statelessly."}
