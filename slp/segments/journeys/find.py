"""Turn what the user asked for into journeys: one path for each direction, and a word on what was taken."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.sites.scope_files import DrawnJourney
from slp.graph import Flags, Network
from slp.network.names import site_names
from slp.segments.corridors import Corridors
from slp.segments.journeys.centre_line import centre_line
from slp.segments.journeys.map_matching import REACH_M, MapMatcher, Path
from slp.segments.journeys.road_names import links_named

_POINT_REACH_M = 150.0
# A path that follows less than this share of the line is not that journey.
_LEAST_FOLLOWED = 0.5
# Less than this share on the named road means that the road is one-way, and the path is another street.
_LEAST_ON_NAMED = 0.3
_LEAST_PIECE_M = 100.0


@dataclass(frozen=True)
class Journey:
    """One direction of a road that must be measured from end to end: `forward` or `backward`."""

    name: str
    direction: str
    path: Path

    def corridor(self, links: GeoDataFrame) -> Corridors:
        return Corridors.of_paths(links, [self.path.links])

    def line(self, links: GeoDataFrame) -> shapely.LineString:
        return self.corridor(links).line(links, self.path.start_m, self.path.end_m)


def find_journeys(
    network: Network, names: Sequence[str], drawn: Sequence[DrawnJourney], area: shapely.Geometry | None
) -> tuple[tuple[Journey, ...], tuple[str, ...]]:
    """Return the journeys and any warnings. A named road is taken as far as it lies in the area."""
    if twice := set(names) & {journey.name for journey in drawn}:
        raise InputError(f"{min(twice)!r} is given by --journey and in --journeys: rename or drop one.")
    finder = _Finder(network)
    journeys = [journey for name in names for journey in finder.named(name, area)]
    journeys += [journey for request in drawn for journey in finder.drawn(request)]
    return tuple(journeys), tuple(finder.warnings)


class _Finder:
    def __init__(self, network: Network) -> None:
        self._links, self._matcher = network.links, MapMatcher(network)
        self.warnings: list[str] = []

    def named(self, name: str, area: shapely.Geometry | None) -> list[Journey]:
        named = links_named(self._links, name)
        lines = self._links.geometry.to_numpy()[named]
        if area is not None:
            lines = shapely.get_parts(shapely.intersection(lines, area))
            lines = lines[shapely.length(lines) > 0]
            if not len(lines):
                raise InputError(f"{name} lies outside the study area: widen --area, or drop that --journey.")
        line = self._one_line(name, lines)
        paths = [self._following(guide, named, on_named=True) for guide in (line, line.reverse())]
        if paths[0] is None:
            paths.reverse()
        return self._journeys(name, line, paths)

    def drawn(self, request: DrawnJourney) -> list[Journey]:
        name, shapes = request.name, request.shapes
        forward: Path | None
        if shapely.get_dimensions(shapes[0]) == 0:
            forward = self._through(name, shapes)
            line = self._line_of(forward)
        else:
            line = self._one_line(name, shapes)
            forward = self._following(line)
        if request.forward_only:
            return self._journeys(name, line, [forward])
        # The way back keeps to the same roads, rather than to a frontage road that lies nearer the line.
        same_roads = None if forward is None else self._same_roads(forward)
        return self._journeys(name, line, [forward, self._following(line.reverse(), same_roads)])

    def _one_line(self, name: str, lines: np.ndarray) -> shapely.LineString:
        """Return a line from end to end, which runs the way that most of the given lines do."""
        merged = shapely.line_merge(shapely.multilinestrings(lines), directed=True)
        if len(lines) == 1 or (merged.geom_type == "LineString" and not merged.is_closed):
            return lines[0] if len(lines) == 1 else merged
        centre = centre_line(lines)
        line = centre.line
        if others := [(length_m, at) for length_m, at in centre.left_out if length_m >= _LEAST_PIECE_M]:
            places = site_names(np.array([at for _, at in others[:3]]), self._links)
            listed = "; ".join(
                f"{length_m / 1000:.1f} km ({place})"
                for (length_m, _), place in zip(others, places, strict=False)
            )
            self.warnings.append(
                f"{name} is in {len(others) + 1} separate pieces or branches. The longest was taken: "
                f"{self._described(line)}. Left out: {listed}{' and more' if len(others) > 3 else ''}. "
                "To measure another, draw it in a --journeys file, or choose it with --area."
            )
        first, last = (shapely.line_locate_point(line, shapely.get_point(lines, end)) for end in (0, -1))
        return line if (last - first).sum() >= -1 else line.reverse()

    def _following(
        self, line: shapely.LineString, preferred: Flags | None = None, *, on_named: bool = False
    ) -> Path | None:
        path = self._matcher.along(line, preferred, end_on_preferred=on_named) if line.length else None
        if path is None or path.length_m < _LEAST_FOLLOWED * line.length:
            return None
        if on_named and preferred is not None:
            length_m = self._links["length_m"].to_numpy()[path.links]
            if length_m[preferred[path.links]].sum() < _LEAST_ON_NAMED * length_m.sum():
                return None
        return path

    def _through(self, name: str, points: np.ndarray) -> Path:
        away_m = self._matcher.distance_m(points)
        if away_m.max() > _POINT_REACH_M:
            raise InputError(
                f"Point {away_m.argmax() + 1} of the journey {name} is {away_m.max():,.0f} m from the "
                "nearest road: move it onto a road of this network."
            )
        if (path := self._matcher.through(points)) is None:
            raise InputError(
                f"No car can drive through the points of the journey {name} in their order: check the order "
                "against the one-way streets, or add a point between two that are far apart."
            )
        return path

    def _journeys(self, name: str, line: shapely.LineString, paths: list[Path | None]) -> list[Journey]:
        journeys = [
            Journey(name, direction, path)
            for direction, path in zip(("forward", "backward"), paths, strict=False)
            if path is not None
        ]
        if not journeys:
            raise InputError(
                f"No road that a car may drive that way runs along the journey {name}: check that it lies on "
                "this network, and runs with any one-way street."
            )
        if len(journeys) < len(paths):
            self.warnings.append(f"{name} can be driven one way only, so only that way is measured.")
        for journey in journeys:
            taken = self._line_of(journey.path)
            points = shapely.points(shapely.get_coordinates(shapely.segmentize(line, REACH_M)))
            if not shapely.dwithin(points, taken, REACH_M).all():
                self.warnings.append(
                    f"Only part of {name} can be driven {journey.direction}: {self._described(taken)}. "
                    "Check the rest for one-way streets or breaks in the map."
                )
        return journeys

    def _same_roads(self, path: Path) -> Flags:
        same = np.zeros(len(self._links), bool)
        for column in ("name", "ref"):
            labels = self._links[column]
            same |= (labels.isin(labels.iloc[path.links]) & (labels != "")).to_numpy()
        return same & ~self._links["ramp"].to_numpy()

    def _line_of(self, path: Path) -> shapely.LineString:
        return Corridors.of_paths(self._links, [path.links]).line(self._links, path.start_m, path.end_m)

    def _described(self, line: shapely.LineString) -> str:
        first, last = site_names(shapely.get_point(line, [0, -1]), self._links)
        return f"{line.length / 1000:.1f} km" + (f", from {first} to {last}" if first and last else "")
