"""Correct modelled volumes by counts, and narrow their ranges.

The counts first set the level of the town and of each class of road, by generalised least squares. What
is left of their errors is then spread to the links around them, by kriging. Both steps work on logarithms.
"""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from scipy.special import softmax

from slp.graph import Floats, Ints
from slp.traffic.volume_errors import TOWN_CHANCES, TOWN_SIGMAS, Streets, split_sigma
from slp.traffic.volume_range import COUNT_SIGMA, volume_log_sigma, with_sigma

FOLDS = 5
_NEIGHBOURS, _LINKS_AT_ONCE = 12, 5000
_SMALL_VPH = 20.0  # keeps a ratio of two tiny volumes from counting
# A count may be mistyped or on the wrong road, so errors follow Student's t with these degrees of freedom.
_FREEDOM, _REWEIGHTINGS = 4.0, 3
# Between a count and another link of its street, this share of the modelled difference is not real.
_FALSE_CHANGE = 0.5


def calibrated(links: GeoDataFrame, matches: pd.DataFrame) -> GeoDataFrame:
    """Return the links with the counted ones measured, and the modelled ones corrected, each with its range.

    `matches` has a row per `count` and `link`, with that direction's `volume_vph` and a `weight`. The weights
    of one count sum to one.
    """
    volume_vph, sigma = links["volume_vph"].to_numpy(copy=True), volume_log_sigma(links)
    free = _modelled(links)
    if len(fitted := on_modelled_links(links, matches)):
        volume_vph[free], sigma[free] = Calibration(links).estimate(fitted, free)
    measured = matches.groupby("link")["volume_vph"].mean()
    volume_vph[measured.index], sigma[measured.index] = measured, COUNT_SIGMA
    source = links["volume_source"].mask(links.index.isin(measured.index), "measured")
    return with_sigma(links.assign(volume_vph=volume_vph, volume_source=source), sigma)


def on_modelled_links(links: GeoDataFrame, matches: pd.DataFrame) -> pd.DataFrame:
    """Return the matches that show the model's error. A source's own volumes are not corrected."""
    return matches[matches["link"].isin(_modelled(links))]


def _modelled(links: GeoDataFrame) -> Ints:
    return np.flatnonzero((links["volume_source"] != "measured") & (links["road_class"] != "connector"))


