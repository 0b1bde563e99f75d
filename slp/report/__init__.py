"""A checked plan in; its folder out: layers, tables, summary.json and report.html.

Start with `plan_files`. `stored` opens a folder again.
"""
