"""Loading a MILP into HiGHS, and running its own branch and cut."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from slp.optimize.arrays import Floats
from slp.optimize.deadline import Deadline
from slp.optimize.milp.matrix import Milp

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)


@dataclass(frozen=True)
class MilpResult:
    """A solver's best solution, if any, and its dual bound: minus infinity if the MILP is infeasible."""

    values: Floats | None
    bound: float


def gain_scale(milp: Milp) -> float:
    """Return the factor that lifts the gains well clear of the solver's tolerances."""
    largest = float(np.abs(milp.gain).max(initial=0))
    return 2.0 ** round(math.log2(256 / largest)) if largest else 1.0


def loaded(milp: Milp, scale: float, integer: bool, **options: Any) -> Any:
    """Return a HiGHS instance that minimises minus the scaled gains, offset included."""
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    matrix = milp.matrix
    highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        -scale * milp.offset,
        -scale * milp.gain,
        milp.lower,
        milp.upper,
        np.where(milp.equal, milp.limit, -np.inf),
        milp.limit,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (milp.integer & integer).astype(np.int32),
    )
    return highs


def solve_milp(milp: Milp, gap: float, deadline: Deadline, scale: float = 0.0, **options: Any) -> MilpResult:
    """Run HiGHS's own branch and cut."""
    scale = scale or gain_scale(milp)
    highs = loaded(milp, scale, True, mip_rel_gap=gap, time_limit=deadline.left_s, **options)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.expired))
    highs.run()
    if highs.getModelStatus() in INFEASIBLE:
        return MilpResult(None, -math.inf)
    solution, bound = highs.getSolution(), -highs.getInfo().mip_dual_bound / scale
    finished = highs.getModelStatus() in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt)
    return MilpResult(
        np.array(solution.col_value) if solution.value_valid else None, bound if finished else math.inf
    )
