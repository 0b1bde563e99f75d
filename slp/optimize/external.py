"""Programs in PuLP: for other solvers, and for export."""

import inspect
import math
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from slp.errors import InputError
from slp.optimize.clock import Clock
from slp.optimize.formulation import Formulation, formulate
from slp.optimize.goals import model_of
from slp.optimize.highs import gain_scale
from slp.optimize.problem import Effort, Goal, Problem
from slp.optimize.program import Program
from slp.optimize.record import Record
from slp.optimize.search import search

FALLBACK_S = 3.0
# What users type, and the names that PuLP 3 and 4 give to the same solver.
_FAMILIES = {"cbc": ("PULP_CBC_CMD", "COIN_CMD"), "pulp-highs": ("HiGHS",), "glpk": ("GLPK_CMD", "PYGLPK")}


@dataclass(frozen=True)
class Verdict:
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


def run_pulp(lp: Any, solver_name: str, gap: float, limit_s: float) -> Verdict:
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
        return Verdict(False, False, False, time.perf_counter() - started)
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
    return Verdict(has_values, has_values and optimal and in_time, infeasible and in_time, seconds)


def search_with(solver_name: str, record: Record, effort: Effort, clock: Clock) -> None:
    """Run our formulation on another solver. Short of a proof, our heuristic adds a plan and a bound."""
    formulation = formulate(record.model)
    lp, variables = as_pulp(formulation.program, column_names(formulation), gain_scale(formulation.program))
    # Solvers divide their gap by the plan or by the bound; this allows for either.
    verdict = run_pulp(lp, solver_name, record.gap / (1 + 2 * record.gap), max(clock.left_s, 0.01))
    if verdict.has_values:
        choice = formulation.choice(np.array([variable.value() or 0.0 for variable in variables]))
        if record.offer(choice) and verdict.optimal:
            record.prove(record.value + (1 - record.gap / 2) * record.gap * abs(record.value))
    elif verdict.infeasible:
        record.prove(-math.inf)
    if not record.settled:
        search(record, replace(effort, solver="heuristic"), Clock(FALLBACK_S, clock.cancel))


def as_pulp(program: Program, names: list[str], scale: float = 1.0) -> tuple[Any, list[Any]]:
    """Return a PuLP problem that minimises minus the scaled gains, and its variables.

    A minimisation with no constant is the one form that every solver and file format reads alike, so the
    offset is the cost of a variable fixed at one.
    """
    import pulp

    lp = pulp.LpProblem("bluesite", pulp.LpMinimize)
    kinds = np.where(program.integer, "Integer", "Continuous").tolist()
    columns = zip(names, program.lower.tolist(), program.upper.tolist(), kinds, strict=True)
    variables = [lp.add_variable(*column) for column in columns]
    one = lp.add_variable("one", 1, 1)
    costs = zip([*variables, one], (-scale * np.append(program.gain, program.offset)).tolist(), strict=True)
    lp += pulp.lpSum(cost * variable for variable, cost in costs)
    matrix = program.matrix
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row, (limit, equal) in enumerate(zip(program.limit.tolist(), program.equal.tolist(), strict=True)):
        terms = [data[at] * variables[indices[at]] for at in range(starts[row], starts[row + 1])]
        # An empty row is written on the fixed variable, since files cannot hold one.
        total, limit = (pulp.lpSum(terms), limit) if terms else (1 * one, limit + 1)
        lp += total == limit if equal else total <= limit
    return lp, variables


def column_names(formulation: Formulation) -> list[str]:
    """Name sites x, segments k and routes y by row number; joins and running totals are t."""
    names = [f"t{column}" for column in range(len(formulation.program.gain))]
    model = formulation.model
    names[: len(model.must)] = [f"x{site}" for site in range(len(model.must))]
    for row, column in zip(model.arcs.row[::-1], formulation.arc_column[::-1], strict=True):
        names[column] = f"k{row}"
    for row, column in enumerate(formulation.route_column):
        names[column] = f"y{row}"
    return names


def export_model(problem: Problem, goal: Goal, path: Path) -> None:
    """Write the model as a minimisation: of the sensor count for `fewest`, else of minus the objective."""
    suffix = path.suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"The model cannot be written to {path.name}: give a name that ends in .lp or .mps.")
    formulation = formulate(model_of(problem, goal))
    lp, _ = as_pulp(formulation.program, column_names(formulation))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Opened here first, since PuLP 4 hides why it could not.
        path.open("a").close()
        (lp.writeLP if suffix == ".lp" else lp.writeMPS)(str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}): choose another place.") from error
