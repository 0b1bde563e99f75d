"""Scale modelled volumes to counts: by the town, by class of road, along each street, and nearby."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from slp.graph import Floats, Ints

# Each correction is shrunk as if so many more counts had shown no error.
_TOWN_DOUBT, _CLASS_DOUBT, _STREET_DOUBT, _NEARBY_DOUBT = 1.0, 3.0, 0.15, 3.0
STREET_RANGE_M, NEARBY_RANGE_M = 700.0, 700.0
_NEIGHBOURS = 12
_SMALL_VPH = 20.0  # keeps a ratio of two tiny volumes from counting
_LARGEST_ERROR = np.log(8)
FOLDS = 5


class CountScaling:
    """Estimates each link's volume from its modelled one and from counts on other links."""

    def __init__(self, links: GeoDataFrame) -> None:
        lines = links.geometry.to_numpy()
        self._model = np.log(links["volume_vph"].fillna(0).to_numpy() + _SMALL_VPH)
        self._xy = shapely.get_coordinates(shapely.centroid(shapely.envelope(lines)))
        self._kind = pd.factorize(links["road_class"] + links["ramp"].astype(str))[0]
        street = links["name"].where(links["name"] != "", links["ref"])
        street = street.where((links["road_class"] != "motorway") | (links["ref"] == ""), links["ref"])
        self._street = np.where((street == "") | links["ramp"], -1, pd.factorize(street)[0])
        self._placed = links.crs is not None

    def volumes(self, counted: Ints, count_vph: Floats, weight: Floats, wanted: Ints) -> Floats:
        """Return the volumes of `wanted` links. The weights of one count's links sum to one."""
        error = (np.log(count_vph + _SMALL_VPH) - self._model[counted]).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        town = (weight @ error) / (weight.sum() + _TOWN_DOUBT)
        size = self._kind.max() + 1
        kinds = self._kind[counted]
        by_kind = town + np.bincount(kinds, weight * (error - town), size) / (
            np.bincount(kinds, weight, size) + _CLASS_DOUBT
        )
        error = error - by_kind[kinds]
        level = self._model[wanted] + by_kind[self._kind[wanted]]
        if self._placed:
            total, trust = self._around(counted, error, weight, wanted, self._kind, NEARBY_RANGE_M)
            level += total / (trust + _NEARBY_DOUBT)
            # Along a street the counts themselves say more than the model's error does.
            seen = np.log(count_vph + _SMALL_VPH) - 0.5 * self._model[counted]
            total, trust = self._around(counted, seen, weight, wanted, self._street, STREET_RANGE_M)
            level = (total + 0.5 * trust * self._model[wanted] + _STREET_DOUBT * level) / (
                trust + _STREET_DOUBT
            )
        modelled_vph = np.exp(self._model[wanted]) - _SMALL_VPH
        return np.maximum(modelled_vph, 0) * np.exp(level - self._model[wanted])

    def _around(
        self, counted: Ints, values: Floats, weight: Floats, wanted: Ints, group: Ints, range_m: float
    ) -> tuple[Floats, Floats]:
        """Return the weighted sum of the nearest values in each wanted link's group, and of their weights."""
        # A third axis sets the groups far apart, so that one tree serves them all.
        places = np.column_stack([self._xy, group * 100 * range_m])
        distance, at = KDTree(places[counted]).query(
            places[wanted], k=_NEIGHBOURS, distance_upper_bound=8 * range_m
        )
        trust = np.exp(-distance / range_m) * np.append(weight, 0)[at] * (group[wanted] >= 0)[:, None]
        return (trust * np.append(values, 0)[at]).sum(axis=1), trust.sum(axis=1)


def held_out(links: GeoDataFrame, matches: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """Return each count's `counted`, `modelled` and `calibrated` volume, calibrated without its group.

    `matches` has a row per `count` and `link`, with `volume_vph` and `weight`; `group` is given by row.
    """
    calibration = CountScaling(links)
    rows, counted, weight = (matches[name].to_numpy() for name in ("link", "volume_vph", "weight"))
    fold = np.random.default_rng(0).permutation(group.max() + 1)[group] % FOLDS
    calibrated = links["volume_vph"].to_numpy()[rows]
    for hidden in (fold == number for number in np.unique(fold)):
        if (known := ~hidden & ~np.isin(rows, rows[hidden])).any():
            calibrated[hidden] = calibration.volumes(rows[known], counted[known], weight[known], rows[hidden])
    volumes = pd.DataFrame(
        {"counted": counted, "modelled": links["volume_vph"].to_numpy()[rows], "calibrated": calibrated}
    )
    by_count = matches["count"].to_numpy()
    return (
        volumes.mul(weight, axis=0)
        .groupby(by_count)
        .sum()
        .div(pd.Series(weight).groupby(by_count).sum(), axis=0)
    )


def median_error(scores: pd.DataFrame, column: str) -> float:
    """Return the median relative error of a column of `held_out`."""
    return float((scores[column] / scores["counted"] - 1).abs().median())
