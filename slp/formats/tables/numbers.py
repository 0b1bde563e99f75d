"""Read numbers as people and spreadsheets write them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slp.graph import Flags, Floats

_BLANKS = pa.array(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "<null>", "none", "-", "--", "–", "\\n"])
_PLAIN = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"


def is_blank(cells: pa.Array) -> Flags:
    """Return which cells say that there is no value."""
    return pc.is_in(pc.ascii_lower(cells), _BLANKS).to_numpy(zero_copy_only=False)


def _any(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def in_doubt(cells: pa.Array) -> Flags:
    """Return which cells, like 1.234 or 1,234, depend on the decimal mark."""
    found = pc.match_substring_regex(cells, r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$")
    return found.to_numpy(zero_copy_only=False)


def decimal_marks(cells: pa.Array) -> set[str]:
    """Return the marks that some cell proves to be decimal."""
    proven = set()
    for mark, other in (".,", ",."):
        fraction = rf"[{mark}]([0-9]{{1,2}}|[0-9]{{4,}})|(0?|[0-9]{{4,}})[{mark}][0-9]+"
        grouped = rf"[1-9][0-9]{{0,2}}(([{other} ][0-9]{{3}})+[{mark}][0-9]+|([{other}][0-9]{{3}}){{2,}})"
        if _any(cells, rf"^[-+]?([0-9]*{fraction}|{grouped})([eE][-+]?[0-9]+)?$"):
            proven.add(mark)
    return proven


def plain_numbers(cells: pa.Array) -> Floats | None:
    """Return the values if every cell is empty or a number with at most a decimal point."""
    try:
        values = pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.float64())
    except pa.ArrowInvalid:
        return None
    return values.to_numpy(zero_copy_only=False, writable=True)


def tidy(cells: pa.Array) -> pa.Array:
    """Return the cells with full-width digits, minus signs and Swiss apostrophes made plain."""
    cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    return pc.replace_substring_regex(pc.utf8_ltrim(cells, "'"), "['’]", " ")


def parse_numbers(cells: pa.Array, mark: str) -> Floats:
    """Return the values of tidy cells, given the decimal mark; NaN where a cell is no number."""
    other = "," if mark == "." else "."
    grouped = rf"^[-+]?[1-9][0-9]{{0,2}}([{other} ][0-9]{{3}})+([{mark}][0-9]*)?$"
    cells = pc.if_else(
        pc.match_substring_regex(cells, grouped), pc.replace_substring_regex(cells, f"[{other} ]", ""), cells
    )
    cells = pc.replace_substring(cells, ",", ".")
    values = pc.cast(pc.if_else(pc.match_substring_regex(cells, _PLAIN), cells, None), pa.float64())
    return np.array(values.to_numpy(zero_copy_only=False))
