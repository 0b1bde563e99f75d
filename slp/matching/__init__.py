"""`bluesite match`: readers' logs and a plan folder in; travel times and a commissioning report out.

`pairs_to_time` says what to time, `reading` turns logs into detections, `field.logs` times them, and `output`
writes the results.
Start with `match_logs`.
"""
