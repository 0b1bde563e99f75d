"""Render a page that opens offline. Each template extends `base.html`, and all text is escaped."""

import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from slp.report.maps.palette import BUILDING, LAND, RAILWAY, ROAD_LOOKS, VERDICT_COLOURS
from slp.version import VERSION

_BLANK = "–"


def write_page(path: Path, template: str, **values: Any) -> None:
    """Write a template of slp/report/templates. `base.html` needs `title`, and takes `credit`."""
    page = _environment().get_template(template).render(**values)
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def number(value: Any, decimals: int = 0) -> str:
    """Return a number with thousands separators, or a dash for a blank."""
    return _BLANK if _is_blank(value) else f"{value:z,.{decimals}f}"


def percent(share: Any, decimals: int = 0) -> str:
    """Return a fraction as a percentage that never rounds to none or all."""
    if _is_blank(share):
        return _BLANK
    least = 10**-decimals
    if 0 < share * 100 < least / 2:
        return f"<{least:g}%"
    if least / 2 >= 100 - share * 100 > 1e-7:
        return f">{100 - least:g}%"
    return f"{share:.{decimals}%}"


def chance(share: Any) -> str:
    """Return a predicted chance as a percentage, which is never 100%."""
    return percent(share if _is_blank(share) else min(share, 0.999))


def share_range(shares: Any) -> str:
    """Return a low and a high fraction as "30 to 48%"."""
    low, high = (percent(share) for share in shares)
    return high if low == high else f"{low.removesuffix('%')} to {high}"


def amount(value: Any) -> str:
    """Return a cost, with decimals only if it has them."""
    return number(value, 0 if _is_blank(value) or abs(value - round(value)) < 0.005 else 2)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def heading(title: str) -> str:
    """Make a file's name, such as newport_wales, fit for a heading."""
    if re.fullmatch(r"[a-z_]+", title):
        return title.replace("_", " ").title()
    return title or "Sensor sites"


def _is_blank(value: Any) -> bool:
    return value is None or pd.isna(value) or math.isinf(value)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("slp.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, percent=percent, amount=amount, chance=chance, counted=counted, share_range=share_range
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.globals.update(
        version=VERSION,
        verdict_colours=VERDICT_COLOURS,
        road_looks=ROAD_LOOKS,
        map_colours={"land": LAND, "building": BUILDING, "railway": RAILWAY},
    )
    return environment
