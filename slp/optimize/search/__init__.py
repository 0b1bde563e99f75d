"""Branch and cut, with HiGHS solving the LP relaxations.

In: an `Incumbent`, which holds a formulation. Out: the same incumbent, with the best plan found and a dual
bound. Start with strategy.py, which orders the root LP, heuristics, reduced-cost fixing, cuts and branching.
"""
