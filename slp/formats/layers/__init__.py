"""A GIS layer, or a table with coordinates, in; shapes with their columns, in a known CRS, out.

Start with `features`.
"""
