"""An agency's line layer in; single lines with class, one-way rule, speed and volume out.

Start with `read_lines`.
"""
