"""`bluesite match`: readers' logs and a plan folder in; travel times and a commissioning report out.

`reading` turns logs into detections, `field.logs` times them, and `output` writes the results.
Start with `match_logs`.
"""
