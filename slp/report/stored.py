"""Open a plan that was written earlier."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from shapely import Geometry

from field.core.surroundings import Surroundings
from slp.errors import InputError
from slp.formats.tables.read_table import read_table
from slp.report.columns import LAYERS, SEGMENT_COLUMNS, SITE_COLUMNS, ZONE_COLUMNS, fixed
from slp.report.folder.replace import recover
from slp.report.summary import FORMAT_VERSION

_NEEDED = {"sites": {"site_id"}, "segments": {"from_site", "to_site", "length_m"}, "zones": {"site_id"}}
# Folders of the first release lack these.
_LATER_COLUMNS = ("phase", "at_signals", "match_rate", "traffic_share")


@dataclass(frozen=True)
class StoredPlan:
    """A plan's summary and layers, in its metric CRS. A plan with no CRS has rows but no shapes."""

    folder: Path
    summary: dict[str, Any]
    sites: GeoDataFrame
    segments: GeoDataFrame
    zones: GeoDataFrame

    def links(self) -> GeoDataFrame | None:
        """Read the network's links, which are large and seldom needed."""
        return _optional_layer(self.folder, "links")

    def pairs(self) -> GeoDataFrame | None:
        """Read the pairs, or None from a folder that was written before plans had them."""
        return self._added("pairs")

    def journeys(self) -> GeoDataFrame | None:
        """Read the journeys, or None from a folder that was written before plans had them."""
        return self._added("journeys")

    def area(self) -> Geometry | None:
        layer = _optional_layer(self.folder, "area")
        return None if layer is None else layer.union_all()

    def _added(self, name: str) -> GeoDataFrame | None:
        if self.summary.get("crs") is not None:
            return _optional_layer(self.folder, name)
        path = self.folder / f"{name}.csv"
        return _table(path, LAYERS[name][0]) if "pairs" in self.summary else None

    def surroundings(self) -> Surroundings:
        """Read what stands near the sites."""
        return Surroundings(
            *(_optional_layer(self.folder, name) for name in ("buildings", "poles", "railways"))
        )


def read_plan(folder: Path | str) -> StoredPlan:
    """Return the plan in a folder that `plan` or `check` wrote; any file of the plan also names it."""
    folder = Path(folder)
    folder = folder.parent if folder.is_file() else folder
    recover(folder)
    summary = _read_summary(folder)
    if summary.get("crs") is None:
        sites, segments = (
            _table(folder / "sites.csv", SITE_COLUMNS),
            _table(folder / "segments.csv", SEGMENT_COLUMNS),
        )
        return StoredPlan(folder, summary, sites, segments, fixed(GeoDataFrame(geometry=[]), ZONE_COLUMNS))
    return StoredPlan(folder, summary, *(_layer(folder, name) for name in ("sites", "segments", "zones")))


def _read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        is_newer = summary["format_version"] > FORMAT_VERSION
        if not is_newer:
            len(summary["sites"])
    except OSError:
        raise InputError(
            f"{folder} holds no plan (no summary.json): give the folder that `bluesite plan` wrote."
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise _damaged(folder / "summary.json") from None
    if is_newer:
        raise InputError(
            f"{folder} was written by a newer Bluesite (format {summary['format_version']}): upgrade."
        )
    return summary


def _layer(folder: Path, name: str) -> GeoDataFrame:
    layer = _optional_layer(folder, name)
    if layer is None or not _NEEDED[name] <= set(layer.columns):
        raise _damaged(folder / "plan.gpkg")
    return _with_phase(layer)


def _with_phase(frame: GeoDataFrame) -> GeoDataFrame:
    """A plan that was written before there were phases is all of phase 1."""
    return frame if "phase" in frame else frame.assign(phase=1)


def _optional_layer(folder: Path, name: str) -> GeoDataFrame | None:
    path = (folder / "plan.gpkg").resolve()
    try:
        is_there = path.is_file() and name in pyogrio.list_layers(path)[:, 0]
        return pyogrio.read_dataframe(path, layer=name) if is_there else None
    except (DataSourceError, DataLayerError, pyogrio.errors.FeatureError):
        raise _damaged(path) from None


def _table(path: Path, columns: dict[str, str]) -> GeoDataFrame:
    table = read_table(path)
    read = {"str": table.text, "bool": lambda name: table.flags(name, False)}
    values = {
        name: read.get(dtype, table.numbers)(table.need(name))
        for name, dtype in columns.items()
        if name not in _LATER_COLUMNS or table.find(name)
    }
    return fixed(_with_phase(GeoDataFrame(pd.DataFrame(values), geometry=[None] * len(table))), columns)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is missing, damaged or not part of a plan: run `bluesite plan` again.")
