"""A checked plan in; its map out, for the report page.

Start with `scene`, which chooses what is shown.
"""
