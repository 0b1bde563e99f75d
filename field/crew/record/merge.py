"""Bring a plan into one layer of a crew's record, row by row.

Each row that Bluesite writes has `checksums` of its planned values. A cell that no longer matches was typed
by the crew, and a row that has none was added by them. Neither is ever changed.
"""

import json
import sqlite3
import zlib
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import shapely
from pyproj import Geod, Transformer

from field.core.layers import WGS84
from field.crew.record.feature_table import FeatureTable, blob_of, shape_of

AS_BUILT_COLUMNS = {
    "status": "str",
    "serial": "str",
    "height_m": "float64",
    "height_ft": "float64",
    "date": "str",
    "notes": "str",
}
CHECKSUMS = "checksums"
# A site of the same id that is planned farther away than this is another site.
SAME_SITE_M = 100.0
_DRAGGED_M = 0.1
_BOOKKEEPING = ("planned", "stop", "planned_lon", "planned_lat", CHECKSUMS)

Place = tuple[float, float]


def apart_m(one: Place, other: Place) -> float:
    return Geod(ellps="WGS84").inv(*one, *other)[2]


class LayerMerge:
    """`table` is the crew's layer, in any CRS; `planned` is the new plan's, in WGS 84."""

    def __init__(self, table: FeatureTable, planned: FeatureTable, key: str) -> None:
        self._table, self._planned, self._key = table, planned, key
        self._is_sites = "planned_lon" in planned.columns
        self._has_checksums = CHECKSUMS in table.columns
        self._transformer = Transformer.from_crs(WGS84, table.crs, always_xy=True)
        # A shape that was reprojected has not been edited, so its checksum holds for one CRS only.
        self._shape_key = f"shape {table.srs_id}"
        for name, kind in planned.columns.items():
            if name not in table.columns:
                table.add_column(name, kind)
        self._ours = [name for name in planned.columns if name not in AS_BUILT_COLUMNS]
        self._theirs = [name for name in table.columns if name not in self._ours]

    def run(self, *, keep_all: bool = False, other_phases: Collection[str] = ()) -> list[str]:
        """Update the layer, and return the keys of the rows with entries that are no longer planned."""
        # Rows with entries come first, so that they are the ones matched.
        waiting: dict[Any, list[sqlite3.Row]] = {}
        written = [row for row in self._table.rows() if self._is_ours(row)]
        for row in sorted(written, key=lambda row: (not self._has_entries(row), not row["planned"])):
            waiting.setdefault(row[self._key], []).append(row)
        for new in self._planned.rows():
            same = waiting.get(new[self._key], [])
            old = next((x for x in same if not self._has_entries(x) or self._is_same_place(x, new)), None)
            if old is None:
                self._table.insert(self._values(new, None))
            else:
                same.remove(old)
                self._table.update(old, self._values(new, old))
        left_out = []
        for row in (row for rows in waiting.values() for row in rows):
            if not (keep_all or self._has_entries(row) or not row["planned"]):
                self._table.delete(row)
                continue
            still_planned = bool(row["planned"]) and row[self._key] in other_phases
            self._table.update(row, {"planned": still_planned, **({"stop": None} if self._is_sites else {})})
            if self._has_entries(row) and not still_planned:
                left_out.append(str(row[self._key]))
        self._table.forget_extent()
        return left_out

    def _values(self, new: sqlite3.Row, old: sqlite3.Row | None) -> dict[str, Any]:
        values = {name: new[name] for name in self._ours}
        if (blob := new[self._planned.geometry]) is not None:
            shape = shapely.transform(shape_of(blob), self._transformer.transform, interleaved=False)
            blob = blob_of(shape, self._table.srs_id)
        values[self._table.geometry] = blob
        checksums = self._checksums(values)
        if old is not None:
            for name, checksum in self._typed(old).items():
                checksums[name] = checksum
                del values[self._table.geometry if name == self._shape_key else name]
            # Where a crew has put a site is an entry too.
            if self._is_sites and self._has_entries(old):
                del values[self._table.geometry]
        return values | {CHECKSUMS: json.dumps(checksums, separators=(",", ":"))}

    def _checksums(self, row: Any) -> dict[str, int]:
        cells = {name: row[name] for name in self._ours if name not in _BOOKKEEPING}
        if not self._is_sites and (blob := row[self._table.geometry]) is not None:
            cells[self._shape_key] = shapely.get_coordinates(shape_of(blob)).tolist()
        return {name: zlib.crc32(ascii(value).encode()) for name, value in cells.items()}

    def _typed(self, row: sqlite3.Row) -> dict[str, Any]:
        """Return the stored checksums of the planned cells that the crew has typed over."""
        with suppress(TypeError, ValueError, AttributeError):
            stored = json.loads(row[CHECKSUMS])
            return {
                name: stored[name]
                for name, checksum in self._checksums(row).items()
                if stored.get(name, checksum) != checksum
                and (name == self._shape_key or row[name] not in (None, ""))
            }
        return {}

    def _is_ours(self, row: sqlite3.Row) -> bool:
        if row[CHECKSUMS]:
            return True
        # Release 0.1.0 wrote no checksums.
        is_like_ours = self._planned_place(row) is not None if self._is_sites else not self._has_checksums
        return is_like_ours and row["planned"] is not None

    def _has_entries(self, row: sqlite3.Row) -> bool:
        if any(row[name] not in (None, "") for name in self._theirs) or self._typed(row):
            return True
        planned, now = self._planned_place(row), self._place(row)
        return bool(planned and now and apart_m(planned, now) > _DRAGGED_M)

    def _is_same_place(self, old: sqlite3.Row, new: sqlite3.Row) -> bool:
        before, now = self._planned_place(old), self._planned_place(new)
        if before is None or now is None:
            return True
        return any(apart_m(place, now) <= SAME_SITE_M for place in (before, self._place(old)) if place)

    def _planned_place(self, row: sqlite3.Row) -> Place | None:
        lon, lat = (row["planned_lon"], row["planned_lat"]) if self._is_sites else (None, None)
        return (lon, lat) if isinstance(lon, float) and isinstance(lat, float) else None

    def _place(self, row: sqlite3.Row) -> Place | None:
        if not self._is_sites or (blob := row[self._table.geometry]) is None:
            return None
        x, y, *_ = shape_of(blob).bounds
        return self._transformer.transform(x, y, direction="INVERSE")
