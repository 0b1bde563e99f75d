"""Corridors: directed chains of links along the heaviest through movement."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slp.graph import Flags, Floats, Ints, Network, Routes
from slp.network.topology import chains, ranges, turns

# Corridors lie end to end on one axis, so far apart that no segment or zone spans two.
AXIS_GAP_M = 1e6
_HEADING_M = 40.0
_SHARPEST_TURN_DEG = 125.0
_LEAST_THROUGH_SHARE = 0.25
_SAME_STREET_ODDS = 4.0
# Routes are a coarse sample, so the look of a junction counts as much as this share of its traffic.
_PRIOR_SHARE = 1.0


@dataclass(frozen=True)
class Corridors:
    """The members of all corridors in order. Member i is link `link[i]`, from `start_m[i]` to `end_m[i]`.

    In `find_corridors` a link is in one corridor, except on a roundabout (`shared`), which crossing
    corridors use together.
    """

    link: Ints
    corridor: Ints
    start_m: Floats
    end_m: Floats
    shared: Flags

    @classmethod
    def of_paths(cls, links: GeoDataFrame, paths: Sequence[Sequence[int] | Ints]) -> Self:
        """Lay any paths, each given as link rows in driving order, on one axis."""
        link = np.concatenate([np.empty(0, np.int64), *(np.asarray(path, np.int64) for path in paths)])
        corridor = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        marks_m = np.r_[0, np.cumsum(links["length_m"].to_numpy()[link])]
        offset_m = corridor * AXIS_GAP_M
        on_ring = links["roundabout"].to_numpy()[link]
        return cls(link, corridor, marks_m[:-1] + offset_m, marks_m[1:] + offset_m, on_ring)

    def member_at(self, position_m: Floats) -> Ints:
        return np.maximum(np.searchsorted(self.start_m, position_m, side="right") - 1, 0)

    def members_between(self, start_m: Floats, end_m: Floats) -> tuple[Ints, Ints, Floats]:
        """Return each member that each stretch runs over, that stretch's row, and the metres in common."""
        first = self.member_at(start_m)
        member, row = ranges(first, self.member_at(end_m) - first + 1)
        overlap_m = np.minimum(self.end_m[member], end_m[row]) - np.maximum(
            self.start_m[member], start_m[row]
        )
        return member, row, np.maximum(overlap_m, 0)

    def integral(self, per_metre: Floats, start_m: Floats, end_m: Floats) -> Floats:
        """Return the sum of a value given for each link over the length of each stretch."""
        values = per_metre[self.link]
        before = np.r_[0, np.cumsum(values * (self.end_m - self.start_m))]

        def up_to(position_m: Floats) -> Floats:
            member = self.member_at(position_m)
            return before[member] + values[member] * (position_m - self.start_m[member])

        return np.maximum(up_to(end_m) - up_to(start_m), 0)

    def lines(self, links: GeoDataFrame, start_m: Floats, end_m: Floats) -> np.ndarray:
        """Return each stretch as drawn along the road."""
        if not len(start_m):
            return np.empty(0, object)
        member, row, overlap_m = self.members_between(start_m, end_m)
        member, row = member[overlap_m > 0], row[overlap_m > 0]
        drawn = links.geometry.to_numpy()[self.link[member]]
        link_m = (self.end_m - self.start_m)[member]
        low, high = (np.clip((at_m[row] - self.start_m[member]) / link_m, 0, 1) for at_m in (start_m, end_m))
        xy, part = shapely.get_coordinates(drawn, return_index=True)
        run_m = np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T) * (np.diff(part) == 0))]
        along = (run_m - run_m[np.searchsorted(part, part)]) / np.maximum(shapely.length(drawn), 1e-9)[part]
        # Vertices beyond either end of a stretch move to that end, and repeated vertices go.
        beyond = ((along < low[part]) & (low[part] > 0)) | ((along > high[part]) & (high[part] < 1))
        cut_at = np.clip(along, low[part], high[part])[beyond]
        ends = shapely.line_interpolate_point(drawn[part[beyond]], cut_at, normalized=True)
        xy[beyond] = shapely.get_coordinates(ends)
        return shapely.remove_repeated_points(shapely.linestrings(xy, indices=row[part]))

    def line(self, links: GeoDataFrame, start_m: float, end_m: float) -> shapely.LineString:
        return self.lines(links, np.array([start_m]), np.array([end_m]))[0]


