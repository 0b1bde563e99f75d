"""Join the links that a site hears into approaches: the ways in which traffic passes through its zone."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from field.core.geometry import (
    Floats,
    Ints,
    Pieces,
    Positions,
    compass,
    group_limits,
    lowest_in_groups,
    parts_inside,
    pieces_near,
    positions_of,
    spans,
)
from field.core.roads import LANE_WIDTH_M, column, lanes_half_width_m
from field.siting.heard_links import heard_links, zone_reach_m

# Shorter than this, a road only clips the zone's edge.
_LEAST_LENGTH_M = 5.0
# An outer lane is in the zone if it has this share of the centre line's length there.
_LANE_SHARE = 1 / 3
_ATTRIBUTES = ("name", "ref", "road_class", "ramp", "roundabout", "bridge", "level", "oneway", "volume_vph")


@dataclass(frozen=True)
class Approach:
    """One approach, from where it enters the zone to where it leaves.

    `links` are rows of the heard links, in order of travel, and `road` is the one that names it.
    `measured` says that a chosen segment starts or ends on it.
    """

    links: tuple[Any, ...]
    road: Any
    measured: bool

    @property
    def length_m(self) -> float:
        return sum(link.length_m for link in self.links)

    @property
    def time_s(self) -> float:
        return sum(link.time_s for link in self.links)

    @property
    def all_lanes(self) -> bool:
        sides = sum(link.left_m for link in self.links), sum(link.right_m for link in self.links)
        return bool(min(sides) >= _LANE_SHARE * self.length_m)

    @cached_property
    def heading(self) -> complex:
        travel = sum(link.travel for link in self.links)
        return travel / abs(travel) if abs(travel) > 1e-6 else self.road.first_heading

    @property
    def road_name(self) -> str:
        return road_name(self.road)

    @property
    def label(self) -> str:
        return f"{self.road_name} heading {compass(self.heading)}"

    @cached_property
    def joints(self) -> set[complex]:
        return {joint for link in self.links for joint in (link.start, link.end) if joint is not None}

    @property
    def elevated(self) -> bool:
        return all(link.bridge for link in self.links)

    def same_road(self, other: "Approach") -> bool:
        first, second = self.road, other.road
        if first.name or first.ref or second.name or second.ref:
            return bool((first.name and first.name == second.name) or (first.ref and first.ref == second.ref))
        return bool(first.road_class == second.road_class)


def road_name(link: Any) -> str:
    kind = "ramp" if link.ramp else "roundabout" if link.roundabout else "road"
    return link.name or link.ref or f"an unnamed {kind}"


def passages_by_site(
    sites: GeoDataFrame, zones: GeoSeries, roads: GeoDataFrame, segments: GeoDataFrame | None
) -> list[list[Approach]]:
    """Return each site's approaches, the measured ones first and then the busiest."""
    centres, reach_m = positions_of(sites.geometry), zone_reach_m(sites, zones)
    site, near = pieces_near(centres, reach_m + 15, roads, ~column(roads, "tunnel"))
    piece, inside = parts_inside(site, near, zones.to_numpy())
    heard = heard_links(sites, site[piece], inside, roads)
    link = heard["link"].to_numpy()
    keys = pd.Index(heard["site"].to_numpy() * len(roads) + link)

    def total(of_site: Ints, parts: Pieces, values: Floats) -> Floats:
        row = keys.get_indexer(of_site * len(roads) + parts.line)
        return np.bincount(row[row >= 0], values[row >= 0], len(keys)).astype(float)

    step = inside.end - inside.start
    heard["travel"] = total(site[piece], inside, step.real) + 1j * total(site[piece], inside, step.imag)
    to_outer_lane = 1j * near.heading * (lanes_half_width_m(roads)[near.line] - LANE_WIDTH_M / 2)
    for side, shift in (("left_m", to_outer_lane), ("right_m", -to_outer_lane)):
        lane = Pieces(near.line, near.start + shift, near.end + shift, near.offset_m)
        lane_piece, lane_inside = parts_inside(site, lane, zones.to_numpy())
        heard[side] = total(site[lane_piece], lane_inside, lane_inside.length_m)

    whole = Pieces.of(roads.geometry.to_numpy()[link])
    limits = group_limits(whole.line, len(link))
    first, last = whole[limits[:-1]], whole[limits[1:] - 1]
    own = heard["site"].to_numpy()

    def joints(ends: Positions) -> pd.Series:
        """Links join where their ends meet, but only a joint within reach keeps a vehicle in the zone."""
        names = ends.round(2).astype(object)
        names[np.abs(ends - centres[own]) > reach_m[own]] = None
        return pd.Series(names, dtype=object)

    heard = heard.assign(
        **{name: pd.Series(column(roads, name)[link], dtype=object) for name in _ATTRIBUTES},
        first_heading=first.heading,
        last_heading=last.heading,
        start=joints(first.start),
        end=joints(last.end),
        measured=keys.isin(_measured_keys(sites, site[piece], inside, segments, len(roads))),
    )
    rows = list(heard.itertuples(index=False))
    limits = group_limits(own, len(sites)).tolist()
    return [_passages(rows[limits[row] : limits[row + 1]]) for row in range(len(sites))]


