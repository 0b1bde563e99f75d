"""The columns of a plan's files. They and their types never depend on the data."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.sampling.sample_size import Sampling
from field.siting import checks
from slp.planning.result import PlanData

SITE_COLUMNS = {
    "site_id": "str",
    "name": "str",
    "cost": "float64",
    "existing": "bool",
    **checks.SITE_COLUMNS,
    "coverage_lost": "float64",
    "phase": "Int64",
    "at_signals": "bool",
}
SEGMENT_COLUMNS = {
    "segment_id": "str",
    "name": "str",
    "from_site": "str",
    "to_site": "str",
    "length_m": "float64",
    "travel_time_s": "float64",
    "volume_vph": "float64",
    "volume_source": "str",
    "cov": "float64",
    "cov_source": "str",
    "samples_required": "Int64",
    "samples_expected": "float64",
    "samples_chance": "float64",
    "interval_needed_min": "float64",
    "interval_reliable_min": "float64",
    "timing_error": "float64",
    "timing_error_worst": "float64",
    "verdict": "str",
    "notes": "str",
    "match_rate": "float64",
    "traffic_share": "float64",
    "phase": "Int64",
}
JOURNEY_COLUMNS = {
    "name": "str",
    "direction": "str",
    "heading": "str",
    "length_m": "float64",
    "travel_time_s": "float64",
    "covered": "float64",
    "sites": "str",
    "samples_chance": "float64",
    "interval_needed_min": "float64",
    "breaks_without": "str",
    "phase": "Int64",
    "verdict": "str",
    "notes": "str",
}
COUNT_PLACE_COLUMNS = {
    "rank": "Int64",
    "name": "str",
    "volume_vph": "float64",
    "volume_low_vph": "float64",
    "volume_high_vph": "float64",
    "notes": "str",
}
ZONE_COLUMNS = {"site_id": "str", "phase": "Int64"}
LINK_COLUMNS = {
    "link_id": "str",
    "name": "str",
    "ref": "str",
    "road_class": "str",
    "oneway": "bool",
    "ramp": "bool",
    "bridge": "bool",
    "tunnel": "bool",
    "lanes": "float64",
    "speed_kph": "float64",
    "length_m": "float64",
    "travel_time_s": "float64",
    "volume_vph": "float64",
    "volume_source": "str",
    "cov": "float64",
    "cov_source": "str",
    "studied": "bool",
    "covered": "float64",
    "volume_low_vph": "float64",
    "volume_high_vph": "float64",
}
# Each frame of a plan that has shapes: its columns and its geometry type.
LAYERS = {
    "sites": (SITE_COLUMNS, "Point"),
    "segments": (SEGMENT_COLUMNS, "LineString"),
    "zones": (ZONE_COLUMNS, "Polygon"),
    "pairs": (SEGMENT_COLUMNS, "LineString"),
    "journeys": (JOURNEY_COLUMNS, "LineString"),
    "count_places": (COUNT_PLACE_COLUMNS, "Point"),
}
_BLANKS: dict[str, Any] = {"str": "", "bool": False}


def fixed(frame: Any, columns: dict[str, str], extra: Collection[str] = ()) -> Any:
    """Return a frame with exactly these columns, typed and blank where unknown, then the `extra` ones."""
    frame = frame.reset_index(drop=True)
    table = pd.DataFrame(frame).reindex(columns=list(columns))
    for name, dtype in columns.items():
        values = table[name]
        if dtype in _BLANKS and values.hasnans:
            values = values.astype(object).where(values.notna(), _BLANKS[dtype])
        table[name] = values.astype(dtype)
    table = pd.concat([table, pd.DataFrame(frame)[list(extra)]], axis=1)
    return GeoDataFrame(table, geometry=frame.geometry.array) if isinstance(frame, GeoDataFrame) else table


def with_fixed_columns(plan: PlanData) -> PlanData:
    """Return the plan with the columns of its files. The user's own attributes of a site follow ours."""
    # `flags` already says which sites have their coordinates swapped.
    ours = (*SITE_COLUMNS, "swapped", plan.sites.geometry.name)
    own = [name for name in plan.sites.columns if name not in ours]
    frames = {
        name: fixed(getattr(plan, name), columns, own if name == "sites" else ())
        for name, (columns, _) in LAYERS.items()
    }
    if (crs := plan.sites.crs) is not None:
        frames = {name: frame if frame.crs else frame.set_crs(crs) for name, frame in frames.items()}
    sites = frames["sites"]
    sites["phase"] = sites["phase"].fillna(1)
    if plan.network is None:
        # With no network to work it out from, a figure here is left over from an earlier plan.
        sites["coverage_lost"] = float("nan")
    phase_of = sites.groupby("site_id")["phase"].min()
    frames["zones"]["phase"] = phase_of.reindex(frames["zones"]["site_id"]).array
    for frame in (frames["segments"], frames["pairs"]):
        ends = [phase_of.reindex(frame[end]).fillna(1).to_numpy(int) for end in ("from_site", "to_site")]
        frame["phase"] = frame["phase"].fillna(pd.Series(np.maximum(*ends)))
        usual_rate = plan.options.get("match_rate", Sampling.match_rate)
        frame["match_rate"] = frame["match_rate"].fillna(usual_rate)
    return replace(plan, approaches=fixed(plan.approaches, checks.APPROACH_COLUMNS), **frames)
