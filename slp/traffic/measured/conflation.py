"""Lay measurements on the right links, in the right direction."""

import math
import re
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely

from slp.formats.roads.directions import angle_between, bearing_along
from slp.graph import Floats, Ints, Network
from slp.traffic.measured.link_graph import LinkGraph

SAMPLE_M = 10.0
MEDIAN_WIDTH_M = 80.0  # the other carriageway of a divided road lies within this
_TWIN_M = (4.0, 35.0)  # two lines of one road this far apart are its carriageways, even if both are two-way
_ALIGNED_DEGREES, _COMPASS_DEGREES = 35, 80
# Costs are in metres of distance from the road.
_OTHER_NAME_M, _OFFSET_WEIGHT, _VOLUME_M = 25.0, 3.0, 6.0
_DETOUR_FACTOR = {"local": 1.5, "tertiary": 1.1}
_OTHER_STREET_FACTOR = 1.3
_GENERIC_WORDS = frozenset((
    "n", "s", "e", "w", "ne", "nw", "se", "sw", "north", "south", "east", "west", "northeast", "northwest",
    "southeast", "southwest", "nb", "sb", "eb", "wb", "st", "street", "ave", "av", "avenue", "rd", "road",
    "blvd", "boulevard", "dr", "drive", "ln", "lane", "way", "hwy", "highway", "fwy", "freeway", "pkwy",
    "parkway", "us", "i", "sr", "route", "the", "via", "viale", "rue", "de", "la",
))  # fmt: skip


@dataclass(frozen=True)
class Stretch:
    """Rows of links in the order driven, and the share of each that a measurement covers."""

    links: Ints
    shares: Floats

    def __bool__(self) -> bool:
        return len(self.links) > 0

    def mostly_covered(self) -> Ints:
        """Return the links of which at least half is covered, else the one that is most covered."""
        return self.links[self.shares >= min(0.5, self.shares.max(initial=0))]


NOWHERE = Stretch(np.empty(0, np.int64), np.empty(0))


@cache
def name_words(name: str) -> frozenset[str]:
    """Return the words that tell a street from others: "SE 82nd Ave" and "Southeast 82nd Avenue" agree."""
    return frozenset(re.findall(r"[^\W_]+", name.casefold())) - _GENERIC_WORDS


