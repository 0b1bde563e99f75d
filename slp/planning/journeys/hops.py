"""The hops that sites could time along a journey, the best chain of them, and the optimiser's constraint."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.sampling.segment_checks import samples_chance, usable
from slp.graph import Flags, Floats, Ints, Network
from slp.network.defaults import BUSY_LOCAL_VPH, is_main
from slp.optimize.problem import Chains, Sites, flags
from slp.options.groups import Options
from slp.planning.measuring.possible_segments import links_heard, matches_log_sigma, segments_along
from slp.segments.checkpoints import Checkpoints
from slp.segments.corridors import Corridors, turn_losses
from slp.segments.journeys.find import Journey

# A sensor within this many detection radii of a journey's end stands for that end.
END_REACH_RADII = 1.5
# A new site is worth having if it makes this much more road deliver.
_NEW_SITE_M = 200.0
_ENDS = ["from_site", "to_site"]
_Z_90 = 1.2816
# A short hop's bias matters little to the whole journey. This margin leaves room for a second such hop.
_BIAS_MARGIN = 1.5
_CONNECTING_M = 300.0


@dataclass(frozen=True)
class Hops:
    """Every possible hop of one journey, in order of its first checkpoint.

    Besides a segment's columns, `table` has `chance` (of enough samples) and two marks of a last resort:
    `short` (under `--min-length`) and `doubtful`. A doubtful hop fails its own check, but has enough traffic
    at the high end of the estimate, and too little bias to matter to the journey. `failing` has the rest.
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

    def gaps(self, hops: pd.DataFrame) -> list[tuple[float, float]]:
        """Return where each stretch that these hops leave out begins and ends."""
        path, (start_m, end_m) = self.journey.path, self.extent(hops)
        between = zip(np.r_[path.start_m, end_m], np.r_[start_m, path.end_m], strict=True)
        return [(low_m, high_m) for low_m, high_m in between if high_m - low_m >= 1]

    def best(self, sites: Flags, apart_m: float = 0.0, free: Flags | None = None) -> pd.DataFrame:
        """Return the hops between these sites that cover most, and of those the ones likeliest to deliver.

        The two sites on either side of a gap are more than `apart_m` apart. Sites that are `free`, since
        the plan has them anyway, are preferred.
        """
        hops = self.table[sites[self.table["from_site"]] & sites[self.table["to_site"]]]
        start_m, end_m = self.extent(hops)
        quality = ((hops["chance"] - hops["short"] - 3 * hops["doubtful"]) * hops["length_m"]).to_numpy()
        if free is not None:
            quality = quality - _NEW_SITE_M * np.sum([~free[hops[end]] for end in _ENDS], axis=0)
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
    table["doubtful"] = ~usable(table, options.sampling, options.radio)
    works = usable(_at_best(table, journey, corridor, network, options), options.sampling, options.radio)
    return Hops(journey, corridor, checkpoints, table[works], table[~works], radius_m)


def _at_best(
    table: pd.DataFrame, journey: Journey, corridor: Corridors, network: Network, options: Options
) -> pd.DataFrame:
    """Return the hops with the high end of their volume's range, and their bias in the journey's time."""
    length_m, volume_vph = table["length_m"].to_numpy(), table["volume_vph"].to_numpy()
    guessed_quiet = ~is_main(network.links) & (network.links["volume_source"] != "measured").to_numpy()
    quiet_m = corridor.integral(
        guessed_quiet.astype(float), table["start_m"].to_numpy(), table["end_m"].to_numpy()
    )
    # The model knows least about a turn or a block or two between main roads, as in a one-way grid.
    connecting = (
        (quiet_m <= _CONNECTING_M) & (quiet_m < length_m) & (length_m <= 2 * options.siting.min_length_m)
    )
    volume_vph = np.maximum(volume_vph, BUSY_LOCAL_VPH * connecting)
    return table.assign(
        volume_vph=volume_vph * np.exp(_Z_90 * matches_log_sigma(table, corridor, network)),
        route_bias=table["route_bias"] * np.minimum(_BIAS_MARGIN * length_m / journey.path.length_m, 1),
    )


def required_chains(journeys: Sequence[Hops], sites: Sites) -> tuple[Chains | None, Sites]:
    """Return a chain for each stretch of each journey that can be measured without a gap.

    The sites come back without the conflicts that would make those chains impossible.
    """
    allowed, taken = sites.required | ~sites.forbidden, sites.existing | sites.required
    conflicts = np.empty((0, 2), np.int64) if sites.conflicts is None else sites.conflicts
    fixed = taken
    names: list[str] = []
    parts: list[pd.DataFrame] = []
    offered: list[Ints] = []
    for hops in journeys:
        blocked = flags(conflicts[taken[conflicts[:, ::-1]]], len(sites)) & ~taken
        choices = [hops.best(among, 2 * hops.radius_m, taken) for among in (allowed & ~blocked, allowed)]
        best = max(choices, key=lambda choice: (hops.covered(choice), not choice["doubtful"].any()))
        taken = taken | flags(best[_ENDS].to_numpy().ravel(), len(sites))
        table = hops.table[allowed[hops.table[_ENDS].to_numpy()].all(axis=1)]
        table = table[~(table["short"] | table["doubtful"]) | table.index.isin(best.index)]
        ends = table[["first_checkpoint", "last_checkpoint"]].to_numpy()
        for _, run in best.groupby((best["first_checkpoint"] != best["last_checkpoint"].shift()).cumsum()):
            checkpoints = _checkpoints_of(hops, run).assign(chain=len(names))
            first, last = checkpoints.index[[0, -1]]
            offered.append(ends[(ends[:, 0] >= first) & (ends[:, 1] <= last)] - first + sum(map(len, parts)))
            parts.append(checkpoints)
            names.append(hops.journey.name)
    if not parts:
        return None, sites
    tail, head = np.concatenate(offered).T
    columns = {name: values.to_numpy() for name, values in pd.concat(parts).items()}
    needed = taken[conflicts].all(axis=1) & ~fixed[conflicts].all(axis=1)
    chains = Chains(**columns, tail=tail, head=head, names=tuple(names))
    return chains, replace(sites, conflicts=conflicts[~needed])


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
