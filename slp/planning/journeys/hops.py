"""The hops that sites could time along a journey, the best chain of them, and the optimiser's constraint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.sampling.segment_checks import samples_chance, usable
from slp.graph import Flags, Floats, Ints, Network
from slp.network.defaults import is_main
from slp.optimize.problem import Chains
from slp.options.groups import Options
from slp.planning.possible_segments import links_heard, segments_along
from slp.segments.checkpoints import Checkpoints
from slp.segments.corridors import Corridors, turn_losses
from slp.segments.journeys.find import Journey

# A sensor within this many detection radii of a journey's end stands for that end.
END_REACH_RADII = 1.5


@dataclass(frozen=True)
class Hops:
    """Every possible hop of one journey, in order of its first checkpoint.

    Besides a segment's columns, `table` has `chance` (of enough samples)
    and `short` (under `--min-length`). `failing` has the hops that would fail their check.
    """

    journey: Journey
    corridor: Corridors
    checkpoints: Checkpoints
    table: pd.DataFrame
    failing: pd.DataFrame
    radius_m: float

    def extent(self, hops: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return the part of the journey that each hop stands for."""
        path, reach_m = self.journey.path, END_REACH_RADII * self.radius_m
        start_m, end_m = hops["start_m"].to_numpy(), hops["end_m"].to_numpy()
        return (
            np.where(start_m <= path.start_m + reach_m, path.start_m, np.minimum(start_m, path.end_m)),
            np.where(end_m >= path.end_m - reach_m, path.end_m, np.maximum(end_m, path.start_m)),
        )

    def covered(self, hops: pd.DataFrame) -> float:
        """Return the share of the journey's length under hops that do not overlap."""
        start_m, end_m = self.extent(hops)
        return min(round(float((end_m - start_m).sum()) / self.journey.path.length_m, 6), 1.0)

    def best(self, sites: Flags, apart_m: float = 0.0) -> pd.DataFrame:
        """Return the hops between these sites that cover most, and of those the ones likeliest to deliver.

        The two sites on either side of a gap are more than `apart_m` apart.
        """
        hops = self.table[sites[self.table["from_site"]] & sites[self.table["to_site"]]]
        start_m, end_m = self.extent(hops)
        quality = np.where(hops["short"], -1.0, hops["chance"]) * (hops["end_m"] - hops["start_m"]).to_numpy()
        position_m = self.checkpoints.position_m
        # For each checkpoint: the metres, quality and rows of the best hops that end there.
        ending: dict[int, tuple[float, float, tuple[int, ...]]] = {}
        nothing: tuple[float, float, tuple[int, ...]] = (0.0, 0.0, ())
        for first, rows in hops.reset_index().groupby("first_checkpoint").indices.items():
            earlier = [
                best
                for last, best in ending.items()
                if last == first or (last < first and position_m[first] - position_m[last] >= apart_m)
            ]
            metres, merit, taken = max(earlier, default=nothing)
            for row in rows:
                last = int(hops["last_checkpoint"].iat[row])
                longer = (
                    metres + round(end_m[row]) - round(start_m[row]),
                    merit + quality[row],
                    (*taken, row),
                )
                ending[last] = max(longer, ending.get(last, nothing))
        return hops.iloc[list(max(ending.values(), default=nothing)[2])]


def sites_beside(journey: Journey, network: Network, sites: GeoDataFrame, radius_m: float) -> Ints:
    """Return the rows of the sites whose zones could reach the journey."""
    line = journey.line(network.links)
    return np.flatnonzero(shapely.dwithin(sites.geometry.to_numpy(), line, END_REACH_RADII * radius_m))


def hops_of(journey: Journey, network: Network, sites: GeoDataFrame, options: Options) -> Hops:
    """Return the hops between any two of the sites, whatever their length down to that of two zones."""
    corridor, radius_m = journey.corridor(network.links), options.radio.radius_m
    near = sites_beside(journey, network, sites, radius_m)
    # Other main roads matter too: traffic on them that both ends hear would bias a hop's times.
    roads = np.union1d(np.flatnonzero(is_main(network.links)), corridor.link)
    heard = links_heard(network, sites.iloc[near].reset_index(drop=True), roads, options)
    heard["site"] = near[heard["site"]]
    checkpoints, table = segments_along(
        corridor, network, sites, heard, options, 2 * radius_m, turn_losses(network, corridor)
    )
    table["chance"] = samples_chance(table, options.sampling, options.radio)
    table["short"] = table["length_m"] < options.siting.min_length_m
    works = usable(table, options.sampling, options.radio)
    return Hops(journey, corridor, checkpoints, table[works], table[~works], radius_m)


def required_chains(journeys: Sequence[Hops], allowed: Flags) -> Chains | None:
    """Return a chain for each stretch of each journey that the allowed sites can measure without a gap."""
    parts: list[pd.DataFrame] = []
    names: list[str] = []
    tails, heads, count = [], [], 0
    for hops in journeys:
        table = hops.table[allowed[hops.table["from_site"]] & allowed[hops.table["to_site"]]]
        best = hops.best(allowed, 2 * hops.radius_m)
        # A hop under the least length is offered only where no longer one can do its job.
        table = table[~table["short"] | _overlaps(table, best[best["short"]])]
        unbroken = (best["first_checkpoint"] != best["last_checkpoint"].shift()).cumsum()
        for _, run in best.groupby(unbroken):
            checkpoints = _checkpoints_of(hops, run).assign(chain=len(names))
            first, last = table["first_checkpoint"].to_numpy(), table["last_checkpoint"].to_numpy()
            inside = (first >= checkpoints.index[0]) & (last <= checkpoints.index[-1])
            tails.append(first[inside] - checkpoints.index[0] + count)
            heads.append(last[inside] - checkpoints.index[0] + count)
            names.append(hops.journey.name)
            parts.append(checkpoints)
            count += len(checkpoints)
    if not parts:
        return None
    columns = {name: values.to_numpy() for name, values in pd.concat(parts).items()}
    return Chains(**columns, tail=np.concatenate(tails), head=np.concatenate(heads), names=tuple(names))


def _overlaps(hops: pd.DataFrame, others: pd.DataFrame) -> Flags:
    start_m, end_m = hops["start_m"].to_numpy()[:, None], hops["end_m"].to_numpy()[:, None]
    return ((start_m < others["end_m"].to_numpy()) & (end_m > others["start_m"].to_numpy())).any(axis=1)


def _checkpoints_of(hops: Hops, run: pd.DataFrame) -> pd.DataFrame:
    """Return the checkpoints that a chain may use in place of this run of hops, by their numbers."""
    path, position_m = hops.journey.path, hops.checkpoints.position_m
    reach_m = END_REACH_RADII * hops.radius_m
    low_m, high_m = run["start_m"].iloc[0], run["end_m"].iloc[-1]
    from_start, to_end = low_m <= path.start_m + reach_m, high_m >= path.end_m - reach_m
    rows = np.flatnonzero(((position_m >= low_m) | from_start) & ((position_m <= high_m) | to_end))
    return pd.DataFrame(
        {
            "site": hops.checkpoints.site[rows],
            "is_start": position_m[rows] <= (path.start_m + reach_m if from_start else low_m),
            "is_end": position_m[rows] >= (path.end_m - reach_m if to_end else high_m),
        },
        index=rows,
    )
