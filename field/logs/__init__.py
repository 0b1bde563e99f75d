"""From the detections of installed readers to travel times, and to a verdict on each site and segment.

Sites and segments are row numbers here, times are milliseconds since 1970, and a device is an opaque number.
"""
