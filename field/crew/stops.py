"""The sites in driving order, with the values that all of the pack's files share."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from field.core.geometry import points_at, positions_of
from field.core.layers import WGS84
from field.crew.order import driving_order
from field.siting.mounts import MOUNTS

_TEXT = ("site_id", "name", "verdict", "notes", "mount", "pole_id")
_NUMBERS = ("radius_m", "height_m", "aim_deg", "coverage_lost", "mount_lon", "mount_lat", "mount_distance_m")
# Neither XML nor a page can hold these.
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_LENGTH = re.compile(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?) (m|km)\b")
_METRES_PER_FOOT, _METRES_PER_MILE = 0.3048, 1609.344


@dataclass(frozen=True)
class Units:
    """Writes lengths in metres or in feet."""

    feet: bool

    def length(self, metres: float) -> str:
        """Return a length to the nearest unit, or to a tenth of one for heights, kilometres and miles."""
        if self.feet and metres >= _METRES_PER_MILE / 2:
            return f"{metres / _METRES_PER_MILE:,.1f} mi"
        if not self.feet and metres >= 1000:
            return f"{metres / 1000:,.1f} km"
        value, unit = (metres / _METRES_PER_FOOT, "ft") if self.feet else (metres, "m")
        return f"{round(value, 1):g} {unit}" if value < 10 else f"{value:,.0f} {unit}"

    def in_text(self, text: str) -> str:
        """Return the checks' notes, which are written in metres, in these units."""

        def converted(match: re.Match[str]) -> str:
            return self.length(float(match[1].replace(",", "")) * (1000 if match[2] == "km" else 1))

        return _LENGTH.sub(converted, text) if self.feet else text

    def scale_bar_m(self, most_m: float) -> float:
        """Return the longest round length that fits."""
        unit_m = 1.0
        if self.feet:
            unit_m = _METRES_PER_MILE if most_m >= _METRES_PER_MILE else _METRES_PER_FOOT
        power = 10 ** math.floor(math.log10(most_m / unit_m))
        return unit_m * power * max(step for step in (1, 2, 5) if step * power <= most_m / unit_m * 1.000001)


def printable(value: Any) -> str:
    return "" if value is None or pd.isna(value) is True else _CONTROLS.sub(" ", str(value))


def stops_of(sites: GeoDataFrame, segments: GeoDataFrame | None, roads: GeoDataFrame | None) -> GeoDataFrame:
    """Return the sites in driving order, with fixed columns whatever the sites have."""
    sites = sites.iloc[driving_order(positions_of(sites.geometry), roads)].reset_index(drop=True)
    blank = pd.Series(None, index=sites.index, dtype=object)
    stops = GeoDataFrame(
        {"stop": np.arange(1, len(sites) + 1)}, geometry=sites.geometry.to_numpy(), crs=sites.crs
    )
    for name in _TEXT:
        stops[name] = pd.array([printable(value) for value in sites.get(name, blank)], dtype="str")
    for name in _NUMBERS:
        stops[name] = pd.to_numeric(sites.get(name, blank), errors="coerce").astype(float)
    stops["existing"] = sites.get("existing", blank).isin([True])
    stops["at_signals"] = sites.get("at_signals", blank).isin([True]) | stops["mount"].isin(
        ("signal", "junction")
    )
    stops["phase"] = phases_of(sites)
    lon_lat = positions_of(sites.geometry.to_crs(WGS84)).round(7)
    stops["lon"], stops["lat"] = lon_lat.real, lon_lat.imag
    mounts = GeoSeries(points_at((stops["mount_lon"] + 1j * stops["mount_lat"]).to_numpy()), crs=WGS84)
    stops["at"] = positions_of(sites.geometry)
    stops["mount_at"] = np.where(
        (stops["mount_distance_m"] > 0) & ~stops["existing"],
        positions_of(mounts.to_crs(sites.crs)),
        stops["at"],
    )
    stops["directions"] = pd.array([_directions(position) for position in lon_lat], dtype="str")
    partners: dict[str, dict[str, None]] = {}
    if segments is not None:
        for start, end in zip(
            segments["from_site"].map(printable), segments["to_site"].map(printable), strict=True
        ):
            partners.setdefault(start, {})[end] = None
            partners.setdefault(end, {})[start] = None
    stops["partners"] = pd.array(
        [", ".join(partners.get(site_id, ())) for site_id in stops["site_id"]], dtype="str"
    )
    return stops


def phases_of(sites: GeoDataFrame) -> pd.Series:
    """Return each site's phase, which is 1 where none is given."""
    stated = pd.to_numeric(sites.reindex(columns=["phase"])["phase"], errors="coerce")
    return stated.fillna(1).astype(np.int64)


def title_of(stop: Any) -> str:
    return stop.site_id if stop.name in ("", stop.site_id) else f"{stop.site_id} {stop.name}"


def mount_of(stop: Any) -> str:
    if stop.existing:
        return "as installed"
    return f"{MOUNTS.get(stop.mount, stop.mount)} {stop.pole_id}".strip() or "to be chosen on site"


def _directions(lon_lat: complex) -> str:
    if not np.isfinite(lon_lat):
        return ""
    return f"https://www.google.com/maps/dir/?api=1&destination={lon_lat.imag:.6f}%2C{lon_lat.real:.6f}"
