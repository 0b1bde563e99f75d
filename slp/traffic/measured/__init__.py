"""Counts and travel-time histories in; measured values on links out.

Start with `counts` or `history`. `conflation` finds the links that a measurement lies on.
"""
