"""Staged files in; an output folder out that holds all of the new results or all of the old.

Start with `replace`.
"""
