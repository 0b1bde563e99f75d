"""Files in and out, and nothing else. Paths in; roads, tables and points out.

`tables` and `layers` read any table or GIS layer. `roads`, `measurements` and `sites` give them meaning.
"""
