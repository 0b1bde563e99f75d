"""Points, roads and buildings in; each site's mount, detection zone and verdict out.

Start with `checks`, which runs the others. `findings` holds the rules that give a verdict.
"""
