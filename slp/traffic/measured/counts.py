"""Put the user's counts on their links, and calibrate the other links to them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.layers.features import Features, no_coordinates, placed_in, read_placed
from slp.formats.measurements import counts as reader
from slp.formats.measurements.count_stations import SURVEY_GAP_DAYS
from slp.formats.roads.directions import angle_between, bearing_along
from slp.formats.roads.lines.line_classes import NO_CLASSES_OR_COUNTS
from slp.formats.roads.volume_columns import DAILY, HOURLY, is_incredible, period_words
from slp.formats.tables.columns import MOST_NAMED, Table, listed
from slp.graph import Ints, Network, Reading
from slp.network.defaults import typical_volume_vph
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.measured.calibration import calibrated, held_out, median_error, on_modelled_links
from slp.traffic.measured.conflation import SAMPLE_M, Conflator, Stretch
from slp.traffic.measured.street_places import street_places

LEAST_TO_HOLD_OUT = 5
_ENOUGH_WITHOUT_CLASSES = 10
NO_VALUE = "it has no valid count above zero"
_SAME_STATION_M = 100.0
_BY_NAME = "street names"
# Ratios between counts and the volumes expected on their roads. A day is about eleven peak hours.
_MUCH_CLOSER, _FAR_OFF = 3.0, 7.0


@dataclass(frozen=True)
class MatchedCounts:
    """Counts, and the links that they lie on.

    Attributes
    ----------
    counts
        One for each station and direction: `count_id`, `name`, `volume_vph`, `day` (since 1970),
        geometry, and the `reason` why a count is not used, or nothing.
    matches
        A row for each `count` (its index in `counts`) and `link` (its row in the network), with the
        `volume_vph` of that direction and a `weight`: the link's share of the count's length.
    """

    counts: GeoDataFrame
    matches: pd.DataFrame
    how_read: str
    warnings: tuple[str, ...]
    readings: tuple[Reading, ...] = ()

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
    newest = _newest(found)
    links, fitted = calibrated(network.links, newest), on_modelled_links(network.links, newest)
    notes = [
        f"{matches['count'].nunique():,} of {len(counts):,} counts in {name} were used: {found.how_read}."
    ]
    if len(fitted):
        notes.append(_held_out_note(network, replace(found, matches=fitted)))

    unused = counts[counts["reason"] != ""]
    warnings = list(found.warnings)
    for reason, ids in unused.groupby("reason")["count_id"]:
        # A count with no position cannot be found in the layer left_out, so each is named here.
        named = listed(ids, MOST_NAMED if unused.geometry[ids.index].isna().all() else 5)
        warnings.append(f"{len(ids):,} counts in {name} were not used, as for each {reason}: {named}.")
    shown = unused.assign(road_id=unused["count_id"], reason="a count that was not used: " + unused["reason"])
    shown = shown[["road_id", "name", "reason", "geometry"]]
    left_out = pd.concat([network.left_out, shown], ignore_index=True) if len(shown) else network.left_out
    if found.stations().max() + 1 >= _ENOUGH_WITHOUT_CLASSES:
        network = _without_caution(network, NO_CLASSES_OR_COUNTS)
    return replace(network, links=links, left_out=left_out).noting(
        *notes, warnings=tuple(warnings), readings=found.readings
    )


def _without_caution(network: Network, caution: str) -> Network:
    said = network.provenance
    warnings, cautions = (
        tuple(text for text in texts if text != caution) for texts in (said.warnings, said.cautions)
    )
    return replace(network, provenance=replace(said, warnings=warnings, cautions=cautions))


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
    features = _read(Path(options.counts or ""), network, reading)
    table, read = features.table, reader.counts_in(features, options)
    if features.geometry is None:
        geometry, missed = np.full(len(read.table), None), "its link is not in the network"
    else:
        geometry = placed_in(features, network.crs).to_numpy()[read.table["row"]]
        missed = f"no road runs its way within {options.match_distance_m:g} m"
    counts = GeoDataFrame(read.table, geometry=geometry, crs=network.crs)

    def matched(period: str) -> pd.DataFrame:
        counts["volume_vph"] = counts["value"] * (reading.peak_share if period == DAILY else 1)
        return _matches(network, features, counts[counts["volume_vph"].notna()], options)

    period = read.period
    matches = matched(period)
    if read.is_guess:
        period = _likelier_period(period, _size_ratio(network, matches), reading.peak_share)
        matches = matches if period == read.period else matched(period)
        table.source.warnings.append(
            f"{read.columns[0]} in {table.path.name} was taken to be {period}, from its size and its "
            "roads: see --count-unit."
        )
    columns, how_read = listed(read.columns, 3), read.series or period_words(period, reading.peak_share)
    table.explain(columns, how_read, read.rows_used)

    counts["reason"] = np.where(counts.index.isin(matches["count"]), "", missed)
    vague = counts["one_way"] & counts["bearing"].isna() & (counts.geom_type == "Point")
    counts.loc[vague & (counts["reason"] == missed), "reason"] = (
        "it is of one direction but does not say which"
    )
    if features.geometry is not None:
        unplaced = (
            "its streets are not on the map or do not meet"
            if features.driver == _BY_NAME
            else "it has no position"
        )
        counts.loc[counts.geometry.isna(), "reason"] = unplaced
    counts.loc[counts["volume_vph"].isna(), "reason"] = NO_VALUE
    warnings = (*table.warnings, *_doubts(network, counts, matches, table.path.name))
    return MatchedCounts(counts, matches, f"{columns} ({how_read})", warnings, tuple(table.source.readings))


def _read(path: Path, network: Network, reading: ReadOptions) -> Features:
    """Return the file's rows, placed by their street names if they have no coordinates or link ids."""
    expected = (*reader.HEADERS, "street", "road")
    features = read_placed(path, reading, ["point", "line"], near=network.nodes.geometry, expect=expected)
    table = features.table
    if features.geometry is not None or table.find("link_id", "from_node_id"):
        return features
    if (places := street_places(table, network)) is None:
        raise no_coordinates(table)
    return replace(features, geometry=places, driver=_BY_NAME)


