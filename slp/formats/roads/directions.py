"""What agencies' codes for one-way streets and for directions of travel mean."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from slp.graph import Floats

FORWARD, BACKWARD, BOTH, CLOSED = MEANINGS = ("forward", "backward", "both", "closed")

_CODES = {
    FORWARD: (
        "1", "yes", "y", "true", "ft", "fromto", "forward", "fwd", "with", "w/", "oneway", "1way", "+", "ab",
        "positive", "increasing", "inc", "indirection", "ja", "j", "oui", "direct", "sensdirect",
    ),
    BACKWARD: (
        "-1", "tf", "tofrom", "reverse", "reversed", "rev", "r", "backward", "against", "-", "ba", "negative",
        "decreasing", "dec", "inoppositedirection", "opposite", "sensinverse", "inverse",
    ),
    BOTH: (
        "", "0", "no", "n", "false", "b", "bi", "bd", "both", "bothways", "bothdirections", "twoway", "2way",
        "tw", "bidirectional", "none", "null", "<null>", "na", "n/a", "nein", "nej", "non", "doublesens",
        "double", "total", "combined", "c", "all", "alternating", "nb/sb", "eb/wb", "n/s", "e/w", "ns", "ew",
    ),
    CLOSED: ("nv", "closed"),
}  # fmt: skip
_MEANING = {code: meaning for meaning, codes in _CODES.items() for code in codes}
_POINTS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_COMPASS = re.compile(
    r"(?:^|[^a-z])((?:north|south)[ -]?(?:east|west)?|east|west|[ns][ew]?|[ew])(?: ?bound|/?b)?$"
)


def plain_code(label: str) -> str:
    """Return a code without the case, spaces and hyphens in which its spellings differ."""
    return re.sub(r"(?<=\w)[-_ ](?=\w)", "", label.strip().lower())


def means_both(label: str) -> bool:
    """Return whether a direction of travel says "both". N is north here, not "no"."""
    return plain_code(label) == "2" or (
        _MEANING.get(plain_code(label)) == BOTH and np.isnan(bearing_of(label))
    )


def bearing_of(label: str) -> float:
    """Return the compass bearing in a label such as NB, west or "US-30 WESTBOUND", or NaN."""
    text = label.strip().lower()
    found = _COMPASS.search(text)
    if not found or re.search(r"[/&+]|\band\b", text.removesuffix("/b")):
        return np.nan
    return 45.0 * _POINTS.index(re.sub(r"orth|outh|ast|est|[ -]", "", found[1]))


def oneway_meanings(codes: pd.Series) -> tuple[dict[str, str], str]:
    """Return the meaning of each plain code that is understood, and what was assumed if that is in doubt.

    A compass direction has no meaning here, since that depends on how each line is drawn.
    """
    counts = codes.value_counts()
    present = set(counts.index)
    meanings = {code: _MEANING[code] for code in present if code in _MEANING}
    assumed: dict[str, str] = {}
    if present & {"f", "t"}:
        as_flags = present <= {"f", "t"} and counts.get("f", 0) > 2 * counts.get("t", 0)
        reading = {"f": BOTH, "t": FORWARD} if as_flags else {"f": FORWARD, "t": BACKWARD}
        (meanings if "b" in present else assumed).update(reading)
    if present & {"2", "3"} and present <= {"", "0", "1", "2", "3"}:
        assumed |= _numbered(counts)
    if "n" in present and present & {"s", "e", "w"}:
        del meanings["n"]
    elif present & {"ft", "tf"} and 0 < counts.get("n", 0) < 0.2 * counts[_with(meanings, BOTH)].sum():
        assumed["n"] = CLOSED  # Esri's "no travel", where something else already says two-way
    compass = [code for code in present - set(meanings) - set(assumed) if not np.isnan(bearing_of(code))]
    if len(compass) == 1 and counts[compass[0]] >= 20:
        # Streets cannot all run one way: the word is only a mark.
        assumed[compass[0]] = FORWARD
    said = ", ".join(f"{code}={meaning}" for code, meaning in sorted(assumed.items()) if code in present)
    return meanings | assumed, said


def _with(meanings: dict[str, str], wanted: str) -> list[str]:
    return [code for code, meaning in meanings.items() if meaning == wanted]


def _numbered(counts: pd.Series) -> dict[str, str]:
    present: Collection[str] = counts.index
    if "0" in present:
        return {"1": FORWARD, "2": BACKWARD, "3": CLOSED}
    if "3" not in present:
        return {"1": FORWARD, "2": BOTH}
    if counts.get("1", 0) > counts["3"]:
        return {"1": BOTH, "2": FORWARD, "3": BACKWARD}
    return {"1": FORWARD, "2": BACKWARD, "3": BOTH}


def angle_between(one: Floats, other: Floats) -> Floats:
    """Return the angle from 0 to 180 degrees between two bearings."""
    return np.abs((one - other + 180) % 360 - 180)


def bearing_along(step: Floats) -> Floats:
    """Return the compass bearing of each row of east and north."""
    return np.degrees(np.arctan2(step[..., 0], step[..., 1]))
