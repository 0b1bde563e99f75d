"""A planner's file of points, areas or ids, and the sites that it means."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.sites.points import read_features
from slp.formats.tables.columns import MOST_NAMED, Table, listed
from slp.graph import Flags, Floats, Ints, Network
from slp.options.groups import Options


@dataclass(frozen=True)
class Marks:
    """Rows in the network's CRS. A row with no geometry names a site or node by its `site_id`."""

    path: Path
    rows: GeoDataFrame
    table: Table | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_area(self) -> Flags:
        return shapely.get_dimensions(self.rows.geometry.to_numpy()) == 2

    def where(self, keep: Flags) -> Self:
        table = None if self.table is None else self.table.where(keep)
        return replace(self, rows=self.rows[keep].reset_index(drop=True), table=table)

    def is_known(self, sites: GeoDataFrame, network: Network) -> Flags:
        """Return which rows have a position, or the id of one of the sites or of a node."""
        ids = self.rows["site_id"]
        named = ids.isin(sites["site_id"]) | ids.isin(network.nodes["node_id"])
        return (self.rows.geometry.notna() | named).to_numpy()

    def numbers(self, names: Sequence[str]) -> Floats | None:
        """Return the first of these columns that the file has, as amounts; NaN where it is blank."""
        if self.table is None or (column := self.table.find(*names)) is None:
            return None
        values = np.asarray(self.table.numbers(column), dtype=float)
        self.table.refuse(values < 0, column, "is negative: give zero or more")
        return values

    def labels(self) -> tuple[str, ...]:
        """Return what to call each row in a message."""
        names = (
            self.table.text(self.table.find("name", "district", "label")) if self.table is not None else ()
        )
        return tuple(name or site_id for name, site_id in zip(names, self.rows["site_id"], strict=False))

    def located(self, sites: GeoDataFrame, network: Network) -> GeoDataFrame:
        """Return the rows as single points. A bare id takes the place of the site or node that it names."""
        if self.is_area.any():
            raise InputError(
                f"{self.path} holds areas, where points or ids are needed: use a layer of points."
            )
        geometry = shapely.centroid(self.rows.geometry.to_numpy())
        bare = shapely.is_missing(geometry)
        known = pd.concat([sites.set_index("site_id").geometry, network.nodes.set_index("node_id").geometry])
        known, ids = known[~known.index.duplicated()], self.rows["site_id"][bare]
        if not ids.isin(known.index).all():
            raise InputError(
                f"{self.path} names sites or nodes that the network lacks "
                f"({listed(ids[~ids.isin(known.index)])}): correct the ids, or give coordinates."
            )
        geometry[bare] = known[ids].to_numpy()
        return self.rows.set_geometry(geometry, crs=network.crs)

    def matches(
        self, sites: GeoDataFrame, network: Network, reach_m: float, *, nearest_only: bool = True
    ) -> tuple[Ints, Ints]:
        """Return each row and site that it means, by row: those in an area, near a point, or of that id."""
        tree, shapes = shapely.STRtree(sites.geometry.to_numpy()), self.rows.geometry.to_numpy()
        areas, others = np.flatnonzero(self.is_area), np.flatnonzero(~self.is_area)
        area, inside = tree.query(shapes[areas], predicate="intersects")
        points = self.where(~self.is_area).located(sites, network).geometry.to_numpy()
        named = pd.Index(sites["site_id"]).get_indexer(self.rows["site_id"].iloc[others])
        by_id = (named >= 0) & shapely.is_missing(shapes[others])
        if nearest_only or network.crs is None:
            reach = None if network.crs is None else reach_m
            point, near = tree.query_nearest(points[~by_id], max_distance=reach, all_matches=False)
        else:
            point, near = tree.query(points[~by_id], predicate="dwithin", distance=reach_m)
        row, site = (
            np.r_[areas[area], others[by_id], others[~by_id][point]],
            np.r_[inside, named[by_id], near],
        )
        order = np.argsort(row, kind="stable")
        return row[order], site[order]

    def unmatched(self, matched_rows: Ints) -> tuple[str, ...]:
        """Return a warning that names the rows which mean no site."""
        ids = self.rows["site_id"].drop(index=np.unique(matched_rows))
        if ids.empty:
            return ()
        return (f"In {self.path.name}, no candidate site is at {listed(ids)}, so those rows change nothing.",)


def read_marks(path: Path, network: Network, options: Options) -> Marks:
    """Return the file's rows in the network's CRS."""
    rows = read_features(path, options.reading, network.nodes.geometry)
    return marks_of(path, rows, network)


def marks_of(path: Path, rows: GeoDataFrame, network: Network | None) -> Marks:
    """Return rows that the point reader gave as Marks."""
    table, warnings = rows.attrs.get("table"), tuple(rows.attrs.get("warnings", ()))
    rows.attrs = {}
    if rows["swapped"].any():
        ids = listed(rows["site_id"][rows["swapped"]])
        warnings += (
            f"In {path.name}, {ids} had latitude and longitude swapped, and were put right: mend the file.",
        )
    if network is not None and rows.geometry.isna().all():
        rows = rows.set_crs(network.crs, allow_override=True)
    elif network is not None and rows.crs is not None:
        if network.crs is None:
            raise InputError(
                f"{path} has coordinates but the network has no CRS: give --crs, or list node ids."
            )
        rows = rows.to_crs(network.crs)
    marks = Marks(path, rows.reset_index(drop=True), table, warnings)
    if (
        network is None
        or rows.geometry.isna().nunique() < 2
        or (known := marks.is_known(rows[:0], network)).all()
    ):
        return marks
    ids = listed(rows["site_id"][~known], MOST_NAMED)
    skipped = f"In {path.name}, rows with no position were skipped ({ids}): add their coordinates."
    return replace(marks.where(known), warnings=(*warnings, skipped))
