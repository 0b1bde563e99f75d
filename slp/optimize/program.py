"""A mixed-integer maximisation as sparse arrays, and a way to put one together block by block."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slp.optimize.problem import Flags, Floats, Ints

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Program:
    """Maximise `offset + gain·z`, with `matrix·z ≤ limit` (equal where `equal`) and `lower ≤ z ≤ upper`."""

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    limit: Floats
    equal: Flags
    offset: float

    def dual_bound(self, prices: Floats) -> tuple[float, Floats]:
        """Return the bound that any row prices prove, however rough, and the reduced gain of each column."""
        prices = np.where(self.equal, prices, np.maximum(prices, 0))
        reduced = self.gain - prices @ self.matrix
        best = np.where(reduced > 0, self.upper, self.lower)
        return float(self.offset + prices @ self.limit + reduced @ best), reduced


class Builder:
    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self._columns: list[tuple[Floats, ...]] = []
        self._rows: list[tuple[Floats, Flags]] = []
        self._entries: list[tuple[Floats, ...]] = []

    def columns(
        self, gain: Floats, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, integer: bool = False
    ) -> Ints:
        """Add variables, and return their numbers."""
        self._columns.append(np.broadcast_arrays(gain, lower, upper, integer))
        self.column_count += len(gain)
        return np.arange(self.column_count - len(gain), self.column_count)

    def rows(self, count: int, *entries: Entries, limit: ArrayLike = 0.0, equal: bool = False) -> Ints:
        """Add constraints from (row, column, coefficient) arrays, with rows counted from zero."""
        for row, column, coefficient in entries:
            self._entries.append(np.broadcast_arrays(np.add(row, self.row_count), column, coefficient))
        self._rows.append((np.broadcast_to(np.asarray(limit, float), count), np.full(count, equal)))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def program(self, offset: float = 0.0) -> Program:
        gain, lower, upper, integer = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        limit, equal = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csr_array((value.astype(float), (row, column)), (self.row_count, self.column_count))
        matrix.eliminate_zeros()
        return Program(gain, lower.astype(float), upper.astype(float), integer, matrix, limit, equal, offset)
