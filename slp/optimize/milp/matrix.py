"""A MILP as sparse arrays, and a builder that adds its columns and rows in blocks."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slp.optimize.arrays import Flags, Floats, Ints

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Milp:
    """Maximise `offset + gain·z`, with `matrix·z ≤ limit` (equal where `equal`) and `lower ≤ z ≤ upper`.

    `lazy` rows are seldom tight, so the LP leaves them out until a solution violates them.
    """

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    limit: Floats
    equal: Flags
    lazy: Flags
    offset: float

    def with_cuts(self, cuts: sparse.csr_array) -> "Milp":
        """Return the MILP with more lazy rows, each with a limit of zero."""
        lazy = np.ones(cuts.shape[0], bool)
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, cuts], format="csr"),
            limit=np.append(self.limit, 0.0 * lazy),
            equal=np.append(self.equal, ~lazy),
            lazy=np.append(self.lazy, lazy),
        )


class MilpBuilder:
    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self._columns: list[tuple[Floats, ...]] = []
        self._rows: list[tuple[Floats, Flags, Flags]] = []
        self._entries: list[tuple[Floats, ...]] = []

    def columns(
        self, gain: Floats, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, integer: bool = False
    ) -> Ints:
        """Add variables, and return their numbers."""
        self._columns.append(np.broadcast_arrays(gain, lower, upper, integer))
        self.column_count += len(gain)
        return np.arange(self.column_count - len(gain), self.column_count)

    def rows(
        self, count: int, *entries: Entries, limit: ArrayLike = 0.0, equal: bool = False, lazy: bool = False
    ) -> Ints:
        """Add constraints from (row, column, coefficient) arrays, with rows counted from zero."""
        for row, column, coefficient in entries:
            self._entries.append(np.broadcast_arrays(np.add(row, self.row_count), column, coefficient))
        self._rows.append(
            (np.broadcast_to(np.asarray(limit, float), count), np.full(count, equal), np.full(count, lazy))
        )
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def milp(self, offset: float = 0.0) -> Milp:
        gain, lower, upper, integer = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        limit, equal, lazy = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csr_array((value.astype(float), (row, column)), (self.row_count, self.column_count))
        matrix.eliminate_zeros()
        return Milp(
            gain, lower.astype(float), upper.astype(float), integer, matrix, limit, equal, lazy, offset
        )
