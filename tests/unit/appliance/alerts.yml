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
            exp_annotations: {summary: "bad cannot reach its next hop or TWAMP server, so it sends nothing."}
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

  - name: sites and the history
    interval: 1m
    input_series:
      - {series: 'stamp_site_up{sender="dark",target="192.0.2.7",region="south"}', values: 0+0x30}
      - {series: 'stamp_site_sla_broken{sender="dark",target="192.0.2.7",region="south"}', values: 1+0x30}
      - {series: 'stamp_site_up{sender="slow"}', values: 1+0x30}
      - {series: 'stamp_site_sla_broken{sender="slow"}', values: 1+0x30}
      - {series: 'stamp_site_up{sender="blip"}', values: 1+0x19 0 1+0x9}
      - {series: 'stamp_site_sla_broken{sender="blip"}', values: 0+0x17 1+0x3 0+0x8}
      - {series: 'stamp_site_marks_altered{sender="slow",direction="forward",field="ecn"}', values: 1+0x30}
      - {series: 'stamp_site_marks_altered{sender="slow",direction="reverse",field="ecn"}', values: 0+0x30}
      - {series: 'stamp_site_measured{sender="idle"}', values: 0+0x30}
      - {series: 'stamp_site_measured{sender="new"}', values: 0+0x2 1+0x27}
      - {series: 'stamp_history_failing{instance="bad"}', values: 1+0x30}
      - {series: 'stamp_history_failing{instance="good"}', values: 0+0x19 1 0+0x9}
      - {series: 'stamp_history_lost_total{instance="bad"}', values: 0+5x30}
      - {series: 'stamp_history_lost_total{instance="good"}', values: 7+0x30}
    alert_rule_test:
      - {eval_time: 2m, alertname: StampSiteNotMeasured}
      - {eval_time: 3m, alertname: StampSiteMarksAltered}
      - eval_time: 20m
        alertname: StampSiteDown
        exp_alerts:
          - exp_labels: {severity: critical, sender: dark, target: 192.0.2.7, region: south}
            exp_annotations:
              summary: dark (192.0.2.7) does not answer.
      - eval_time: 20m
        alertname: StampSlaBroken
        exp_alerts:
          - exp_labels: {severity: warning, sender: slow}
            exp_annotations:
              summary: slow breaks its SLA.
              description: "'show events' names the limit."
      - eval_time: 20m
        alertname: StampSiteMarksAltered
        exp_alerts:
          - exp_labels: {severity: warning, sender: slow, direction: forward, field: ecn}
            exp_annotations:
              summary: The forward path of slow bleaches or remarks the ecn field.
              description: "'show events' says since when, and stamp-ping --locate finds the hop."
      - eval_time: 20m
        alertname: StampSiteNotMeasured
        exp_alerts:
          - exp_labels: {severity: warning, sender: idle}
            exp_annotations:
              summary: idle is not being measured, so an outage would go unseen.
      - eval_time: 20m
        alertname: StampHistoryFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: bad cannot write its history; records wait in memory.
              description: "'show history' gives the cause."
      - eval_time: 20m
        alertname: StampHistoryLosingRecords
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations:
              summary: bad loses records of its history; reports will have gaps.

  # Of the sites in trouble, "all" has series for all, "some" for one of three, and "none" for none.
  - name: omitted sites
    interval: 1m
    input_series:
      - {series: 'stamp_sites{instance="all",state="down"}', values: 1+0x30}
      - {series: 'stamp_sites{instance="all",state="unknown"}', values: 1+0x30}
      - {series: 'stamp_sites_by_sla{instance="all",sla="broken"}', values: 1+0x30}
      - {series: 'stamp_site_up{instance="all",sender="a"}', values: 0+0x30}
      - {series: 'stamp_site_sla_broken{instance="all",sender="a"}', values: 1+0x30}
      - {series: 'stamp_site_measured{instance="all",sender="b"}', values: 0+0x30}
      - {series: 'stamp_sites{instance="some",state="down"}', values: 3+0x30}
      - {series: 'stamp_sites{instance="some",state="unknown"}', values: 3+0x30}
      - {series: 'stamp_sites_by_sla{instance="some",sla="broken"}', values: 3+0x30}
      - {series: 'stamp_site_up{instance="some",sender="a"}', values: 0+0x30}
      - {series: 'stamp_site_sla_broken{instance="some",sender="a"}', values: 1+0x30}
      - {series: 'stamp_site_measured{instance="some",sender="b"}', values: 0+0x30}
      - {series: 'stamp_sites{instance="none",state="down"}', values: 5+0x30}
      - {series: 'stamp_sites{instance="none",state="unknown"}', values: 5+0x30}
      - {series: 'stamp_sites_by_sla{instance="none",sla="broken"}', values: 5+0x30}
      - {series: 'stamp_site_up{instance="some",sender="c"}', values: 1+0x30}
      - {series: 'stamp_sites_marks_altered{instance="all"}', values: 1+0x30}
      - {series: 'stamp_site_marks_altered{instance="all",sender="a",direction="forward",field="ecn"}', values: 1+0x30}
      - {series: 'stamp_sites_marks_altered{instance="some"}', values: 3+0x30}
      - {series: 'stamp_site_marks_altered{instance="some",sender="a",direction="forward",field="ecn"}', values: 1+0x30}
      - {series: 'stamp_site_marks_altered{instance="some",sender="a",direction="reverse",field="dscp"}', values: 1+0x30}
      - {series: 'stamp_site_marks_altered{instance="some",sender="c",direction="forward",field="ecn"}', values: 0+0x30}
      - {series: 'stamp_sites_marks_altered{instance="none"}', values: 5+0x30}
    alert_rule_test:
      - eval_time: 20m
        alertname: StampOmittedSitesMarksAltered
        exp_alerts:
          - exp_labels: {severity: warning, instance: some}
            exp_annotations:
              summary: some has 2 more site(s) whose marks are altered.
              description: "They have no series of their own; 'show events' names them."
          - exp_labels: {severity: warning, instance: none}
            exp_annotations:
              summary: none has 5 more site(s) whose marks are altered.
              description: "They have no series of their own; 'show events' names them."
      - eval_time: 20m
        alertname: StampOmittedSitesDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: some}
            exp_annotations:
              summary: some has 2 more site(s) down.
              description: "They have no series of their own; 'show events' names them."
          - exp_labels: {severity: critical, instance: none}
            exp_annotations:
              summary: none has 5 more site(s) down.
              description: "They have no series of their own; 'show events' names them."
      - eval_time: 20m
        alertname: StampOmittedSlasBroken
        exp_alerts:
          - exp_labels: {severity: warning, instance: some}
            exp_annotations:
              summary: some has 2 more site(s) with a broken SLA.
              description: "They have no series of their own; 'show events' names them."
          - exp_labels: {severity: warning, instance: none}
            exp_annotations:
              summary: none has 5 more site(s) with a broken SLA.
              description: "They have no series of their own; 'show events' names them."
      - eval_time: 20m
        alertname: StampOmittedSitesNotMeasured
        exp_alerts:
          - exp_labels: {severity: warning, instance: some}
            exp_annotations:
              summary: some has 2 more site(s) not being measured.
              description: "They have no series of their own; 'show events' names them."
          - exp_labels: {severity: warning, instance: none}
            exp_annotations:
              summary: none has 5 more site(s) not being measured.
              description: "They have no series of their own; 'show events' names them."
