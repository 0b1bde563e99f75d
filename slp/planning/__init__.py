"""Joins the stages: a network and options in, a checked plan out.

Start with `prepare`, which builds the optimiser's problem, then `assess`, which checks its solution.
"""
