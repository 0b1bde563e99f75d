"""Find a road by its name or number, however either is written."""

import difflib
import re
import unicodedata

from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.graph import Flags

_SHORT_FORMS = {
    "street": "st", "saint": "st", "avenue": "ave", "av": "ave", "boulevard": "blvd", "road": "rd",
    "drive": "dr", "lane": "ln", "highway": "hwy", "freeway": "fwy", "parkway": "pkwy", "expressway": "expy",
    "north": "n", "south": "s", "east": "e", "west": "w", "northeast": "ne", "northwest": "nw",
    "southeast": "se", "southwest": "sw", "interstate": "i",
}  # fmt: skip
_SUGGESTIONS = 5


def links_named(links: GeoDataFrame, name: str) -> Flags:
    """Return the links with this name or route number. Ramps count only if the road has nothing else."""
    labels = _labels(links)
    wanted = [label for label, parts in labels.items() if _key(name) in map(_key, (label, *parts))]
    named = (links["name"].isin(wanted) | links["ref"].isin(wanted)).to_numpy()
    if not named.any():
        raise InputError(f"No road is called {name!r}. {_suggestion(name, labels)}")
    main_line = named & ~links["ramp"].to_numpy()
    return main_line if main_line.any() else named


def _labels(links: GeoDataFrame) -> dict[str, list[str]]:
    """Return each name and number on the map, with the single names that it lists."""
    labels = {*links["name"].unique(), *links["ref"].unique()} - {""}
    return {label: [part.strip() for part in re.split("[;/]", label)] for label in sorted(labels)}


def _key(name: str) -> str:
    """Return the same text for "I-405" and "I 405", or "SW Main St." and "Southwest Main Street"."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    words = re.findall(r"\d+|[^\W\d_]+", plain)
    return "".join(_SHORT_FORMS.get(word, word) for word in words).replace("strasse", "str") or plain


def _suggestion(name: str, labels: dict[str, list[str]]) -> str:
    known = {_key(part): part for parts in labels.values() for part in parts if part}
    if not known:
        return "This network has no road names: give --name-field, or draw the road in a --journeys file."
    key = _key(name)
    containing = sorted((other for other in known if key in other), key=len)
    nearest = list(dict.fromkeys(containing + difflib.get_close_matches(key, known, _SUGGESTIONS, 0.6)))
    nearest = nearest or difflib.get_close_matches(key, known, _SUGGESTIONS, 0)
    names = ", ".join(f'"{known[other]}"' for other in nearest[:_SUGGESTIONS])
    return f"The nearest names are {names}: give one of those, or draw the road in a --journeys file."
