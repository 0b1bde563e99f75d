"""Sites in; the segments and pairs that they can measure, checked, and the doubt in their coverage, out.

Start with `possible_segments`.
"""
