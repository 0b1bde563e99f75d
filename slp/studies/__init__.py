"""One network and a range of options in; many plans out, side by side, as a table, charts and a page.

Start with `sensitivity` (sweep) or `comparison` (compare).
"""

from slp.studies.comparison import compare
from slp.studies.sensitivity import sweep
from slp.studies.study import Study

__all__ = ["Study", "compare", "sweep"]
