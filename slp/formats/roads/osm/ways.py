"""From tagged OpenStreetMap lines, of a file or of a graph, to the roads among them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import Transformer

from slp.errors import InputError
from slp.formats.layers.crs import metric_crs
from slp.formats.roads.osm.tags import road_attributes
from slp.formats.tables.columns import listed
from slp.graph import Floats, Ints, Provenance, Reading, Roads

# Values of maxspeed that rightly give no number.
_NO_FIXED_LIMIT = ("", "signals", "variable", "unposted", "default", "implicit", "unknown", "no")
_WORRYING_SHARE = 0.02
_CRS_SAMPLE = 5000


class OutsideAreaError(InputError):
    """The map is sound, but the study area is somewhere else."""


def no_roads_near_area(title: str) -> OutsideAreaError:
    """Return the error for a study area that is off the map."""
    return OutsideAreaError(f"{title} has no roads in or near the area: check --area, longitude first.")


@dataclass(frozen=True)
class Lines:
    """Lines as the coordinates of their vertices, and the line that each vertex belongs to."""

    xy: Floats
    owner: Ints
    crs: Any

    def to_crs(self, crs: Any) -> Self:
        """Return the lines in another CRS."""
        x, y = Transformer.from_crs(self.crs, crs, always_xy=True).transform(*self.xy.T)
        return type(self)(np.column_stack([x, y]), self.owner, crs)

    def shapes(self) -> Any:
        """Return the LineStrings."""
        return shapely.linestrings(self.xy, indices=self.owner) if len(self.xy) else np.empty(0, object)


def roads_from_ways(
    tags: pd.DataFrame, ways: Lines, vertex_ids: Ints, provenance: Provenance, source: str
) -> Roads:
    """Return the roads among the ways. `tags` has `road_id` and a column for each OSM tag."""
    attributes = road_attributes(tags)
    kept, owner = (attributes["reason"] == "").to_numpy(), ways.owner
    if not kept.any():
        raise InputError(
            f"{provenance.title or 'The map'} holds no drivable roads: "
            "use a complete map of an area with public streets (ways tagged highway, with their nodes)."
        )
    sample = ways.xy[kept[owner]]
    sample = sample[:: max(1, len(sample) // _CRS_SAMPLE)]
    crs = metric_crs(GeoSeries(shapely.points(sample), crs=ways.crs))
    backward = attributes.pop("backward").to_numpy()
    counts, position = np.bincount(owner), np.arange(len(owner))
    mirrored = (2 * np.cumsum(counts) - counts - 1)[owner] - position
    order = np.where(backward[owner], mirrored, position)
    geometry = Lines(ways.xy[order], owner, ways.crs).to_crs(crs).shapes()
    lines = GeoDataFrame(attributes.assign(road_id=tags["road_id"].astype(str)), geometry=geometry, crs=crs)
    return Roads(
        lines=lines[kept].drop(columns="reason"),
        vertex_ids=vertex_ids[order][kept[owner]],
        left_out=lines.loc[~kept, ["road_id", "name", "reason", "geometry"]].reset_index(drop=True),
        provenance=_with_readings(provenance, lines, tags["maxspeed"], source),
    )


def _with_readings(
    provenance: Provenance, lines: GeoDataFrame, maxspeed: pd.Series, source: str
) -> Provenance:
    km, kept = lines.length / 1000, lines["reason"] == ""
    unread = kept & lines["speed_kph"].isna() & ~maxspeed.isin(_NO_FIXED_LIMIT)
    values = listed(sorted(map(repr, maxspeed[unread].unique())))
    not_road = lines["road_class"] == ""
    affected = (
        ("highway", "road class", kept),
        ("highway", "not a road for through traffic: left out", not_road),
        ("access and the like", "closed to public cars, or reversible: left out", ~kept & ~not_road),
        ("oneway and the like", "one-way for cars", kept & lines["oneway"]),
        ("maxspeed", "speed limit", kept & lines["speed_kph"].notna()),
        ("maxspeed", f"not a possible speed ({values}): the class's usual speed is used", unread),
        ("lanes", "lanes", kept & lines["lanes_forward"].notna()),
    )
    readings = [
        Reading(source, tag, meaning, f"{km[rows].sum():,.1f} km")
        for tag, meaning, rows in affected
        if rows.any()
    ]
    warning = (
        f"{km[unread].sum():,.1f} km of road has a maxspeed that is impossible or in an unknown unit "
        f"({values}), so the usual speed of its class is used: correct the tags."
    )
    worrying = km[unread].sum() > _WORRYING_SHARE * km[kept].sum()
    return provenance.adding(readings=tuple(readings), warnings=(warning,) if worrying else ())
