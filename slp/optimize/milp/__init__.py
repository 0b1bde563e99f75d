"""A problem and a goal, stated as a mixed-integer linear program (MILP).

In: a `Problem` and a `Goal`. Out: a `Formulation`, which states every model in one form over sites, arcs and
routes, and a `Milp`, which is that formulation as a sparse matrix. Start with formulation.py. models.py
states the four models in that form, and constraints.py writes the matrix's rows.
"""
