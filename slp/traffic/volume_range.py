"""The 80% range of each link's volume.

Errors are log-normal: `sigma` is the standard deviation of log(true volume / stated volume).
"""

from dataclasses import dataclass, replace

import numpy as np
from geopandas import GeoDataFrame

from slp.graph import Flags, Floats, Network

Z_80 = 1.2816
# Assumed: a count stands for other days, and for the peak hour, to within about 15%.
COUNT_SIGMA = 0.12
_RAMP_FACTOR, _LARGEST_SIGMA = 1.6, 1.3


@dataclass(frozen=True)
class RangeModel:
    """The fitted constants. `benchmarks/traffic_model.py` fits them to counts in five places.

    Attributes
    ----------
    busy_sigma
        The error on a very busy road.
    quiet_vph
        The volume at which the variance is twice that. Quiet roads are harder to predict.
    guessed_sigma
        The further error where a road's class is guessed.
    """

    busy_sigma: float = 0.34
    quiet_vph: float = 510.0
    guessed_sigma: float = 1.2

    def sigma(self, volume_vph: Floats, ramp: Flags, guessed: Flags | bool = False) -> Floats:
        """Return the error of modelled volumes that no count has informed."""
        sigma = self.busy_sigma * np.sqrt(1 + self.quiet_vph / np.maximum(volume_vph, 1))
        sigma = np.minimum(sigma * np.where(ramp, _RAMP_FACTOR, 1), _LARGEST_SIGMA)
        return np.hypot(sigma, self.guessed_sigma * guessed)


def with_ranges(network: Network, guessed: Flags) -> Network:
    """Return the network with a range around every volume. `guessed` marks the links with no stated class.

    A saved network keeps its ranges, except where a volume has been edited since.
    """
    links = network.links
    volume_vph = links["volume_vph"].to_numpy()
    # With real demand, the volumes do not rest on the classes.
    sigma = RangeModel().sigma(volume_vph, links["ramp"].to_numpy(), guessed & (network.demand is None))
    sigma = np.where(links["volume_source"] == "measured", COUNT_SIGMA, sigma)
    low, high = links["volume_low_vph"].to_numpy(), links["volume_high_vph"].to_numpy()
    kept = (low > 0) & (low <= high) & np.isclose(low * high, volume_vph**2, rtol=0.02)
    kept &= (links["volume_source"] != "measured").to_numpy()
    return replace(network, links=with_sigma(links, np.where(kept, volume_log_sigma(links), sigma)))


def with_sigma(links: GeoDataFrame, sigma: Floats) -> GeoDataFrame:
    """Return the links with the ranges of these errors."""
    factor = np.exp(Z_80 * sigma)
    return links.assign(
        volume_low_vph=links["volume_vph"] / factor, volume_high_vph=links["volume_vph"] * factor
    )


def volume_log_sigma(links: GeoDataFrame) -> Floats:
    """Return each link's error, as its range states it; 0 where it has no range or no traffic."""
    low, high = links["volume_low_vph"].to_numpy(), links["volume_high_vph"].to_numpy()
    ratio = np.divide(high, low, out=np.ones(len(links)), where=(low > 0) & (high >= low))
    return np.log(ratio) / (2 * Z_80)
