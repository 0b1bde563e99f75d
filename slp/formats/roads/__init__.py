"""A road file in; `Roads` (lines as drawn) or a `Network` out.

Each folder reads one family of formats. `slp.network.load` picks the reader: start there.
"""
