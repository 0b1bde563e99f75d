"""Place the rows of a table that names streets and has no coordinates."""

import re

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from slp.formats.measurements.counts import ROAD_NAME
from slp.formats.tables.columns import Table
from slp.graph import Ints, Network
from slp.traffic.measured.conflation import name_words

_CROSS_STREETS = ("cross_street", "at", "near", "junction", "from_street", "from", "to_street", "to")
_BETWEEN = re.compile(r"(?i) (?:&|@|at|near|between|and|from|to) ")
# Two streets meet if they come this close; the carriageways of a divided road may not both touch.
_MEETING_M = 30.0


def street_places(table: Table, network: Network) -> GeoSeries | None:
    """Return a point on each row's street: by or between its cross streets, else at its middle.

    A row's point is None if the network lacks one of its streets, or if they do not meet. The result is
    None if the table has no column of street names.
    """
    if not (column := table.find(*ROAD_NAME)):
        return None
    others = [found for name in _CROSS_STREETS if (found := table.find(name))]
    rows = list(
        zip(*(table.text(name).mask(table.is_blank(name), "") for name in (column, *others)), strict=True)
    )
    streets = _Streets(network)
    named = {row: [*_BETWEEN.split(row[0]), *filter(None, row[1:])] for row in rows}
    places = {row: streets.place(*names) for row, names in named.items()}
    table.explain(", ".join((column, *others)), "the street, and any cross streets", len(table))
    if unsure := sum(len(names) == 1 and places[row] is not None for row, names in named.items()):
        table.source.warnings.append(
            f"{unsure:,} counts in {table.path.name} name only a street, and were put at its middle: add a "
            "column cross_street, or lat and lon."
        )
    return GeoSeries([places[row] for row in rows], crs=network.crs)


class _Streets:
    """The links of a network by name and by road number."""

    def __init__(self, network: Network) -> None:
        links = network.links
        self._lines = links.geometry.to_numpy()
        labels = pd.concat([links["name"], links["ref"].str.split(";").explode()]).str.strip().str.casefold()
        labels = labels[labels != ""]
        self._links = {str(label): rows.to_numpy() for label, rows in labels.groupby(labels).groups.items()}

    def place(self, street: str, *cross_streets: str) -> shapely.Point | None:
        """Return the middle of the street's link that is nearest to where the names point."""
        lines = self._lines[self._named(street)]
        if not len(lines):
            return None
        whole = shapely.multilinestrings(lines)
        crossing = [shapely.multilinestrings(self._lines[self._named(name)]) for name in cross_streets]
        if not all(other is not None and shapely.dwithin(whole, other, _MEETING_M) for other in crossing):
            return None
        target = shapely.GeometryCollection(
            [shapely.shortest_line(whole, other).centroid for other in crossing] or [whole]
        ).centroid
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        return middles[np.argmin(shapely.distance(middles, target))]

    def _named(self, name: str) -> Ints:
        """Return the links of this name, else of its closest spelling: "N Elm St" for "North Elm Street"."""
        name = name.strip().casefold()
        if name in self._links:
            return self._links[name]
        words = name_words(name)
        alike = [
            label
            for label in self._links
            if name_words(label) == words and (words or _initials(label) == _initials(name))
        ]
        best = max(
            alike,
            key=lambda label: (len(_initials(label) & _initials(name)), len(self._links[label])),
            default=None,
        )
        return np.empty(0, np.int64) if best is None else self._links[best]


def _initials(name: str) -> set[tuple[int, str]]:
    return {(at, word[0]) for at, word in enumerate(name.split())}
