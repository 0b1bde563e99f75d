"""A plan's layers and any earlier as_built.gpkg in; an as_built.gpkg out with all that the crew entered.

Start with `as_built`.
"""
