"""The MILP as an LP or MPS file."""

from pathlib import Path

from slp.errors import InputError
from slp.optimize.backends.pulp_solvers import as_pulp, column_names
from slp.optimize.milp.constraints import build_milp
from slp.optimize.milp.models import formulate
from slp.optimize.problem import Goal, Problem
from slp.progress import log


def export_model(problem: Problem, goal: Goal, path: Path) -> None:
    """Write the model as a minimisation: of the sensor count for `fewest`, else of minus the objective."""
    suffix = path.suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"The model cannot be written to {path.name}: give a name that ends in .lp or .mps.")
    if goal.max_loss is not None:
        log.warning(f"--max-loss is not a linear constraint, so {path.name} holds the model without it.")
    milp, columns = build_milp(formulate(problem, goal))
    lp, _ = as_pulp(milp, column_names(milp, columns))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Opened here first, since PuLP 4 hides why it could not.
        path.open("a").close()
        (lp.writeLP if suffix == ".lp" else lp.writeMPS)(str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}): choose another place.") from error
