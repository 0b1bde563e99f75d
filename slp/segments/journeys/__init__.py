"""A road's name, a drawn line or points in; the links that a vehicle drives, in each direction, out.

Start with `find`. `map_matching` turns a line into a legal path.
"""
