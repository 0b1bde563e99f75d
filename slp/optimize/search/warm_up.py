"""Compile the separation of cuts ahead of its first use. The plugin's set-up runs this module.

The demo compiles the engine's other numba functions, but is too small to need cuts.
"""

import numpy as np

from slp.optimize.search.cuts import _separate, _support


def compile_separation() -> None:
    """Separate one route of one arc, which puts the compiled code in numba's cache."""
    half, ends, unranked = np.full(2, 0.5), np.arange(2, dtype=np.int64), np.full((1, 2), -1)
    support, _ = _support(half, ends, half, ends)
    _separate(support, ends, ends.reshape(1, 2), half[:1], unranked, unranked.copy())


if __name__ == "__main__":
    compile_separation()
