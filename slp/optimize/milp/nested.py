"""Phases as one MILP: a formulation for each, with x(earlier) ≤ x(later) at every site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from slp.optimize.arrays import Floats
from slp.optimize.milp.constraints import Columns, add_formulation
from slp.optimize.milp.formulation import Formulation
from slp.optimize.milp.matrix import Milp, MilpBuilder

# What a shortfall in delivered volume, and in the objective, costs; the last phase's objective earns about 1.
SHORTFALL_PENALTIES = (3000.0, 100.0)
EARLY_PHASE_WEIGHT = 0.2


@dataclass(frozen=True)
class Reference:
    """What a phase's size achieves alone. `amounts` gives each segment's part of `delivered`."""

    objective: float
    delivered: float
    amounts: Floats


def schedule_milp(formulations: Sequence[Formulation]) -> tuple[Milp, list[Columns]]:
    """Maximise the number of complete chains, summed over the phases. The last phase completes them all."""
    build, phases, _ = _nested(formulations, optional_chains=True)
    milp = build.milp()
    gain = np.zeros(len(milp.gain))
    for columns in phases:
        # Sites cost too little in all to outweigh a chain.
        gain[columns.site], gain[columns.chain] = -0.25 / len(phases) / len(columns.site), 1
    return replace(milp, gain=gain), phases


def balance_milp(
    formulations: Sequence[Formulation], references: Sequence[Reference], target: float
) -> tuple[Milp, list[Columns]]:
    """Minimise the most by which a phase falls short of `target` times its reference; then maximise gains."""
    build, phases, edges = _nested(formulations, optional_chains=False)
    delivered_short, objective_short = (
        build.columns(np.array([-cost]), upper=1e3) for cost in SHORTFALL_PENALTIES
    )
    gain = build.milp().gain
    for columns, reference, (start, end) in zip(phases, references, pairwise(edges), strict=True):
        formulation, own = columns.formulation, np.arange(start, end)
        gain[own] /= reference.objective if reference.objective > 0 else 1.0
        if reference.objective > 0:
            offset = formulation.route_gain * formulation.route_offset / reference.objective
            build.rows(1, (0, own, -gain[own]), (0, objective_short, -1), limit=offset - target)
        if reference.delivered > 0:
            amounts = reference.amounts[formulation.arcs.row] / reference.delivered
            build.rows(1, (0, columns.arc, -amounts), (0, delivered_short, -1), limit=-target)
        gain[own] *= 1 if columns is phases[-1] else EARLY_PHASE_WEIGHT
    return replace(build.milp(), gain=gain), phases


def _nested(
    formulations: Sequence[Formulation], optional_chains: bool
) -> tuple[MilpBuilder, list[Columns], list[int]]:
    """Return the builder, each phase's columns, and the column numbers at which phases begin and end."""
    build, phases, edges = MilpBuilder(), [], [0]
    for number, formulation in enumerate(formulations, 1):
        optional = optional_chains and number < len(formulations)
        phases.append(add_formulation(build, formulation, optional_chains=optional))
        edges.append(build.column_count)
    for earlier, later in pairwise(phases):
        each = np.arange(len(earlier.site))
        build.rows(len(each), (each, earlier.site, 1), (each, later.site, -1))
    return build, phases, edges
