"""The exact search."""

from slp.optimize.clock import Clock
from slp.optimize.formulation import formulate
from slp.optimize.highs import solve_integer
from slp.optimize.problem import Effort
from slp.optimize.record import Record


def search(record: Record, effort: Effort, clock: Clock) -> None:
    """Improve the record's plan and bound until the gap is closed or the clock runs out."""
    model = record.model
    record.offer(model.choice(model.must, model.arcs.row < 0))
    formulation = formulate(model)
    answer = solve_integer(formulation.program, 0.99 * record.gap, clock)
    if answer.values is not None:
        record.offer(formulation.choice(answer.values))
    record.prove(answer.bound)
