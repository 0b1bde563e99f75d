"""Roads in, a directed graph out, with shortest paths on it.

Start with `load`, which recognises the input, then `build`.
"""
