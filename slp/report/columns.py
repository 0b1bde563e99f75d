"""The columns of a plan's files. They and their types never depend on the data."""

from collections.abc import Collection
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from field.siting import checks

SITE_COLUMNS = {
    "site_id": "str",
    "name": "str",
    "cost": "float64",
    "existing": "bool",
    **checks.SITE_COLUMNS,
    "coverage_lost": "float64",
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
}
ZONE_COLUMNS = {"site_id": "str"}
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
