"""Decode many Protocol Buffers messages at once, into one array for each field."""

from typing import Self

import numba
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from slp.graph import Ints

Bytes = NDArray[np.uint8]


class Messages:
    """Messages of one type, each a span of `data`. Malformed data raises ValueError."""

    def __init__(self, data: Bytes, starts: Ints, ends: Ints) -> None:
        self._data, self._count = data, len(starts)
        self._fields = _scan_fields(data, starts, ends)

    @classmethod
    def one(cls, content: bytes) -> Self:
        """Return the single message that `content` holds."""
        return cls(np.frombuffer(content, np.uint8), np.array([0]), np.array([len(content)]))

    def __len__(self) -> int:
        return self._count

    def _spans(self, number: int) -> tuple[Ints, Ints, Ints]:
        """Return the message, start and end of every length-delimited field with this number."""
        owner, found, start, end = self._fields
        chosen = (found == number) & (end >= 0)
        return owner[chosen], start[chosen], end[chosen]

    def has(self, number: int) -> bool:
        """Return whether any message has the field."""
        return bool((self._fields[1] == number).any())

    def integer(self, number: int, default: int = 0) -> Ints:
        """Return an integer field of each message."""
        owner, found, value, end = self._fields
        chosen = (found == number) & (end < 0)
        values = np.full(self._count, default, np.int64)
        values[owner[chosen]] = value[chosen]
        return values

    def children(self, number: int) -> Self:
        """Return the messages that are nested in a field."""
        return type(self)(self._data, *self._spans(number)[1:])

    def strings(self, number: int) -> pa.Array:
        """Return the values of a repeated bytes field."""
        # Every second item is the gap between two values.
        offsets = np.r_[0, np.column_stack(self._spans(number)[1:]).ravel()].astype(np.int64)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self._data)]
        spans = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
        return spans.take(np.arange(1, len(spans), 2))

    def packed(self, number: int, *, deltas: bool = False) -> tuple[Ints, Ints]:
        """Return a packed field's values, and the message of each. `deltas` are signed, and are summed."""
        owner, start, end = self._spans(number)
        values, counts = _read_packed(self._data, start, end, deltas)
        return values, np.repeat(owner, counts)


def unzigzag(values: Ints) -> Ints:
    """Return the signed values of a `sint64` field."""
    return (values >> 1) ^ -(values & 1)


@numba.njit(cache=True, nogil=True)
def _varint(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Return the integer that starts at `at`, and the position after it."""
    value, shift = 0, 0
    while at < end and shift < 64:
        byte = int(data[at])
        value |= (byte & 127) << shift
        at, shift = at + 1, shift + 7
        if byte < 128:
            return value, at
    raise ValueError("a number is incomplete")


@numba.njit(cache=True, nogil=True)
def _scan_fields(data: Bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return each field's message and number, then its start and end, or its integer value and -1."""
    most = 1
    for message in range(len(starts)):
        most += (ends[message] - starts[message]) // 2
    found, count = np.empty((most, 4), np.int64), 0
    for message in range(len(starts)):
        at, end = starts[message], ends[message]
        while at < end:
            key, at = _varint(data, at, end)
            wire_type, stop = key & 7, -1
            if wire_type == 0:
                value, at = _varint(data, at, end)
            else:
                size = 8 if wire_type == 1 else 4 if wire_type == 5 else -1
                if wire_type == 2:
                    size, at = _varint(data, at, end)
                if size < 0 or size > end - at:
                    raise ValueError("a field is incomplete")
                value, stop = at, at + size
                at = stop
            found[count, 0], found[count, 1], found[count, 2], found[count, 3] = (
                message,
                key >> 3,
                value,
                stop,
            )
            count += 1
    return found[:count, 0], found[:count, 1], found[:count, 2], found[:count, 3]


@numba.njit(cache=True, nogil=True)
def _read_packed(data: Bytes, starts: Ints, ends: Ints, deltas: bool) -> tuple[Ints, Ints]:
    most = 0
    for span in range(len(starts)):
        most += ends[span] - starts[span]
    values, counts, count = np.empty(most, np.int64), np.empty(len(starts), np.int64), 0
    for span in range(len(starts)):
        at, first, total = starts[span], count, 0
        while at < ends[span]:
            value, at = _varint(data, at, ends[span])
            total += (value >> 1) ^ -(value & 1)
            values[count] = total if deltas else value
            count += 1
        counts[span] = count - first
    return values[:count], counts
