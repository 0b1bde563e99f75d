"""OpenStreetMap files, downloads and OSMnx graphs in; `Roads` and their surroundings out.

Start with `read_osm`. `tags` says where cars may drive.
"""
