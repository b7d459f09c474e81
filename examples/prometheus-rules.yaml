# Alerts for Prometheus. Scrape each host's admin door at /metrics, with its token, as the job "credence".
groups:
  - name: credence
    rules:
      - alert: CredenceDown
        expr: up{job="credence"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer" }

      - alert: CredenceSurge
        expr: sum(rate(credence_verdicts_total{outcome="restricted"}[5m])) - sum(rate(credence_banned_total[5m])) > 0.5
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "Over 30 requests a minute are restricted, besides those of banned clients" }

      - alert: CredenceDetectionFailing
        expr: sum by (plugin, detection) (increase(credence_detection_errors_total[5m])) > 25
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.plugin }}/{{ $labels.detection }} is failing" }

      - alert: CredenceStoreFailing
        expr: credence_state_failing == 1 or increase(credence_records_dropped_total[5m]) > 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} cannot use its store" }

      - alert: CredenceListFailing
        expr: credence_list_failing == 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The list {{ $labels.list }} cannot be refreshed" }

      - alert: CredenceChangeSetAside
        expr: credence_changes_failing == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} does not run every change. See credence status" }

      - alert: CredenceBansNearlyFull
        expr: max(credence_bans) > 9000
        labels: { severity: warning }
        annotations: { summary: "At 10,000 bans, no more are made" }

      - alert: CredenceOverloaded
        expr: increase(credence_overloaded_total[5m]) > 0
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} has left requests unjudged, or refused them" }

      - alert: CredenceBlind
        expr: increase(credence_blind_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "A setting keeps the {{ $labels.part }} from Credence. Its log names the setting" }

      - alert: CredenceAlertsLost
        expr: increase(credence_alerts_total{result!="sent"}[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} could not deliver an alert" }