class Conflator:
    """Finds the links under a point, under a drawn line, or between two end points."""

    def __init__(self, network: Network, reach_m: float) -> None:
        links = network.links
        self._reach_m = reach_m
        self._lines = links.geometry.to_numpy()
        self.length_m: Floats = shapely.length(self._lines)
        is_road = (links["road_class"] != "connector").to_numpy() & (self.length_m > 0)
        self._tree = shapely.STRtree(np.where(is_road, self._lines, None))
        self._names = (links["name"] + " " + links["ref"]).to_numpy(object)
        self._kind = (links["road_class"] + np.where(links["ramp"], " ramp", "")).to_numpy(object)
        self._oneway = links["oneway"].to_numpy()
        self._volume = links["volume_vph"].to_numpy()
        self._unnamed_ramp = (links["ramp"] & (links["name"] == "")).to_numpy()
        self._factor = (
            links["road_class"].map(_DETOUR_FACTOR).fillna(1.0).to_numpy(float)
            + 0.2 * links["ramp"].to_numpy()
        )
        self._graph = LinkGraph(network, is_road, self.length_m)

    def at_point(
        self, point: shapely.Point, name: str, bearing: float, volume_vph: float, *, one_way: bool = False
    ) -> list[Stretch]:
        """Return the road at a point, between junctions: a stretch for each direction and carriageway.

        `volume_vph` tells a main road from a side street where the point lies at their junction. A count of
        one direction with no bearing can lie only on a one-way road.
        """
        near = self._near(np.array([point]), self._reach_m)
        ways = 1 if one_way or not np.isnan(bearing) else np.where(self._oneway[near["link"]], 1.5, 2)
        surprise = np.abs(np.log((volume_vph / ways + 10) / (self._volume[near["link"]] + 10)))
        # Agencies list a ramp's count under the road that it serves.
        other_name = self._name_cost(near["link"], name) * np.where(self._unnamed_ramp[near["link"]], 0.2, 1)
        near["cost"] = near["distance"] + other_name + _VOLUME_M * np.nan_to_num(surprise) ** 2
        if not np.isnan(bearing):
            off = angle_between(near["bearing"].to_numpy(), np.array(bearing))
            near = near.assign(cost=near["cost"] + off / 10)[off < _COMPASS_DEGREES]
        if near.empty:
            return []
        best = near.loc[near["cost"].idxmin()]
        found = [int(best["link"])]
        if one_way and np.isnan(bearing) and not self._oneway[found[0]]:
            return []
        found += self._twin(found[0], best["along"], best["bearing"])
        if np.isnan(bearing) and not one_way:
            found += [back for link in found for back in self._opposite(link, best["along"], best["bearing"])]
        return [Stretch(links := self._graph.between_junctions(link), np.ones(len(links))) for link in found]

    def opposite_of(self, stretch: Stretch) -> Stretch:
        """Return the other direction of a stretch: the same line, or the other carriageway."""
        found = set()
        for link in stretch.mostly_covered().tolist():
            if not self._oneway[link]:
                found.update(self._graph.reverse_of(link))
                continue
            places = np.append(
                np.arange(SAMPLE_M, self.length_m[link], 5 * SAMPLE_M), self.length_m[link] / 2
            )
            for along, bearing in zip(
                places, self._bearings(np.full(len(places), link), places), strict=True
            ):
                found.update(self._opposite(link, along, bearing))
        return Stretch(np.array(sorted(found), np.int64), np.ones(len(found)))

    def along(self, line: shapely.Geometry, name: str, stated_m: float) -> Stretch:
        """Return the links of a line in its drawn direction. A straight one may only join two end points."""
        if shapely.get_num_coordinates(line) == 2:
            return self._between(shapely.get_parts(line)[0], name, stated_m)
        return self._under_line(shapely.line_merge(line, directed=True), name)

    def misfit_m(self, stretch: Stretch, line: shapely.Geometry) -> float:
        """Return the mean distance from a stretch to a line."""
        if not stretch:
            return math.inf
        middles = shapely.line_interpolate_point(self._lines[stretch.links], 0.5, normalized=True)
        return np.average(
            shapely.distance(middles, line), weights=stretch.shares * self.length_m[stretch.links]
        )

    def _under_line(self, line: shapely.Geometry, name: str) -> Stretch:
        """Return the links that run along a line in its drawn direction, if they cover half of it."""
        parts = shapely.get_parts(line)
        counts = np.maximum(3, np.ceil(shapely.length(parts) / SAMPLE_M)).astype(int)
        part = np.repeat(parts, counts)
        step_m = shapely.length(part) / np.repeat(counts, counts)
        along = (np.concatenate([np.arange(count) for count in counts]) + 0.5) * step_m
        near = self._near(shapely.line_interpolate_point(part, along), self._reach_m)
        off = angle_between(near["bearing"].to_numpy(), _bearings(part, along)[near["point"]])
        # Each place goes to its nearest road; only then does direction count, or a one-way street's
        # missing direction would be found on its neighbour.
        near["cost"] = near["distance"] + self._name_cost(near["link"], name) + 5 * self._factor[near["link"]]
        near = near.assign(ahead=off < 90)[(off < _ALIGNED_DEGREES) | (off > 180 - _ALIGNED_DEGREES)]
        nearest = near.loc[near.groupby("point")["cost"].transform("idxmin"), "link"].to_numpy()
        same_road = (self._kind[near["link"]] == self._kind[nearest]) & (
            self._names[near["link"]] == self._names[nearest]
        )
        best = near[near["ahead"] & same_road].sort_values("cost", kind="stable").drop_duplicates("point")
        best = best.sort_values("point")
        covered_m = pd.Series(step_m[best["point"]]).groupby(best["link"].to_numpy(), sort=False).sum()
        if covered_m.sum() < 0.5 * line.length:
            return NOWHERE
        links = covered_m.index.to_numpy(np.int64)
        return Stretch(links, np.minimum(covered_m.to_numpy() / self.length_m[links], 1))

    def _between(self, line: shapely.LineString, name: str, stated_m: float) -> Stretch:
        """Return the likeliest way from a line's start to its end, if its length is credible."""
        near = self._near(shapely.points(shapely.get_coordinates(line)[[0, -1]]), self._reach_m)
        longest_m = (
            1.3 * stated_m + 2 * self._reach_m if stated_m > 0 else 2 * line.length + 2 * self._reach_m
        )
        ends = [
            {
                link: (along, _OFFSET_WEIGHT * distance)
                for link, along, distance in zip(side["link"], side["along"], side["distance"], strict=True)
            }
            for side in (near[near["point"] == 0], near[near["point"] == 1])
        ]
        if not all(ends):
            return NOWHERE
        shortest_m = max(0.5 * line.length, 0.7 * np.nan_to_num(stated_m) - 2 * self._reach_m)
        best, best_misfit_m = NOWHERE, math.inf
        # Where the way is not of the stated length, keep to main roads more, and then less.
        for power in (1, 4, 0):
            cost_per_m = partial(self._cost_per_m, name_words(name), power)
            limit = 2 * longest_m + 2 * _OFFSET_WEIGHT * self._reach_m
            if not (way := self._graph.cheapest_way(ends[0], ends[1], cost_per_m, line.coords[-1], limit)):
                continue
            links = np.array(way)
            covered_m = self.length_m[links]
            covered_m[-1] = ends[1][way[-1]][0]
            covered_m[0] -= ends[0][way[0]][0]
            misfit_m = abs(covered_m.sum() - stated_m) if stated_m > 0 else 0.0
            if shortest_m < covered_m.sum() <= longest_m and misfit_m < best_misfit_m:
                shares = covered_m / self.length_m[links]
                # A roadside end point is often nearest to the first metres of a side street.
                kept = (shares >= 0.5) | (covered_m >= min(2 * SAMPLE_M, covered_m.max()))
                best = Stretch(links[kept], shares[kept])
                best_misfit_m = misfit_m
            if best_misfit_m <= 0.1 * np.nan_to_num(stated_m):
                break
        return best

    def _cost_per_m(self, words: frozenset[str], power: int, link: int) -> float:
        other_street = words and not words & name_words(self._names[link])
        return self._factor[link] ** power * (_OTHER_STREET_FACTOR if other_street else 1.0)

    def _near(self, points: np.ndarray, reach_m: float) -> pd.DataFrame:
        point, link = self._tree.query(points, "dwithin", distance=reach_m)
        order = np.lexsort((link, point))
        point, link = point[order], link[order]
        along = shapely.line_locate_point(self._lines[link], points[point])
        distance = shapely.distance(self._lines[link], points[point])
        columns = {"point": point, "link": link, "along": along, "distance": distance}
        return pd.DataFrame({**columns, "bearing": self._bearings(link, along)})

    def _bearings(self, links: Ints, along: Floats) -> Floats:
        return _bearings(self._lines[links], along)

    def _name_cost(self, links: pd.Series, name: str) -> Floats:
        words = name_words(name)
        return np.array([_OTHER_NAME_M * (not words & name_words(other)) for other in self._names[links]])

    def _opposite(self, link: int, along: float, bearing: float) -> list[int]:
        if not self._oneway[link]:
            return self._graph.reverse_of(link)
        return self._alike(link, along, (bearing + 180) % 360, MEDIAN_WIDTH_M)["link"][:1].tolist()

    def _twin(self, link: int, along: float, bearing: float) -> list[int]:
        """Return the same direction on the other carriageway, where a map lacks the one-way rules."""
        if self._oneway[link] or self._kind[link] == "local":
            return []
        near = self._alike(link, along, bearing, _TWIN_M[1])
        abreast = (near["along"] > 0) & (near["along"] < self.length_m[near["link"]])
        return near["link"][abreast & (near["distance"] > _TWIN_M[0])][:1].tolist()

    def _alike(self, link: int, along: float, bearing: float, reach_m: float) -> pd.DataFrame:
        """Return the links of the same road near a place on this one that run on a bearing, nearest first."""
        near = self._near(np.array([shapely.line_interpolate_point(self._lines[link], along)]), reach_m)
        words = name_words(self._names[link])
        alike = [
            self._oneway[other] == self._oneway[link]
            and self._kind[other] == self._kind[link]
            and (not words or bool(words & name_words(self._names[other])))
            for other in near["link"]
        ]
        aligned = angle_between(near["bearing"].to_numpy(), np.array(bearing)) < _ALIGNED_DEGREES
        return near[aligned & np.array(alike, dtype=bool)].sort_values("distance", kind="stable")


def _bearings(lines: np.ndarray, along: Floats) -> Floats:
    before, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + shift, 0)))
        for shift in (-5, 5)
    )
    return bearing_along(after - before)
