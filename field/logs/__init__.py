"""Detections of installed readers in; travel times, and a verdict on each site and segment, out.

It reads and writes no file. Start with `measure`, which runs the steps in order.
"""
