"""Programs in PuLP: for other solvers, and for export."""

from pathlib import Path
from typing import Any

import numpy as np

from slp.errors import InputError
from slp.optimize.formulation import Formulation, formulate
from slp.optimize.model import model_of
from slp.optimize.problem import Goal, Problem
from slp.optimize.program import Program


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
        (lp.writeLP if suffix == ".lp" else lp.writeMPS)(str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}): choose another place.") from error
