"""The units of a TNTP network's lengths and times, which the format leaves to a comment or to a guess."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.formats.roads.models import common as model
from slp.formats.roads.osm.tags import POSSIBLE_KPH
from slp.graph import Provenance, Reading
from slp.options.reading import ReadOptions

_SECONDS_PER = {"minutes": 60.0, "hours": 3600.0, "seconds": 1.0}
_TIME_WORDS = {"minutes": r"min(ute)?s?", "hours": r"h|hrs?|hours?", "seconds": r"s|sec(ond)?s?"}
# Sketch networks have a few links whose time does not fit their length.
_WORRYING_SHARE = 0.05


def set_units(
    links: GeoDataFrame, length: pd.Series, time: pd.Series, path: Path, comments: str, options: ReadOptions
) -> tuple[Provenance, float]:
    """Set lengths, times and speeds. Return what to say of them, and the unit of time in seconds."""
    word = _stated("length", comments)
    unit, said = model.length_unit(word), Provenance()
    if word and not unit:
        said = said.adding(
            warnings=(f"{path.name} has an unknown unit of length, {word!r}: write km or mi.",)
        )
    if links.crs is not None:
        links["length_m"] = shapely.length(links.geometry.to_numpy())
        unit = unit or model.fitting_unit(length.to_numpy(), links["length_m"].to_numpy())
    length_m = length * model.METRES_PER[unit] if unit else links.get("length_m", length * np.nan)
    is_timed = (links["road_class"] != "connector") & (time > 0) & (length_m > 0)
    time_unit, warnings = _time_unit((length_m / time)[is_timed], path, comments, options)
    links["free_time_s"] = time * _SECONDS_PER[time_unit]
    speed_kph = 3.6 * length_m / links["free_time_s"]
    possible = speed_kph.between(*POSSIBLE_KPH)
    if unit:
        links["speed_kph"] = speed_kph.where(possible)
        if links.crs is None:
            links["length_m"] = length_m
    every = f"{len(links):,} links"
    said = said.adding(
        f"Free-flow times were read as {time_unit}, and trips and capacities as vehicles per hour.",
        f"Lengths were read as {model.UNIT_NAMES[unit]}."
        if unit
        else "The unit of length is not stated, so the file's lengths were not used.",
        warnings=warnings,
        readings=(
            Reading(path.name, "length", model.UNIT_NAMES[unit] if unit else "not used: no unit", every),
            Reading(path.name, "free_flow_time", time_unit, every),
        ),
    )
    if (wrong := is_timed & ~possible).any():
        remark = (
            f"The times of {wrong.sum():,} links in {path.name} give impossible speeds, such as "
            f"{speed_kph[wrong].iloc[0]:,.0f} km/h, and were used as they are: check --time-unit and --crs."
        )
        many = wrong.sum() > _WORRYING_SHARE * is_timed.sum()
        said = said.adding(warnings=(remark,)) if many else said.adding(remark)
    return said, _SECONDS_PER[time_unit]


def _stated(column: str, comments: str) -> str:
    """Return the unit in a heading such as "Length (ft)"."""
    found = re.search(rf"(?i)(?:{column})\s*[(\[]([^)\]]+)[)\]]", comments)
    return found[1].strip().lower() if found else ""


def _time_unit(
    metres_per_unit: pd.Series, path: Path, comments: str, options: ReadOptions
) -> tuple[str, tuple[str, ...]]:
    """Return the unit that is given or stated, else minutes unless only another gives possible speeds."""
    word = _stated("time|fftt?", comments)
    stated = next((unit for unit, pattern in _TIME_WORDS.items() if re.fullmatch(pattern, word)), None)
    if unit := options.time_unit or stated:
        return unit, ()
    typical_kph = {unit: 3.6 * metres_per_unit.median() / seconds for unit, seconds in _SECONDS_PER.items()}
    unit = next(
        (unit for unit, kph in typical_kph.items() if POSSIBLE_KPH[0] <= kph <= POSSIBLE_KPH[1]), "minutes"
    )
    if word:
        cause = f"their unit, {word!r}, is unknown"
    elif unit != "minutes":
        cause = f"minutes would give impossible speeds, of about {typical_kph['minutes']:,.4g} km/h"
    else:
        return unit, ()
    return unit, (f"The times in {path.name} were read as {unit}, since {cause}: see --time-unit.",)
