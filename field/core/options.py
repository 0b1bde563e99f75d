"""Declare an option once, as a dataclass field; the API, command line and plugin all read it from there."""

import dataclasses
import difflib
import math
import numbers
import os
import types
import typing
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from field.core.errors import InputError


@dataclasses.dataclass(frozen=True)
class Option:
    """What a front end needs to offer one option."""

    name: str
    flag: str
    kind: type
    default: Any
    description: str
    low: float | None
    high: float | None
    above: float | None
    below: float | None
    choices: tuple[str, ...]


def option(
    default: Any,
    description: str,
    *,
    flag: str = "",
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
    below: float | None = None,
    choices: Sequence[str] = (),
) -> Any:
    """Return a dataclass field for a bool, int, float, str or Path option, or one of those or None.

    An option of the type `tuple[str, ...]` may be given several times. Its `kind` is `tuple`.

    `low` and `high` are inclusive limits, `above` and `below` exclusive. `flag` has no dashes in front
    and defaults to the field's name.
    """
    limits = {"low": low, "high": high, "above": above, "below": below, "choices": tuple(choices)}
    return dataclasses.field(default=default, metadata={"description": description, "flag": flag, **limits})


def options_of(group: type) -> tuple[Option, ...]:
    """Return the options that a dataclass declares."""
    return _declared(group)


@cache
def _declared(group: type) -> tuple[Option, ...]:
    hints = typing.get_type_hints(group)
    found = []
    for item in dataclasses.fields(group):
        if "description" in item.metadata:
            hint = hints[item.name]
            kind = typing.get_args(hint)[0] if isinstance(hint, types.UnionType) else hint
            kind = typing.get_origin(kind) or kind
            facts = {**item.metadata, "flag": item.metadata["flag"] or item.name.replace("_", "-")}
            found.append(Option(name=item.name, kind=kind, default=item.default, **facts))
    return tuple(found)


def option_named(key: str, groups: Sequence[type]) -> Option:
    """Return the option with this field name or flag, written with dashes or underscores."""
    known = {
        spelling.replace("-", "_"): item
        for group in groups
        for item in options_of(group)
        for spelling in (item.name, item.flag)
    }
    wanted = key.strip().lower().lstrip("-").replace("-", "_")
    if wanted in known:
        return known[wanted]
    close = difflib.get_close_matches(wanted, known, n=1)
    remedy = f"did you mean {close[0]}?" if close else "bluesite plan --help lists them."
    raise InputError(f"There is no option {key!r}: {remedy}")


class OptionGroup:
    """Base of a frozen dataclass of options: bad values are refused at construction."""

    def __post_init__(self) -> None:
        for declared in options_of(type(self)):
            value = getattr(self, declared.name)
            if value is not None or declared.default is not None:
                object.__setattr__(self, declared.name, checked(declared, value))


def checked(declared: Option, value: Any) -> Any:
    """Return the value as the option's type, or raise an error that says what is allowed."""
    is_list = isinstance(value, list | tuple)
    if declared.kind is tuple:
        items = value if is_list else [value]
        if all(isinstance(item, str | int) and str(item).strip() for item in items):
            return tuple(dict.fromkeys(str(item).strip() for item in items))
    # Python and TOML may write as a list what the command line writes with commas.
    listable = str | numbers.Real if declared.kind is str else numbers.Real
    if is_list and value and all(isinstance(item, listable) for item in value):
        value = ",".join(map(str, value))
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if declared.kind is bool and isinstance(value, bool):
        return value
    if declared.kind is Path and isinstance(value, str | os.PathLike):
        return Path(value)
    if declared.kind is str and (isinstance(value, str) or is_number):
        if not declared.choices:
            return str(value)
        if str(value).strip().lower() in declared.choices:
            return str(value).strip().lower()
    if declared.kind in (int, float) and is_number and _in_range(declared, value):
        return declared.kind(value)
    raise InputError(f"--{declared.flag} cannot be {value!r}: give {_allowed(declared)}.")


def _in_range(declared: Option, value: float) -> bool:
    return (
        abs(value) < 1e18
        and not math.isnan(value)
        and (declared.kind is float or value == int(value))
        and (declared.low is None or value >= declared.low)
        and (declared.high is None or value <= declared.high)
        and (declared.above is None or value > declared.above)
        and (declared.below is None or value < declared.below)
    )


def _allowed(declared: Option) -> str:
    if declared.choices:
        return "one of " + ", ".join(declared.choices)
    noun = {bool: "true or false", int: "a whole number", float: "a number", Path: "a path"}
    limits = {
        "of at least": declared.low,
        "above": declared.above,
        "no more than": declared.high,
        "below": declared.below,
    }
    stated = " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)
    return f"{noun.get(declared.kind, 'text')} {stated}".strip()
