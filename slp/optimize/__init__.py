"""Choose sensor sites. Arrays go in and row numbers come out; nothing here knows geometry or map files.

In: a `Problem` (sites, segments, trips, chains), a `Goal` (the model and its limits) and an `Effort`.
Out: a `Solution`, with a dual bound. All four are in problem.py. Start reading there, then solve.py.

    solve, phases, confirmed_losses, fixed_sites the entry points
    infeasibility                                why no plan exists
    search/                                      branch and cut, and the order in which methods run
    heuristic/, backends/                        simulated annealing; HiGHS and PuLP
    milp/                                        a problem and a goal as a MILP
    scoring                                      checks and scores a plan, independently of all the above
"""

from slp.optimize.backends.export import export_model
from slp.optimize.confirmed_losses import solve_confirmed
from slp.optimize.fixed_sites import evaluate
from slp.optimize.phases import solve_phases
from slp.optimize.solve import solve

__all__ = ["evaluate", "export_model", "solve", "solve_confirmed", "solve_phases"]
