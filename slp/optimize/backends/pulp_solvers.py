"""Other solvers, through PuLP."""

import inspect
import math
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from slp.errors import InputError
from slp.optimize.milp.constraints import Columns
from slp.optimize.milp.matrix import Milp

# What users type, and the names that PuLP 3 and 4 give to the same solver.
_FAMILIES = {"cbc": ("PULP_CBC_CMD", "COIN_CMD"), "pulp-highs": ("HiGHS",), "glpk": ("GLPK_CMD", "PYGLPK")}


@dataclass(frozen=True)
class PulpResult:
    """What a solver run through PuLP can be trusted to have shown."""

    has_values: bool
    optimal: bool
    infeasible: bool
    seconds: float


def solver_named(name: str) -> str:
    """Return PuLP's name for an installed solver, given as that name or its first word."""
    import pulp

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        found: list[str] = pulp.listSolvers(onlyAvailable=True)
    wanted = name.strip().lower()
    for solver in found:
        if solver in _FAMILIES.get(wanted, ()) or wanted in (solver.lower(), solver.lower().split("_")[0]):
            return solver
    short = {solver: family for family, solvers in _FAMILIES.items() for solver in solvers}
    known = ", ".join(dict.fromkeys(["highs", "heuristic", *(short.get(s, s.lower()) for s in found)]))
    advice = 'run pip install "pulp[cbc]", or give' if wanted == "cbc" else "give"
    raise InputError(f"No solver {name!r} is installed: {advice} one of {known}.")


def run_pulp(lp: Any, solver_name: str, gap: float, limit_s: float) -> PulpResult:
    """Solve, and read the outcome in the same way on PuLP 3 and 4."""
    import pulp

    started = time.perf_counter()
    options = {"msg": False, "timeLimit": math.ceil(limit_s) if "GLPK" in solver_name else limit_s}
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            # Not every solver takes a gap; one that does not searches to the end.
            takes_gap = "gapRel" in inspect.signature(type(pulp.getSolver(solver_name)).__init__).parameters
            outcome = lp.solve(
                pulp.getSolver(solver_name, **options, **({"gapRel": gap} if takes_gap else {}))
            )
    except pulp.PulpSolverError:
        return PulpResult(False, False, False, time.perf_counter() - started)
    seconds = time.perf_counter() - started
    if isinstance(outcome, int):
        # PuLP 3 says "Optimal" of any plan found by the time limit; only the solution's own status tells.
        has_values = lp.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        optimal, infeasible = lp.sol_status == pulp.LpSolutionOptimal, outcome == pulp.LpStatusInfeasible
    else:
        has_values, status = outcome.has_solution, outcome.status.name
        optimal, infeasible = status in ("Optimal", "GapLimit"), status == "Infeasible"
    # Some solvers claim either of these when they merely ran out of time.
    in_time = seconds < limit_s
    return PulpResult(has_values, has_values and optimal and in_time, infeasible and in_time, seconds)


def as_pulp(milp: Milp, names: list[str], scale: float = 1.0) -> tuple[Any, list[Any]]:
    """Return a PuLP problem that minimises minus the scaled gains, and its variables.

    A minimisation with no constant is the one form that every solver and file format reads alike, so the
    offset is the cost of a variable fixed at one.
    """
    import pulp

    lp = pulp.LpProblem("bluesite", pulp.LpMinimize)
    kinds = np.where(milp.integer, "Integer", "Continuous").tolist()
    columns = zip(names, milp.lower.tolist(), milp.upper.tolist(), kinds, strict=True)
    variables = [lp.add_variable(*column) for column in columns]
    one = lp.add_variable("one", 1, 1)
    costs = zip([*variables, one], (-scale * np.append(milp.gain, milp.offset)).tolist(), strict=True)
    lp += pulp.lpSum(cost * variable for variable, cost in costs)
    matrix = milp.matrix
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row, (limit, equal) in enumerate(zip(milp.limit.tolist(), milp.equal.tolist(), strict=True)):
        terms = [data[at] * variables[indices[at]] for at in range(starts[row], starts[row + 1])]
        # An empty row is written on the fixed variable, since files cannot hold one.
        total, limit = (pulp.lpSum(terms), limit) if terms else (1 * one, limit + 1)
        lp += total == limit if equal else total <= limit
    return lp, variables


def column_names(milp: Milp, columns: Columns) -> list[str]:
    """Name sites x, segments k and routes y by row number, and every other column t."""
    names = [f"t{column}" for column in range(len(milp.gain))]
    for letter, numbers in (("x", columns.site), ("y", columns.route)):
        for row, column in enumerate(numbers):
            names[column] = f"{letter}{row}"
    for row, column in zip(columns.formulation.arcs.row[::-1], columns.arc[::-1], strict=True):
        names[column] = f"k{row}"
    return names
