"""The units of a GMNS network's lengths and speeds."""

import re
from dataclasses import replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.formats.roads.models import common as model
from slp.formats.roads.osm.tags import KPH_PER_MPH, POSSIBLE_KPH
from slp.formats.tables.columns import Table, listed
from slp.graph import Network

# A pattern for the unit without its punctuation, its name, and its size in km/h.
_SPEED_UNITS = (
    (r"k(m|ilomet(er|re)s?)?(p|per)?h(r|our)?", "km/h", 1.0),
    (r"m(i|iles?)?(p|per)?h(r|our)?|mi|miles?", "miles per hour", KPH_PER_MPH),
    (r"m(et(er|re)s?)?(p|per)?s(ec|econd)?", "metres per second", 3.6),
    (r"f(t|eet|oot)?(p|per)?s(ec|econd)?", "feet per second", 3.6 * 0.3048),
)


def set_lengths(links: GeoDataFrame, table: Table, word: str, ours: bool) -> str | None:
    """Turn the file's lengths into metres, and return their unit. `word` is what config.csv says."""
    stated, unit = links["length_m"].to_numpy(), model.length_unit(word)
    drawn_m = shapely.length(links.geometry.to_numpy()) if links.crs else np.full(len(links), np.nan)
    fitting = None if ours else model.fitting_unit(stated, drawn_m)
    if fitting and unit and fitting != unit:
        table.source.warnings.append(
            f"config.csv says that lengths are in {model.UNIT_NAMES[unit]}, but the drawing shows "
            f"{model.UNIT_NAMES[fitting]}; the drawing was used."
        )
    elif word and not unit:
        table.source.warnings.append(
            f"config.csv has an unknown unit of length, {word!r}, so the lengths in {table.path.name} were "
            "not used: write meter, kilometer, foot or mile."
        )
    unit = fitting or unit
    stated_m = stated * (model.METRES_PER[unit] if unit else np.nan)
    first, second = (stated_m, drawn_m) if ours else (drawn_m, stated_m)
    links["length_m"] = np.where(np.isnan(first), second, first)
    if (column := table.find("length")) and (known := ~np.isnan(stated)).any():
        meaning = f"length in {model.UNIT_NAMES[unit]}" if unit else "not used, as its unit is not stated"
        table.explain(column, "not used: lengths are as drawn" if links.crs and not ours else meaning, known)
    return unit


def set_speeds(links: GeoDataFrame, table: Table, word: str, length_unit: str | None) -> list[str]:
    """Turn the file's speeds into km/h, and return notes. `word` is the unit that was given, if any."""
    if not (known := links["speed_kph"].notna().to_numpy()).any():
        return []
    letters = re.sub(r"[^a-z]", "", word.lower())
    unit = next((unit for unit in _SPEED_UNITS if re.fullmatch(unit[0], letters)), None)
    if unit is None:
        imperial = length_unit in ("ft", "mi")
        unit = _SPEED_UNITS[imperial]
        cause = f"has speeds in an unknown unit, {word!r}" if word else "gives no unit of speed"
        table.source.warnings.append(
            f"{table.path.name} {cause}, and was read as {'mph' if imperial else 'kph'}: see --speed-unit."
        )
    _, name, kph = unit
    links["speed_kph"] *= kph
    table.explain(table.need("free_speed"), f"speed in {name}", known)
    return [] if kph == 1 else [f"Speeds were read as {name}."]


def with_possible_speeds(network: Network, table: Table) -> Network:
    """Drop the speeds that no road has, with a warning. A connector's speed is only a modelling device."""
    links = network.links
    speed = links["speed_kph"]
    wrong = speed.notna() & ~speed.between(*POSSIBLE_KPH) & (links["road_class"] != "connector")
    if not wrong.any():
        return network
    warning = (
        f"{table.path.name} gives impossible speeds, such as {speed[wrong].iloc[0]:,.0f} km/h, to link "
        f"{listed(links['link_id'][wrong])}, so they were not used: correct them, or check --speed-unit."
    )
    return replace(network, links=links.assign(speed_kph=speed.mask(wrong))).noting(warnings=(warning,))
