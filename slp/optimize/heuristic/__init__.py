"""The primal heuristic: simulated annealing over sites, compiled with numba.

In: a `Formulation` and a number of steps. Out: a `Selection` or nothing, and never a bound. Start with
anneal.py, which sets temperatures and penalties. flatten.py makes the arrays for the loop in moves.py.
"""
