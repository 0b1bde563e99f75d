"""Detections of installed readers in; travel times, and a verdict on each site and pair, out.

It reads and writes no file. Sites and pairs are row numbers, times are milliseconds since 1970, and a device
is an opaque number. Start with `measure`, which runs the steps in order.
"""
