"""Put the user's counts on their links, and calibrate the other links to them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.layers.features import no_coordinates, placed_in, read_placed
from slp.formats.measurements import counts as reader
from slp.formats.roads.directions import angle_between, bearing_along
from slp.formats.tables.columns import Table, listed
from slp.graph import Ints, Network
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.measured.calibration import CountScaling, held_out, median_error
from slp.traffic.measured.conflation import SAMPLE_M, Conflator, Stretch

LEAST_TO_HOLD_OUT = 5
NO_VALUE = "it has no count above zero"
_SAME_STATION_M = 100.0


@dataclass(frozen=True)
class MatchedCounts:
    """Counts, and the links that they lie on.

    Attributes
    ----------
    counts
        `count_id`, `name`, `volume_vph`, geometry, and the `reason` why a count is not used, or nothing.
    matches
        A row for each `count` (its index in `counts`) and `link` (its row in the network), with the
        `volume_vph` of that direction and a `weight`: the link's share of the count's length.
    """

    counts: GeoDataFrame
    matches: pd.DataFrame
    how_read: str
    warnings: tuple[str, ...]

    def stations(self) -> Ints:
        """Number the matches so that the two directions at one place have the same number."""
        middle = self.counts.geometry.centroid.bounds[["minx", "miny"]] // _SAME_STATION_M
        place = middle.groupby(["minx", "miny"], dropna=False).ngroup()
        place = place.where(middle["minx"].notna(), -1 - self.counts.index.to_numpy())
        return pd.factorize(self.matches["count"].map(place))[0]


def with_counts(network: Network, options: TrafficOptions, reading: ReadOptions) -> Network:
    """Return the network with counted links marked as measured, and the modelled ones scaled to them."""
    if options.counts is None:
        return network
    found = match_counts(network, options, reading)
    counts, matches, name = found.counts, found.matches, options.counts.name
    if matches.empty:
        raise InputError(
            f"No count in {options.counts} could be used (the first because {counts['reason'].iloc[0]}): "
            "check its area and CRS, or raise --match-distance."
        )
    links = network.links.copy()
    free = np.flatnonzero((links["volume_source"] != "measured") & (links["road_class"] != "connector"))
    # An agency's own volumes are no model whose error could be learnt.
    fitted = matches[matches["link"].isin(free)]
    notes = [
        f"{matches['count'].nunique():,} of {len(counts):,} counts in {name} were used: {found.how_read}."
    ]
    if len(fitted):
        known = (fitted[column].to_numpy() for column in ("link", "volume_vph", "weight"))
        links.loc[free, "volume_vph"] = CountScaling(network.links).volumes(*known, free)  # type: ignore[call-arg]
        notes.append(_held_out_note(network, replace(found, matches=fitted)))
    measured = matches.groupby("link")["volume_vph"].mean()
    links.loc[measured.index, "volume_vph"] = measured
    links.loc[measured.index, "volume_source"] = "measured"

    unused = counts[counts["reason"] != ""]
    warnings = list(found.warnings)
    for reason, ids in unused.groupby("reason")["count_id"]:
        warnings.append(f"{len(ids):,} counts in {name} were not used, as for each {reason}: {listed(ids)}.")
    shown = unused.assign(road_id=unused["count_id"], reason="a count that was not used: " + unused["reason"])
    shown = shown[["road_id", "name", "reason", "geometry"]]
    left_out = pd.concat([network.left_out, shown], ignore_index=True) if len(shown) else network.left_out
    return replace(network, links=links, left_out=left_out).noting(*notes, warnings=tuple(warnings))


def _held_out_note(network: Network, found: MatchedCounts) -> str:
    stations = found.stations()
    if stations.max() + 1 < LEAST_TO_HOLD_OUT:
        return "Other volumes were scaled to the counts, which are too few to hold some out as a test."
    scores = held_out(network.links, found.matches, stations)
    return (
        "Other volumes were scaled to the counts. On counts held out, a fifth at a time, the median error is "
        f"{median_error(scores, 'calibrated'):.0%}; with no counts it is "
        f"{median_error(scores, 'modelled'):.0%}."
    )


def match_counts(network: Network, options: TrafficOptions, reading: ReadOptions) -> MatchedCounts:
    """Return the counts in `options.counts`, each matched to its road and direction."""
    path = Path(options.counts or "")
    features = read_placed(
        path, reading, ["point", "line"], near=network.nodes.geometry, expect=reader.HEADERS
    )
    columns = reader.CountColumns(options.count_field, options.count_unit, options.count_directions)
    counts, how_read = reader.counts_in(features, columns, reading)
    valued = counts[counts["volume_vph"].notna()]
    if features.geometry is None:
        geometry, missed = [None] * len(counts), "its link is not in the network"
        stretches = _by_link_id(network, features.table, options.count_directions == "both")
    else:
        placed = placed_in(features, network.crs)
        geometry = placed[counts.index]
        missed = f"no road runs its way within {options.match_distance_m:g} m"
        conflator = Conflator(network, options.match_distance_m)
        stretches = {
            count.Index: _on_roads(conflator, placed[count.Index], count) for count in valued.itertuples()
        }
    length_m = np.maximum(shapely.length(network.links.geometry.to_numpy()), 1e-9)
    rows = []
    for count, volume_vph in valued["volume_vph"].items():
        sides = [side.mostly_covered() for side in stretches[count] if side]
        total_m = sum(length_m[side].sum() for side in sides)
        rows += [
            (count, link, volume_vph / len(sides), length_m[link] / total_m)
            for side in sides
            for link in side
        ]
    matches = pd.DataFrame(rows, columns=["count", "link", "volume_vph", "weight"])
    reason = np.where(
        counts["volume_vph"].isna(), NO_VALUE, np.where(counts.index.isin(matches["count"]), "", missed)
    )
    counts = GeoDataFrame(counts.assign(reason=reason), geometry=geometry, crs=network.crs)
    vague = counts["one_way"] & counts["bearing"].isna() & (counts.geom_type == "Point")
    counts.loc[vague & (reason == missed), "reason"] = "it is of one direction but does not say which"
    return MatchedCounts(counts, matches, how_read, features.table.warnings)


def _by_link_id(network: Network, table: Table, both: bool) -> dict[int, list[Stretch]]:
    links, node_ids = network.links, network.nodes["node_id"].to_numpy()
    ends = list(zip(node_ids[links["from_node"]], node_ids[links["to_node"]], strict=True))
    between = {pair: row for row, pair in enumerate(ends)}
    if column := table.find("link_id"):
        rows = pd.Index(links["link_id"]).get_indexer(table.ids(column)).tolist()
    elif table.find("from_node_id") and table.find("to_node_id"):
        pairs = zip(*(table.ids(table.need(name)) for name in ("from_node_id", "to_node_id")), strict=True)
        rows = [between.get(pair, -1) for pair in pairs]
    else:
        raise no_coordinates(table)
    sides = [[row, between.get(ends[row][::-1], -1) if both and row >= 0 else -1] for row in rows]
    return {
        at: [Stretch(np.array([row]), np.ones(1)) for row in pair if row >= 0]
        for at, pair in enumerate(sides)
    }


def _on_roads(conflator: Conflator, shape: shapely.Geometry | None, count: Any) -> list[Stretch]:
    """Return the stretch of each direction that the count is of."""
    if shape is None:
        return []
    if shapely.get_dimensions(shape) != 1 or shape.length < 1:
        found = conflator.at_point(shape.centroid, count.name, count.bearing, count.volume_vph)
        return [] if count.one_way and len(found) > 1 else found
    first, last = shapely.get_coordinates(shape)[[0, -1]]
    if angle_between(bearing_along(last - first), count.bearing) > 100:
        shape = shape.reverse()
    if count.one_way:
        return [conflator.along(shape, count.name, count.length_m)]
    best = conflator.along(shape, count.name, count.length_m)
    # A one-way road may run against the way that the count was drawn.
    if (misfit_m := conflator.misfit_m(best, shape)) > SAMPLE_M:
        back = conflator.along(shape.reverse(), count.name, count.length_m)
        best = back if conflator.misfit_m(back, shape) < misfit_m else best
    return [best, conflator.opposite_of(best)]
