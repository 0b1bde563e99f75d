"""Array types, and a table whose rows differ in length."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Ragged:
    """Rows of differing length: row r is `items[starts[r]:starts[r + 1]]`."""

    starts: Ints
    items: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1

    @classmethod
    def of(cls, rows: Iterable[Sequence[int] | Ints]) -> "Ragged":
        arrays = [np.asarray(row, dtype=np.int64) for row in rows]
        return cls(_starts([len(row) for row in arrays]), np.concatenate([np.empty(0, np.int64), *arrays]))

    @classmethod
    def grouped(cls, row: Ints, items: Ints, rows: int) -> "Ragged":
        """Put each item in its row, keeping their order."""
        return cls(_starts(np.bincount(row, minlength=rows)), items[np.argsort(row, kind="stable")])

    @classmethod
    def ranges(cls, low: Ints, high: Ints) -> "Ragged":
        """Return a row of the numbers from each `low` up to, but not including, its `high`."""
        starts = _starts(high - low)
        return cls(starts, np.repeat(low - starts[:-1], high - low) + np.arange(starts[-1]))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def row_of_item(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.lengths)

    def row(self, number: int) -> Ints:
        return self.items[self.starts[number] : self.starts[number + 1]]

    def count(self, marked: Flags) -> Ints:
        """Return how many marked items each row holds."""
        return np.diff(_starts(marked[self.items])[self.starts])

    def take(self, rows: Ints) -> "Ragged":
        places = Ragged.ranges(self.starts[rows], self.starts[rows + 1])
        return Ragged(places.starts, self.items[places.items])

    def only(self, marked: Flags) -> "Ragged":
        """Drop unmarked items."""
        kept = marked[self.items]
        return Ragged(_starts(kept)[self.starts], self.items[kept])

    def keep(self, marked: Flags) -> "Ragged":
        """Drop unmarked items, and renumber the rest as `array[marked]` does."""
        kept = self.only(marked)
        return Ragged(kept.starts, (np.cumsum(marked) - 1)[kept.items])


def _starts(lengths: Any) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(np.asarray(lengths, dtype=np.int64), out=starts[1:])
    return starts


def flags(rows: Ints | Sequence[int], length: int) -> Flags:
    """Return an array that is true at the given rows."""
    marked = np.zeros(length, bool)
    marked[np.asarray(rows, dtype=np.int64)] = True
    return marked
