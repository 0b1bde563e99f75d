"""Arrays in, chosen sites out."""

from slp.optimize.evaluate import evaluate
from slp.optimize.external import export_model
from slp.optimize.solve import solve

__all__ = ["evaluate", "export_model", "solve"]
