"""Programs solved by HiGHS."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from slp.optimize.clock import Clock
from slp.optimize.problem import Floats
from slp.optimize.program import Program

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)


@dataclass(frozen=True)
class Answer:
    """A solver's best values, if any, and its bound: minus infinity when it proved that there is no plan."""

    values: Floats | None
    bound: float


def gain_scale(program: Program) -> float:
    """Return the factor that lifts the gains well clear of the solver's tolerances."""
    largest = float(np.abs(program.gain).max(initial=0))
    return 2.0 ** round(math.log2(256 / largest)) if largest else 1.0


def loaded(program: Program, scale: float, integer: bool, **options: Any) -> Any:
    """Return a HiGHS instance that minimises minus the scaled gains, offset included."""
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    matrix = program.matrix
    highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        -scale * program.offset,
        -scale * program.gain,
        program.lower,
        program.upper,
        np.where(program.equal, program.limit, -np.inf),
        program.limit,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & integer).astype(np.int32),
    )
    return highs


def solve_integer(program: Program, gap: float, clock: Clock, scale: float = 0.0, **options: Any) -> Answer:
    """Run HiGHS's own branch and cut."""
    scale = scale or gain_scale(program)
    highs = loaded(program, scale, True, mip_rel_gap=gap, time_limit=clock.left_s, **options)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
    highs.run()
    if highs.getModelStatus() in INFEASIBLE:
        return Answer(None, -math.inf)
    solution, bound = highs.getSolution(), -highs.getInfo().mip_dual_bound / scale
    finished = highs.getModelStatus() in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt)
    return Answer(
        np.array(solution.col_value) if solution.value_valid else None, bound if finished else math.inf
    )
