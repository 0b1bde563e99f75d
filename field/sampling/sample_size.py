"""How many matched vehicles a mean travel time needs, and how likely a segment is to get them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from field.core.errors import InputError
from field.core.options import OptionGroup, option


@dataclass(frozen=True)
class Sampling(OptionGroup):
    """How good each reported travel time must be, and how much of the traffic is matched."""

    error: float = option(0.10, "Allowed error of a mean travel time, as a fraction.", low=0.0001, below=1)
    confidence: float = option(0.95, "Confidence in that error, as a fraction.", above=0, high=0.999999)
    method: str = option(
        "t",
        "Sample-size formula: Student's t, which suits small samples, or the normal z.",
        choices=("t", "z"),
    )
    match_rate: float = option(
        0.04, "Share of vehicles matched between two typical sites, as a fraction.", above=0, high=1
    )
    interval_min: float = option(15.0, "Reporting interval (minutes).", flag="interval", above=0, high=1440)
    vehicle_cov: float | None = option(
        None,
        "Coefficient of variation of travel time between vehicles in one interval; "
        "each segment's own COV stands in if not given.",
        low=0,
        high=10,
    )


def required_samples(cov: ArrayLike, sampling: Sampling | None = None) -> NDArray[np.int64]:
    """Return the least n with n ≥ (q·cov/error)², where q is the normal or the t (n − 1) quantile."""
    from scipy import special

    sampling = sampling or Sampling()
    covs = np.asarray(cov, dtype=float)
    if not np.all((covs >= 0) & (covs <= 100)):
        raise InputError("A coefficient of variation is a fraction of at least 0: give one such as 0.15.")
    tail = (1 + sampling.confidence) / 2
    z = special.ndtri(tail)
    spread = covs / sampling.error
    normal = np.maximum(np.ceil((z * spread) ** 2), 1).astype(np.int64)
    if sampling.method == "z":
        return normal
    # t asks for about z²/2 more than z does, so only the sizes just above those need a quantile.
    sizes = np.unique(np.maximum(np.unique(normal)[:, None] + np.arange(int(z**2) + 10), 2))
    widest_spread = np.sqrt(sizes) / special.stdtrit(sizes - 1, tail)
    return sizes[np.searchsorted(widest_spread, spread)]


def expected_samples(volume_vph: ArrayLike, sampling: Sampling) -> NDArray[np.float64]:
    """Return the mean number of matches in one interval between two typical sites."""
    return np.asarray(volume_vph, dtype=float) * sampling.match_rate * sampling.interval_min / 60


def chance_of_enough(required: ArrayLike, expected: ArrayLike) -> NDArray[np.float64]:
    """Return the chance that a Poisson count with mean `expected` is at least `required`."""
    from scipy import special

    return special.gammainc(required, expected)


def mean_for_chance(required: ArrayLike, chance: float) -> NDArray[np.float64]:
    """Return the Poisson mean that reaches `required` with the given chance."""
    from scipy import special

    return special.gammaincinv(required, chance)
