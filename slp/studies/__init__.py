"""Many plans of one network, side by side: sensitivity studies, trade-offs and comparisons."""

from slp.studies.comparison import compare
from slp.studies.sensitivity import sweep
from slp.studies.study import Study

__all__ = ["Study", "compare", "sweep"]
