# Example alerts for the daemon's /metrics, scraped as the job "taxi-etl". List this file under rule_files.
# The limits suit the daily schedule.
groups:
  - name: taxi-etl
    rules:
      - alert: TaxiEtlDown
        expr: up{job="taxi-etl"} == 0 or absent(up{job="taxi-etl"})
        for: 15m
        annotations:
          summary: The taxi-etl daemon does not answer.

      - alert: TaxiEtlMongoDbDown
        expr: taxi_etl_mongodb_up == 0
        for: 15m
        annotations:
          summary: taxi-etl cannot reach MongoDB.

      # Longer than the daemon's three early retries.
      - alert: TaxiEtlRunsFailing
        expr: taxi_etl_healthy == 0 and taxi_etl_mongodb_up == 1
        for: 2h
        annotations:
          summary: The runs of taxi-etl fail. `taxi-etl status` says why.

      # The gauge is 0 until the first run is done, which takes a while if it has years to load.
      - alert: TaxiEtlNoRecentSuccess
        expr: time() - taxi_etl_last_success_timestamp_seconds > 2 * 86400
        for: 12h
        annotations:
          summary: No run of taxi-etl has succeeded for two days.

      # A month appears about three months after it began, and the next a month later. fhv may take 45 days more.
      - alert: TaxiEtlNoNewMonth
        expr: >
          time() - taxi_etl_newest_month_timestamp_seconds{service!="fhv"} > 150 * 86400
          or time() - taxi_etl_newest_month_timestamp_seconds{service="fhv"} > 195 * 86400
        for: 1d
        annotations:
          summary: The newest {{ $labels.service }} month began over 150 days ago.

      # Fires for a day after such a month is loaded.
      - alert: TaxiEtlStrangeMonth
        expr: taxi_etl_quality_warnings unless last_over_time(taxi_etl_quality_warnings[7d] offset 1d)
        annotations:
          summary: '{{ $labels.service }} {{ $labels.month }} is unlike the months before it. `taxi-etl status` says how.'

      - alert: TaxiEtlDiskLow
        expr: taxi_etl_disk_free_bytes < 10e9
        for: 1h
        annotations:
          summary: The {{ $labels.disk }} disk of taxi-etl has under 10 GB free.
