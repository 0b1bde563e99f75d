"""A plan's pairs: every two sites that traffic drives between directly, or those that the agency lists."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.formats.sites.pair_list import PairList
from slp.formats.tables.columns import listed
from slp.graph import Floats, Ints, Network
from slp.options.groups import Options
from slp.planning.measuring.possible_segments import links_heard, with_check_figures
from slp.planning.measuring.segment_table import checked_segments
from slp.segments.corridors import Corridors
from slp.segments.pairs import PairFinder, PairPaths
from slp.segments.pairs_volume import path_volume_vph

_ENDS = ["from_site", "to_site"]
# A listed length further than this from the path's suggests that the agency means another road.
_LENGTH_TOLERANCE = 0.25


@dataclass(frozen=True)
class Checked:
    """The `rows` that `checked_segments` made of these `corridors` and this `table`, in the same order."""

    rows: GeoDataFrame
    corridors: Corridors | None
    table: pd.DataFrame


@dataclass(frozen=True)
class Pairs:
    """The checked pairs, and the share of each link's length that lies under one that does not fail."""

    rows: GeoDataFrame
    covered: Floats
    warnings: tuple[str, ...] = ()


def find_pairs(
    network: Network,
    sites: GeoDataFrame,
    options: Options,
    *,
    segments: Checked | None = None,
    hops: Checked | None = None,
    own_list: PairList | None = None,
) -> Pairs:
    """Return the pairs of these sites, which have a `site_id`, a point and perhaps `aim_deg`.

    They are the plan's `segments`, its journeys' `hops` and all direct pairs, or else the agency's `own_list`
    and the hops. A pair that is also a segment or a hop has those figures. A network with no CRS has no
    zones to search between, and needs `segments`.
    """
    known = [checked for checked in (segments, hops) if checked is not None]
    site_ids = pd.Index(sites["site_id"])
    deaf: Sequence[str] = ()
    if network.crs is not None:
        heard = links_heard(
            network, sites, np.flatnonzero(network.links["road_class"] != "connector"), options
        )
        site_xy = shapely.get_coordinates(sites.geometry.to_numpy())
        finder = PairFinder(network, heard, site_xy, options.radio.radius_m)
        deaf = site_ids[~finder.hears_a_road].tolist()
        if own_list is None:
            paths = finder.direct(options.siting.max_length_m, options.siting.max_motorway_length_m)
        else:
            start, end = (site_ids.get_indexer(own_list.table[name]) for name in _ENDS)
            usable = (start >= 0) & (end >= 0) & (start != end)
            paths = finder.between(start[usable], end[usable])
        known.append(_checked(paths, known, network, heard, site_ids, options))

    every = pd.concat([checked.rows for checked in known], ignore_index=True)
    every = every.drop(columns="traffic_share", errors="ignore")
    rows = _best_of_each(every)
    if own_list is not None:
        asked = _ends(rows).isin(_ends(own_list.table))
        rows = rows[asked if hops is None else asked | _ends(rows).isin(_ends(hops.rows))]
    covered = _covered_shares(known, rows.index[rows["verdict"] != "fail"].to_numpy(), len(network.links))
    if own_list is None:
        return Pairs(rows.sort_values(_ENDS, ignore_index=True), covered)
    lost = _lost_pairs(own_list.table[~_ends(own_list.table).isin(_ends(rows))], sites, deaf, options)
    rows, warnings = _as_listed(rows, lost, own_list)
    return Pairs(rows, covered, warnings)


