"""Log files in; detections out, with device addresses replaced and every other row accounted for.

Start with `read_logs`.
"""