def _matches(
    network: Network, features: Features, counts: GeoDataFrame, options: TrafficOptions
) -> pd.DataFrame:
    if features.geometry is None:
        by_row = _by_link_id(network, features.table, options.count_directions == "both")
        stretches = [by_row[row] for row in counts["row"]]
    else:
        conflator = Conflator(network, options.match_distance_m)
        stretches = [_on_roads(conflator, count.geometry, count) for count in counts.itertuples()]
    length_m = np.maximum(shapely.length(network.links.geometry.to_numpy()), 1e-9)
    rows = []
    for (count, volume_vph), found in zip(counts["volume_vph"].items(), stretches, strict=True):
        sides = [side.mostly_covered() for side in found if side]
        total_m = sum(length_m[side].sum() for side in sides)
        rows += [
            (count, link, volume_vph / len(sides), length_m[link] / total_m)
            for side in sides
            for link in side
        ]
    return pd.DataFrame(rows, columns=["count", "link", "volume_vph", "weight"])


def _newest(found: MatchedCounts) -> pd.DataFrame:
    """Return the matches without those that a newer count on the same link replaces."""
    day = found.matches["count"].map(found.counts["day"]).fillna(-np.inf)
    latest = day.groupby(found.matches["link"]).transform("max")
    return found.matches[day >= latest - SURVEY_GAP_DAYS]


def _size_ratio(network: Network, matches: pd.DataFrame) -> float:
    """Return the median ratio of the counts to what is expected on their roads, or 1 if nothing is."""
    links = network.links.iloc[matches["link"]]
    typical, modelled = typical_volume_vph(links), links["volume_vph"].to_numpy()
    # The model gives next to nothing to some real streets.
    expected = np.sqrt(typical * np.fmax(modelled, typical / 2))
    ratios = (matches["volume_vph"] / np.maximum(expected, 1)).groupby(matches["count"]).median().dropna()
    return float(ratios.median()) if len(ratios) else 1.0


def _likelier_period(period: str, ratio: float, peak_share: float) -> str:
    """Return the other period if that brings the counts much closer to what their roads carry."""
    other, other_ratio = (HOURLY, ratio / peak_share) if period == DAILY else (DAILY, ratio * peak_share)
    return other if abs(np.log(ratio)) > abs(np.log(other_ratio)) + np.log(_MUCH_CLOSER) else period


def _doubts(network: Network, counts: GeoDataFrame, matches: pd.DataFrame, name: str) -> list[str]:
    """Return warnings about counts that are absurd for their roads, one by one or as a whole."""
    said = []
    absurd = is_incredible(network.links.iloc[matches["link"]], matches["volume_vph"].to_numpy())
    share = (matches["weight"] * absurd).groupby(matches["count"]).transform("sum")
    if len(odd := matches[absurd & (share > 0.5)].drop_duplicates("count")):
        named = (
            f"{counts['count_id'][row.count]} ({row.volume_vph:,.0f}, "
            f"{network.links['road_class'][row.link]})"
            for row in odd.itertuples()
        )
        said.append(
            f"{len(odd):,} counts in {name} were used, but are not credible for their road, in vehicles an "
            f"hour each way: {listed(named, 12)}. Check their position, --count-field and --count-unit."
        )
    elif not 1 / _FAR_OFF < (ratio := _size_ratio(network, matches)) < _FAR_OFF:
        size = f"{ratio:.0f} times" if ratio > 1 else f"{ratio:.0%} of"
        said.append(
            f"The counts in {name} are {size} what such roads usually carry: check --count-field and "
            "--count-unit."
        )
    return said


def _by_link_id(network: Network, table: Table, both: bool) -> dict[int, list[Stretch]]:
    links, node_ids = network.links, network.nodes["node_id"].to_numpy()
    ends = list(zip(node_ids[links["from_node"]], node_ids[links["to_node"]], strict=True))
    between = {pair: row for row, pair in enumerate(ends)}
    if column := table.find("link_id"):
        rows = pd.Index(links["link_id"]).get_indexer(table.ids(column, required=False)).tolist()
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
        return conflator.at_point(
            shape.centroid, count.name, count.bearing, count.volume_vph, one_way=count.one_way
        )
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