def _measured_keys(
    sites: GeoDataFrame, site: Ints, inside: Pieces, segments: GeoDataFrame | None, links: int
) -> Ints:
    """Return the (site, link) key of the heard link under each end of each segment."""
    if segments is None or segments.empty:
        return np.empty(0, np.int64)
    row_of = {site_id: row for row, site_id in enumerate(sites["site_id"])}
    end_site = np.array([row_of.get(name, -1) for name in (*segments["from_site"], *segments["to_site"])])
    lines = segments.geometry.to_numpy()

    def along(distance_m: float) -> Positions:
        return positions_of(shapely.line_interpolate_point(lines, distance_m))

    probe = np.concatenate([along(1), along(-1)])
    heading = np.concatenate([along(1.5) - along(0.5), along(-0.5) - along(-1.5)])
    known = np.flatnonzero(end_site >= 0)
    limits = group_limits(site, len(sites))
    pair, part = spans(limits[end_site[known]], np.diff(limits)[end_site[known]])
    end, parts = known[pair], inside[part]
    apart_m = np.abs(parts.nearest_to(probe[end]) - probe[end])
    fits = np.flatnonzero((apart_m < 3) & ((parts.heading * heading[end].conj()).real > 0.5))
    best = fits[lowest_in_groups(end[fits], apart_m[fits])]
    return end_site[end[best]] * links + parts.line[best]


def _passages(links: list[Any]) -> list[Approach]:
    leaving, arriving = defaultdict(list), defaultdict(list)
    for link in links:
        if link.start is not None:
            leaving[link.start].append(link)
        if link.end is not None:
            arriving[link.end].append(link)
    entries = [link for link in links if _best_next(link, link, arriving[link.start], forward=False) is None]
    seeds = sorted(
        [link for link in links if link.measured] + (entries or links),
        key=lambda link: (not link.measured, link.roundabout, -link.volume_vph, -link.length_m),
    )
    found: list[Approach] = []
    used: set[int] = set()
    for seed in seeds:
        if seed.link not in used:
            before = _follow(seed, arriving, {seed.link}, forward=False)
            after = _follow(seed, leaving, {seed.link, *(link.link for link in before)}, forward=True)
            chain = (*reversed(before), seed, *after)
            used.update(link.link for link in chain)
            named = seed
            if seed.roundabout or not (seed.name or seed.ref):
                named = next(
                    (link for link in chain if (link.name or link.ref) and not link.roundabout), seed
                )
            found.append(Approach(chain, named if seed.measured else seed, seed.measured))
    return [passage for passage in found if passage.measured or passage.length_m >= _LEAST_LENGTH_M]


def _follow(seed: Any, joined: dict[complex, list[Any]], visited: set[int], *, forward: bool) -> list[Any]:
    chain: list[Any] = []
    link = reference = seed
    while True:
        options = [
            other for other in joined[link.end if forward else link.start] if other.link not in visited
        ]
        link = _best_next(link, reference, options, forward=forward)
        if link is None:
            return chain
        chain.append(link)
        visited.add(link.link)
        # Round a roundabout, the way out is the one in line with the way in.
        if not link.roundabout or reference.roundabout:
            reference = link


def _best_next(link: Any, reference: Any, options: list[Any], *, forward: bool) -> Any:
    """Return the option that traffic on the link most likely takes (or came from); never a U-turn."""

    def straightness(one: Any, other: Any) -> float:
        first, second = (one, other) if forward else (other, one)
        return (first.last_heading * second.first_heading.conjugate()).real

    def likelihood(other: Any) -> float:
        same_road = bool(other.name and other.name == reference.name) or bool(
            other.ref and other.ref == reference.ref
        )
        ahead = 0.3 if other.roundabout else straightness(reference, other)
        return (
            ahead
            + 0.5 * same_road
            + 1.0 * (other.measured and reference.measured)
            + 0.15 * math.log1p(max(other.volume_vph, 0))
        )

    return max((other for other in options if straightness(link, other) > -0.8), key=likelihood, default=None)
