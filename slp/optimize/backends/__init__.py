"""Solvers and file formats that others wrote: HiGHS directly, and the rest through PuLP.

In: a `Milp`. Out: its columns' values with what the solver proved, or an LP or MPS file. Start with highs.py.
"""