def roundabout_of(network: Network, among: Flags) -> Ints:
    """Return a number for each node, which the nodes of one roundabout share."""
    ring = network.links[among & network.links["roundabout"].to_numpy()]
    size = len(network.nodes)
    graph = coo_array((np.ones(len(ring)), (ring["from_node"], ring["to_node"])), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def find_corridors(
    network: Network, main: Flags, volume_vph: Floats, routes: Routes | None = None
) -> Corridors:
    """Chain the main links, at each junction joining the pairs with the most traffic first."""
    links = network.links
    on_ring = links["roundabout"].to_numpy()
    rows = np.flatnonzero(main & ~on_ring)
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    junction = roundabout_of(network, np.ones(len(links), bool))
    before, after = (rows[side] for side in turns(junction[start[rows]], junction[end[rows]]))
    share = turn_shares(network, before, after, volume_vph, routes)
    heaviest_first = np.argsort(-share * volume_vph[before], kind="stable")
    rings = _Rings(start, end, np.flatnonzero(on_ring))
    successor, taken = np.full(len(links), -1), np.zeros(len(links), bool)
    via: dict[int, list[int]] = {}
    for turn in heaviest_first[share[heaviest_first] >= _LEAST_THROUGH_SHARE].tolist():
        one, other = before[turn], after[turn]
        if (
            successor[one] < 0
            and not taken[other]
            and (path := rings.path(end[one], start[other])) is not None
        ):
            successor[one], taken[other], via[one] = other, True, path
    local = np.where(successor[rows] >= 0, np.searchsorted(rows, successor[rows]), -1)
    starts, order = chains(local, volume_vph[rows])
    members = [
        [link for one in chain[:-1] for link in (one, *via[one])] + chain[-1:]
        for chain in (part.tolist() for part in np.split(rows[order], starts[1:-1]))
    ]
    return Corridors.of_paths(links, members)


def headings(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the direction in which each line starts and ends, as complex numbers."""

    def at(distance_m: Floats) -> np.ndarray:
        points = shapely.line_interpolate_point(lines, distance_m)
        return shapely.get_x(points) + 1j * shapely.get_y(points)

    length_m = shapely.length(lines)
    reach_m = np.minimum(length_m, _HEADING_M)
    return at(reach_m) - at(0 * length_m), at(length_m) - at(length_m - reach_m)


def _same_street(links: GeoDataFrame, one: Ints, other: Ints) -> Flags:
    """Return where two links share a name or a route number."""
    same = np.zeros(len(one), bool)
    for column in ("name", "ref"):
        code = links[column].factorize()[0]
        same |= (code[one] == code[other]) & (links[column] != "").to_numpy()[one]
    return same


def turn_shares(
    network: Network, before: Ints, after: Ints, volume_vph: Floats, routes: Routes | None
) -> Floats:
    """Return the share of the first link's traffic that goes on to the second; 0 for turning back."""
    links = network.links
    used, index = np.unique(np.r_[before, after], return_inverse=True)
    leaving, arriving = headings(links.geometry.to_numpy()[used])
    angle_deg = np.abs(
        np.angle(leaving[index[len(before) :]] * arriving[index[: len(before)]].conj(), deg=True)
    )
    start, end, ramp = (links[name].to_numpy() for name in ("from_node", "to_node", "ramp"))
    onward = (angle_deg <= _SHARPEST_TURN_DEG) & (end[after] != start[before])
    onward &= network.nodes["through"].to_numpy()[end[before]]
    odds = (volume_vph[after] + 1) * (0.1 + np.exp(-((angle_deg / 45) ** 2))) * onward
    odds *= np.where(_same_street(links, before, after) & (ramp[before] == ramp[after]), _SAME_STREET_ODDS, 1)
    prior = odds / np.maximum(np.bincount(before, odds, len(links))[before], 1e-12)
    if routes is None or not len(before):
        return prior
    routed = _turn_volumes(routes, links["roundabout"].to_numpy(), before, after)
    weight = _PRIOR_SHARE * volume_vph[before] + 1e-9
    return onward * (routed + weight * prior) / (np.bincount(before, routed, len(links))[before] + weight)


def turn_losses(network: Network, paths: Corridors) -> Floats:
    """Return, for each member, minus the log of the share of traffic that turns into it from the one before.

    The share is relative to the likeliest way on, judged by the look of the junction, so going straight is 0.
    """
    links, losses = network.links, np.zeros(len(paths.link))
    own = np.flatnonzero(~paths.shared)
    follows = paths.corridor[own[1:]] == paths.corridor[own[:-1]]
    member, one, other = own[1:][follows], paths.link[own[:-1]][follows], paths.link[own[1:]][follows]
    if not len(member):
        return losses
    junction = roundabout_of(network, np.ones(len(links), bool))
    start, end = (junction[links[name].to_numpy()] for name in ("from_node", "to_node"))
    rows = np.flatnonzero(
        np.isin(start, end[one]) & ~links["roundabout"].to_numpy() | np.isin(np.arange(len(links)), one)
    )
    before, after = (rows[side] for side in turns(start[rows], end[rows]))
    before, after = before[np.isin(before, one)], after[np.isin(before, one)]
    share = turn_shares(network, before, after, links["volume_vph"].to_numpy(), None)
    shares = coo_array((share, (before, after)), shape=(len(links), len(links))).tocsr()
    likeliest = shares.max(axis=1).toarray().ravel()[one]
    # A hairpin with no other way on keeps all of its traffic.
    kept = np.where(likeliest > 0, np.asarray(shares[one, other]).ravel() / np.maximum(likeliest, 1e-12), 1.0)
    losses[member] = -np.log(np.maximum(kept, 0.01))
    return losses


def _turn_volumes(routes: Routes, on_ring: Flags, before: Ints, after: Ints) -> Floats:
    kept = np.flatnonzero(~on_ring[routes.links])
    link, starts = routes.links[kept].astype(np.int64, copy=False), np.searchsorted(kept, routes.starts)
    arriving_vph = np.repeat(routes.volume_vph, np.diff(starts))
    arriving_vph[starts[starts < len(link)]] = 0
    turn, driven = pd.factorize(link[:-1] * len(on_ring) + link[1:])
    volumes = pd.Series(np.bincount(turn, arriving_vph[1:]), driven, float)
    return volumes.reindex(before * len(on_ring) + after, fill_value=0.0).to_numpy()


class _Rings:
    """Finds the way round a roundabout."""

    def __init__(self, start: Ints, end: Ints, ring_links: Ints) -> None:
        self._leaving: dict[int, list[tuple[int, int]]] = {}
        for link in ring_links.tolist():
            self._leaving.setdefault(int(start[link]), []).append((link, int(end[link])))

    def path(self, entry: int, exit_node: int) -> list[int] | None:
        paths: dict[int, list[int]] = {entry: []}
        waiting = deque([entry])
        while waiting and exit_node not in paths:
            node = waiting.popleft()
            for link, onward in self._leaving.get(node, ()):
                if onward not in paths:
                    paths[onward] = [*paths[node], link]
                    waiting.append(onward)
        return paths.get(exit_node)