def _ends(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([table[name].astype(str) for name in _ENDS])


def _checked(
    paths: PairPaths,
    known: Sequence[Checked],
    network: Network,
    heard: pd.DataFrame,
    site_ids: pd.Index,
    options: Options,
) -> Checked:
    """Return the paths with a segment's figures and checks, but for the pairs that are already known."""
    corridors, table = paths.corridors, paths.table
    for checked in known:
        named = pd.MultiIndex.from_arrays([site_ids[table[name]] for name in _ENDS])
        table = table[~named.isin(_ends(checked.rows))].reset_index(drop=True)
    table = table.assign(volume_vph=path_volume_vph(table, corridors, network))
    table = with_check_figures(table, corridors, network, heard, options)
    return Checked(
        checked_segments(corridors, network, table, dict(enumerate(site_ids)), options), corridors, table
    )


def _best_of_each(rows: GeoDataFrame) -> GeoDataFrame:
    """Keep the first row of each pair, or a later one if the first fails and it does not."""
    failing_last = rows.iloc[np.argsort((rows["verdict"] == "fail").to_numpy(bool), kind="stable")]
    return failing_last.drop_duplicates(_ENDS).sort_index()


def _covered_shares(known: Sequence[Checked], rows: Ints, link_count: int) -> Floats:
    """Return the share of each link under any of these rows, which are numbered through all the tables."""
    parts, first = [], 0
    for checked in known:
        table = checked.table[np.isin(np.arange(len(checked.table)) + first, rows)]
        first += len(checked.table)
        if (corridors := checked.corridors) is None:
            parts.append((table.index.to_numpy(np.int64), np.zeros(len(table)), np.ones(len(table))))
            continue
        extent = table["start_m"].to_numpy(), table["end_m"].to_numpy()
        member, row, _ = corridors.members_between(*extent)
        link_m = np.maximum((corridors.end_m - corridors.start_m)[member], 1e-9)
        low, high = (np.clip((at_m[row] - corridors.start_m[member]) / link_m, 0, 1) for at_m in extent)
        parts.append((corridors.link[member], low, high))
    link, low, high = (np.concatenate(column) for column in zip(*parts, strict=True))
    # With link i laid from i to i + 1 on one line, each part adds what lies beyond all earlier parts.
    order = np.lexsort((low, link))
    link, low, high = link[order], (link + low)[order], (link + high)[order]
    reached = np.maximum.accumulate(np.r_[0, high])[:-1]
    return np.minimum(np.bincount(link, np.maximum(high - np.maximum(low, reached), 0), link_count), 1.0)


def _lost_pairs(
    pairs: pd.DataFrame, sites: GeoDataFrame, deaf: Sequence[str], options: Options
) -> GeoDataFrame:
    """Return a failing row for each listed pair with no path, drawn straight if its sites are known."""
    place = dict(zip(sites["site_id"], sites.geometry, strict=True))

    def why(start: str, end: str) -> str:
        if unknown := [site for site in dict.fromkeys((start, end)) if site not in place]:
            return f"No site has the id or name {' or '.join(unknown)}: correct the list, or add the site."
        if start == end:
            return "It starts and ends at one site: correct the list."
        if sites.crs is None:
            return "No link joins its sites, and a longer path needs real distances: give --crs."
        if silent := [site for site in (start, end) if site in deaf]:
            return (
                f"No road is within range of {' or '.join(silent)}: correct the position, or use a map that "
                "has its road."
            )
        if place[start].distance(place[end]) <= 2 * options.radio.radius_m:
            return "The zones of its sites overlap, so times mean nothing: pair sites that are farther apart."
        return (
            f"No road on the map leads from {start} to {end}: check the direction and the one-way rules, or "
            "use a larger map."
        )

    ends = list(zip(pairs["from_site"], pairs["to_site"], strict=True))
    lines = [
        shapely.LineString([place[start], place[end]])
        if start != end and {start, end} <= set(place)
        else None
        for start, end in ends
    ]
    rows = pairs[_ENDS].assign(
        segment_id=pairs["from_site"] + "_" + pairs["to_site"],
        name="",
        verdict="fail",
        notes=pd.array([why(*pair) for pair in ends], dtype="str"),
    )
    return GeoDataFrame(rows.reset_index(drop=True), geometry=lines, crs=sites.crs)


def _as_listed(
    rows: GeoDataFrame, lost: GeoDataFrame, own_list: PairList
) -> tuple[GeoDataFrame, tuple[str, ...]]:
    """Return the pairs in the list's order, with a note where it states another length, and the warnings."""
    warnings = own_list.warnings
    if len(lost):
        rows = pd.concat([rows, lost], ignore_index=True)
        warnings += (
            f"{len(lost):,} of the {len(own_list.table):,} listed pairs have no path "
            f"({listed(lost['segment_id'])}): their notes in pairs.csv say why.",
        )
    at = _ends(own_list.table).get_indexer(_ends(rows))
    listed_m = np.r_[own_list.table["listed_m"], np.nan][at]
    differs = np.abs(rows["length_m"].to_numpy() - listed_m) > _LENGTH_TOLERANCE * listed_m
    differs &= listed_m > 0
    remarks = [
        f" The list gives {stated_m:,.0f} m, but this path is {length_m:,.0f} m: check it on the map."
        if other
        else ""
        for other, stated_m, length_m in zip(differs, listed_m, rows["length_m"], strict=True)
    ]
    rows = rows.assign(
        notes=rows["notes"] + pd.array(remarks, dtype="str"),
        verdict=rows["verdict"].mask(differs & (rows["verdict"] == "pass"), "warn"),
    )
    order = np.argsort(np.where(at < 0, len(own_list.table), at), kind="stable")
    return rows.iloc[order].reset_index(drop=True), warnings
