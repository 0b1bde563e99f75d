"""Timed trips in; the tables, layers and commissioning report of a match out.

Start with `files`.
"""
