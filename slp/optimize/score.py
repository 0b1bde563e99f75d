"""The former name of scoring.py, until slp.studies imports that."""

from slp.optimize.scoring import budget_limit, live_conflicts

__all__ = ["budget_limit", "live_conflicts"]