class Calibration:
    """Estimates links' volumes from their modelled ones and from counts on other links."""

    def __init__(self, links: GeoDataFrame) -> None:
        self._volume_vph = links["volume_vph"].fillna(0).to_numpy()
        self._streets = Streets(links)
        sigma = volume_log_sigma(links)
        self._class_sigma, self._local_sigma = split_sigma(
            links, np.where(sigma > 0, sigma, sigma.max() or 1.0)
        )

    def estimate(self, matches: pd.DataFrame, wanted: Ints) -> tuple[Floats, Floats]:
        """Return the volume and the log-normal sigma of the `wanted` links."""
        counted, error = self._errors(matches)
        xy = np.column_stack([self._streets.middle.real, self._streets.middle.imag])
        tree, nearest = KDTree(xy[counted]), np.arange(min(_NEIGHBOURS, len(counted))) + 1
        # Counts close together on one street tell the level little more than one of them does.
        others = counted[tree.query(xy[counted], nearest)[1][:, 1:]]
        repeats = 1 + self._streets.correlation(counted[:, None], others).sum(axis=1)
        levels, covariance, trust = self._levels(counted, error, repeats)
        left = (error - self._loadings(counted) @ levels) / self._local_sigma[counted]
        left *= np.minimum(trust, 1) ** 0.5
        shift, variance = np.empty(len(wanted)), np.empty(len(wanted))
        for start in range(0, len(wanted), _LINKS_AT_ONCE):
            part = slice(start, start + _LINKS_AT_ONCE)
            rows = wanted[part]
            near = tree.query(xy[rows], nearest)[1]
            local_shift, explained = self._kriged(rows, counted[near], left[near])
            loadings = self._loadings(rows)
            shift[part] = loadings @ levels + local_shift
            variance[part] = (
                ((loadings @ covariance) * loadings).sum(axis=1) + self._local_sigma[rows] ** 2
            ) * (1 - explained)
        return self._volume_vph[wanted] * np.exp(shift), np.maximum(np.sqrt(variance), COUNT_SIGMA)

    def _errors(self, matches: pd.DataFrame) -> tuple[Ints, Floats]:
        """Return each count's longest link, and the log of counted over modelled."""
        count = pd.factorize(matches["count"])[0]
        link, weight = matches["link"].to_numpy(), matches["weight"].to_numpy()
        counted_vph, modelled_vph = (
            np.bincount(count, weight * volume_vph) / np.bincount(count, weight) + _SMALL_VPH
            for volume_vph in (matches["volume_vph"].to_numpy(), self._volume_vph[link])
        )
        return link[pd.Series(weight).groupby(count).idxmax()], np.log(counted_vph / modelled_vph)

    def _loadings(self, rows: Ints) -> Floats:
        """Return how each link's log volume moves with the town's level (column 0) and with each class's."""
        loadings = np.zeros((len(rows), self._streets.kind.max() + 2))
        loadings[:, 0] = 1
        loadings[np.arange(len(rows)), self._streets.kind[rows] + 1] = self._class_sigma[rows]
        return loadings

    def _levels(self, counted: Ints, error: Floats, repeats: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the posterior mean and covariance of the levels, and each count's robust weight."""
        loadings, sigma = self._loadings(counted), self._local_sigma[counted]
        priors = np.array([np.diag([town**-2, *np.ones(loadings.shape[1] - 1)]) for town in TOWN_SIGMAS])
        trust = np.ones(len(counted))
        for _ in range(_REWEIGHTINGS):
            weighted = loadings.T * trust / (repeats * sigma**2)
            covariances = np.linalg.inv(priors + weighted @ loadings)
            means = covariances @ (weighted @ error)
            evidence = (means @ (weighted @ error) + np.linalg.slogdet(covariances @ priors)[1]) / 2
            chance = softmax(np.log(TOWN_CHANCES) + evidence)
            levels = chance @ means
            trust = (_FREEDOM + 1) / (_FREEDOM + ((error - loadings @ levels) / sigma) ** 2)
        spread = means - levels
        return levels, np.tensordot(chance, covariances, 1) + (spread.T * chance) @ spread, trust

    def _kriged(self, rows: Ints, counted: Ints, left: Floats) -> tuple[Floats, Floats]:
        """Return each link's correction from its own row of counts, and the variance share explained."""
        shift, explained = np.zeros(len(rows)), np.zeros(len(rows))
        toward = self._streets.correlation(rows[:, None], counted)
        near = toward.max(axis=1) > 0.01
        rows, counted, left, toward = rows[near, None], counted[near], left[near], toward[near]
        among = self._streets.correlation(counted[:, :, None], counted[:, None, :])
        diagonal = np.arange(counted.shape[1])
        among[:, diagonal, diagonal] = 1
        weights = np.linalg.solve(among, toward[:, :, None])[:, :, 0]
        change = np.log((self._volume_vph[counted] + _SMALL_VPH) / (self._volume_vph[rows] + _SMALL_VPH))
        change *= _FALSE_CHANGE * self._streets.same_street(rows, counted)
        shift[near] = (
            weights * (left * np.minimum(self._local_sigma[rows], self._local_sigma[counted]) + change)
        ).sum(axis=1)
        explained[near] = np.clip((weights * toward).sum(axis=1), 0, 1)
        return shift, explained


def held_out(links: GeoDataFrame, matches: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """Return each count's `counted`, `modelled` and `calibrated` volume, calibrated without its group.

    `matches` has a row per `count` and `link`, with `volume_vph` and `weight`; `group` is given by row.
    """
    calibration = Calibration(links)
    rows, counted, weight = (matches[name].to_numpy() for name in ("link", "volume_vph", "weight"))
    fold = np.random.default_rng(0).permutation(group.max() + 1)[group] % FOLDS
    estimate = links["volume_vph"].to_numpy()[rows]
    for hidden in (fold == number for number in np.unique(fold)):
        if (known := ~hidden & ~np.isin(rows, rows[hidden])).any():
            estimate[hidden] = calibration.estimate(matches[known], rows[hidden])[0]
    volumes = pd.DataFrame(
        {"counted": counted, "modelled": links["volume_vph"].to_numpy()[rows], "calibrated": estimate}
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
