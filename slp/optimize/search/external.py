"""The search that `--solver` hands to another MILP solver."""

import math
from dataclasses import replace

import numpy as np

from slp.optimize.backends.highs import gain_scale
from slp.optimize.backends.pulp_solvers import as_pulp, column_names, run_pulp
from slp.optimize.deadline import Deadline
from slp.optimize.milp.constraints import build_milp
from slp.optimize.problem import Effort
from slp.optimize.search.incumbent import Incumbent
from slp.optimize.search.strategy import search

FALLBACK_S = 3.0


def search_with(solver_name: str, incumbent: Incumbent, effort: Effort, deadline: Deadline) -> None:
    """Solve the MILP through PuLP. Short of a proof, our heuristic adds a plan and a dual bound."""
    milp, columns = build_milp(incumbent.formulation)
    lp, variables = as_pulp(milp, column_names(milp, columns), gain_scale(milp))
    gap = incumbent.gap
    # Solvers divide their gap by the objective or by the bound; this allows for either.
    result = run_pulp(lp, solver_name, gap / (1 + 2 * gap), max(deadline.left_s, 0.01))
    if result.has_values:
        selection = columns.selection(np.array([variable.value() or 0.0 for variable in variables]))
        incumbent.offer(selection)
        # The MILP has no rows for a loss cap, so its optimum is a bound even where it exceeds the cap.
        value = replace(incumbent.formulation, loss_cap=None).value(selection)
        if result.optimal and value > -math.inf:
            incumbent.tighten_bound(value + (1 - gap / 2) * gap * abs(value))
    elif result.infeasible:
        incumbent.tighten_bound(-math.inf)
    if not incumbent.settled:
        left_s = deadline.left_s if incumbent.formulation.loss_cap else 0.0
        search(
            incumbent, replace(effort, solver="heuristic"), Deadline(max(left_s, FALLBACK_S), deadline.cancel)
        )
