"""Files and places in; roads, tables and points out."""
