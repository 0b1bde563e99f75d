"""Make millions of distinct times cheap to read, however they are spelled."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slp.formats.tables.times import Clock
from slp.graph import Ints

_ZERO, _COLON, _POINT = b"0:."
_MOST_DECIMALS = 9
_UNIX_RANGE_S = (6e8, 2e9)


def unix_times(cells: pa.Array) -> Clock | None:
    """Return the times if every cell is seconds since 1970, as in Acyclica's logs."""
    try:
        pc.cast(cells[:20], pa.float64())  # a failure over the whole column is slow
        seconds = pc.cast(cells, pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    if not ((seconds > _UNIX_RANGE_S[0]) & (seconds < _UNIX_RANGE_S[1])).all():
        return None
    return np.round(seconds * 1000).astype(np.int64).astype("datetime64[ms]")


def without_minutes(cells: pa.Array) -> tuple[pa.Array, Ints]:
    """Return the cells with the `:MM:SS.fff` of each set to zeros, and the milliseconds that were taken out.

    What is left has a few distinct values a day, and the table reader parses each distinct value once.
    """
    cells = pa.concat_arrays([cells.cast(pa.string())])
    starts = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1)
    # The padding lets every cell be read past its end.
    text = np.concatenate([np.frombuffer(cells.buffers()[2], np.uint8, starts[-1]), np.zeros(20, np.uint8)])
    colon = pc.find_substring(cells, ":").to_numpy()
    at, end = starts[:-1] + colon, starts[1:]
    digits = np.array([text[at + place] - _ZERO for place in (1, 2, 4, 5)], np.int64)
    fits = (colon > 0) & (at + 6 <= end) & (text[at + 3] == _COLON)
    rows = np.flatnonzero(fits & (digits <= np.array([[5], [9], [5], [9]])).all(axis=0))
    taken_ms = np.zeros(len(cells))
    taken_ms[rows] = np.array([600_000, 60_000, 10_000, 1000]) @ digits[:, rows]
    for place in (1, 2, 4, 5):
        text[at[rows] + place] = _ZERO
    rows = rows[text[at[rows] + 6] == _POINT]
    for decimal in range(_MOST_DECIMALS):
        places = at[rows] + 7 + decimal
        is_digit = (places < end[rows]) & (text[places] - _ZERO <= 9)
        rows, places = rows[is_digit], places[is_digit]
        taken_ms[rows] += (text[places] - _ZERO) * 10.0 ** (2 - decimal)
        text[places] = _ZERO
    zeroed = pa.StringArray.from_buffers(len(cells), pa.py_buffer(starts), pa.py_buffer(text))
    return zeroed, taken_ms.round().astype(np.int64)
