"""The one reader of users' tables, however they were saved, and the CSV writer.

A path goes in and a `Table` of text comes out. Start with `read_table`, then `columns`.
"""
