"""Sweeps, comparisons and trade-offs."""
