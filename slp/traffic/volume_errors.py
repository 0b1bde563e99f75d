"""How the errors of modelled volumes are correlated: across a town, within a class, and along a street."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.graph import Floats, Ints

# Most towns' level is close to the model's, and a few are far off: the sigma of each kind, and its chance.
TOWN_SIGMAS, TOWN_CHANCES = np.array([0.04, 0.5]), np.array([0.95, 0.05])
TOWN_SIGMA = float(np.sqrt(TOWN_CHANCES @ TOWN_SIGMAS**2))
# The share of a link's remaining variance that is common to its class: on main roads, and on local streets.
# The first is small on purpose: a class's level from two or three counts adds more error than it removes.
CLASS_SHARE, LOCAL_CLASS_SHARE = 0.02, 0.5
# The parts of the local variance that are common to a street, to a stretch of it, and to nearby roads of
# one class; each with the distance over which its correlation falls by a factor e.
STREET, STRETCH, NEARBY = (0.3, 6000.0), (0.35, 600.0), (0.25, 1200.0)
_IN_LINE_M, _IN_LINE_ANGLE = 50.0, 0.05


class Streets:
    """Where each link lies and what kind of road it is, from which its correlation with others follows."""

    def __init__(self, links: GeoDataFrame) -> None:
        lines = links.geometry.to_numpy()
        first, last = (shapely.get_coordinates(shapely.get_point(lines, end)) @ [1, 1j] for end in (0, -1))
        self.middle = (first + last) / 2
        self.kind: Ints = pd.factorize(links["road_class"] + np.where(links["ramp"], " ramp", ""))[0]
        self._heading = np.exp(1j * np.angle(last - first))
        name = links["name"].where(links["name"] != "", links["ref"])
        name = name.where((links["road_class"] != "motorway") | (links["ref"] == ""), links["ref"])
        self._name = np.where((name == "") | links["ramp"], -1, pd.factorize(name)[0])
        self._ramp = links["ramp"].to_numpy()
        self._placed = links.crs is not None

    def same_street(self, one: Ints, other: Ints) -> np.ndarray:
        """Return whether links share a name or, having none, are of one class and in line."""
        apart = self.middle[one] - self.middle[other]
        aside_m = np.maximum(*(abs((apart / self._heading[rows]).imag) for rows in (one, other)))
        in_line = (aside_m < _IN_LINE_M + _IN_LINE_ANGLE * abs(apart)) & (self.kind[one] == self.kind[other])
        unnamed = self._name[one] < 0
        return (self._name[one] == self._name[other]) & (~unnamed | (in_line & ~self._ramp[one]))

    def correlation(self, one: Ints, other: Ints) -> Floats:
        """Return the correlation of two links' local errors. The arrays of link rows are broadcast."""
        if not self._placed:
            return np.zeros(np.broadcast_shapes(one.shape, other.shape))
        apart_m = abs(self.middle[one] - self.middle[other])
        street, stretch, nearby = (
            share * np.exp(-apart_m / range_m) for share, range_m in (STREET, STRETCH, NEARBY)
        )
        return (street + stretch) * self.same_street(one, other) + nearby * (
            self.kind[one] == self.kind[other]
        )


def split_sigma(links: GeoDataFrame, sigma: Floats) -> tuple[Floats, Floats]:
    """Return the part of each link's error that its class shares, and its own, without the town's part."""
    rest = np.sqrt(np.maximum(sigma**2 - TOWN_SIGMA**2, (sigma / 2) ** 2))
    share = np.where(links["road_class"] == "local", LOCAL_CLASS_SHARE, CLASS_SHARE)
    return np.sqrt(share) * rest, np.sqrt(1 - share) * rest
