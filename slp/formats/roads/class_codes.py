"""What agencies' words and codes for a road's class mean."""

import re

from slp.errors import InputError

NOT_A_ROAD = "none"
RAMP = "ramp"

# The first pattern that is found in a label decides.
_WORDS = (
    ("connector", r"centroid|zone connector|^connector$"),
    (
        NOT_A_ROAD,
        r"^none$|trail|foot|path\b|pedestrian|walk|cycle|bike|stair|steps|bridle|rail|ferry|alley|driveway"
        r"|parking|proposed|planned|paper|unbuilt|vacated|^service$|^track|^s1(500|7[1-9]0|8[23]0)$"
        r"|construction|abandoned|raceway|busway|non.?motori|creek|stream|boundary",
    ),
    (RAMP, r"ramp|slip road|(motorway|trunk|ary) link$|^s1630$"),
    (
        "local",
        r"^(?!.*(arterial|collector|highway)).*\blocal\b|(?<!limited )(?<!controlled )access road"
        r"|frontage|service (road|drive)",
    ),
    ("trunk", r"^trunk|primary route"),
    ("motorway", r"motorway|interstate|freeway|expressway|turnpike|tollway|autobahn|motorvej|^s1100$"),
    ("local", r"^(non|not)\W*(designated|arterial)"),
    ("secondary", r"minor art|secondary|^b road|landesstra"),
    ("tertiary", r"collector|tertiary|classified unnumbered|kreisstra"),
    ("primary", r"principal|primary|major|highway|state route|^a road|bundesstra|^s1200$"),
    ("secondary", r"arterial"),
    (
        "local",
        r"local|residential|minor|unclassified|living|neighbou?rhood|private|gemeindestra|^s1(400|640)$",
    ),
)
# "Principal Arterial (Non-Freeway)" is no freeway.
_NEGATED = re.compile(
    r"\b(non|not( an?)?|other than|except|excluding)\W*"
    r"((interstate|freeway|expressway|motorway|toll|ramp)s?\b(/| or )?)+"
)
# The US functional system, in today's codes and then the older ones for rural and urban roads.
_FUNCTIONAL = {
    1: "motorway",
    2: "motorway",
    3: "primary",
    4: "secondary",
    5: "tertiary",
    6: "tertiary",
    7: "local",
}
_OLD_FUNCTIONAL = {
    1: "motorway", 2: "primary", 6: "secondary", 7: "tertiary", 8: "tertiary", 9: "local", 11: "motorway",
    12: "motorway", 14: "primary", 16: "secondary", 17: "tertiary", 19: "local",
}  # fmt: skip
MEANINGS = ("motorway", "trunk", "primary", "secondary", "tertiary", "local", RAMP, NOT_A_ROAD)


def class_of(label: str) -> str:
    """Return a road class, RAMP, NOT_A_ROAD, or nothing if the label is not understood."""
    text = _NEGATED.sub("", label.strip().lower().replace("_", " "))
    return next((meaning for meaning, pattern in _WORDS if re.search(pattern, text)), "")


def functional_classes(codes: set[str]) -> dict[str, str]:
    """Return the classes of US functional system codes."""
    numbers = {code: int(code) for code in codes if re.fullmatch("[0-9]{1,2}", code)}
    scheme = _OLD_FUNCTIONAL if set(numbers.values()) & {11, 12, 14, 16, 17, 19} else _FUNCTIONAL
    return {code: scheme[number] for code, number in numbers.items() if number in scheme}


def code_meanings(text: str | None, flag: str, meanings: tuple[str, ...]) -> dict[str, str]:
    """Return an option such as `1=motorway,2=primary` as a mapping from lower-case codes."""
    found = {}
    for pair in filter(str.strip, (text or "").lower().split(",")):
        code, equals, meaning = pair.rpartition("=")
        if not equals or meaning.strip() not in meanings:
            raise InputError(
                f"{flag} cannot have {pair!r}: write CODE=MEANING, with one of {', '.join(meanings)}."
            )
        found[code.strip()] = meaning.strip()
    return found
