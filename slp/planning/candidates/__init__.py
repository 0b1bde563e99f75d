"""A network and the planner's files in; priced candidate sites, and the rules that bind them, out.

Start with `rules`.
"""
