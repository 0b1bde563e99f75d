"""Each journey as a plan shows it: its sensors in order, its verdict, and the cause of any gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.sampling.segment_checks import usable
from slp.graph import Flags, Ints, Network
from slp.network.names import site_names
from slp.options.groups import Options
from slp.planning.journeys.hops import Hops
from slp.planning.measuring.pairs import Checked
from slp.planning.measuring.segment_table import checked_segments
from slp.planning.scope import Scope
from slp.segments.corridors import Corridors

_HEADINGS = ("eastbound", "northbound", "westbound", "southbound")


@dataclass(frozen=True)
class CheckedJourneys:
    """A row for each journey, the hops of their chains, and warnings."""

    table: GeoDataFrame
    hops: Checked | None
    warnings: tuple[str, ...]


def checked_journeys(
    journeys: Sequence[Hops],
    network: Network,
    scope: Scope,
    options: Options,
    ids: dict[int, str],
    phase: Ints,
) -> CheckedJourneys:
    """Return the journeys that the sites measure. `phase` is each candidate's, and 0 if it is not chosen."""
    if not journeys:
        return CheckedJourneys(GeoDataFrame(geometry=[], crs=network.crs), None, ())
    chains = [hops.best(phase > 0) for hops in journeys]
    checked = _checked_hops(journeys, chains, network, options, ids)
    bounds = np.cumsum([0, *map(len, chains)])
    rows, warnings = [], []
    for number, (hops, chain) in enumerate(zip(journeys, chains, strict=True)):
        journey, own = hops.journey, checked.rows.iloc[bounds[number] : bounds[number + 1]]
        line, notes = journey.line(network.links), gap_notes(hops, chain, network, scope, options)
        warnings += [f"{journey.name}, {_heading(line)}: {note}" for note in notes]
        row: dict[str, Any] = {
            "name": journey.name,
            "direction": journey.direction,
            "heading": _heading(line),
        }
        row |= _figures(hops, chain, phase, ids) | {"verdict": "fail"}
        row |= dict.fromkeys(("samples_chance", "interval_needed_min", "travel_time_s"), math.nan)
        if len(own):
            has_gap = bool(notes)
            weakest = own.loc[(own["samples_chance"] + (own["verdict"] == "pass")).idxmin()]
            row |= {
                "samples_chance": own["samples_chance"].min(),
                "interval_needed_min": own["interval_needed_min"].max(),
                "travel_time_s": own["travel_time_s"].sum(),
                "verdict": "fail" if has_gap else "pass" if weakest["verdict"] == "pass" else "warn",
            }
            for hop in own[own["verdict"] == "fail"].itertuples():
                notes.append(_doubt_note(hop, options))
                warnings.append(f"{journey.name}, {_heading(line)}: {notes[-1]}")
            ends = f"{weakest['from_site']} to {weakest['to_site']}"
            notes.append(f"Its weakest hop is {ends}. {weakest['notes']}")
        rows.append(row | {"notes": " ".join(notes), "geometry": line})
    return CheckedJourneys(GeoDataFrame(rows, crs=network.crs), checked, tuple(warnings))


def _checked_hops(
    journeys: Sequence[Hops],
    chains: list[pd.DataFrame],
    network: Network,
    options: Options,
    ids: dict[int, str],
) -> Checked:
    """Return the hops of all chains in order, laid on one axis."""
    corridors = Corridors.of_paths(network.links, [hops.journey.path.links for hops in journeys])
    origin_m = corridors.start_m[np.diff(corridors.corridor, prepend=-1) != 0]
    table = pd.concat(chains, ignore_index=True).drop(columns=["chance", "short", "doubtful"])
    table[["start_m", "end_m"]] += np.repeat(origin_m, [len(chain) for chain in chains])[:, None]
    return Checked(checked_segments(corridors, network, table, ids, options), corridors, table)


def _figures(hops: Hops, chain: pd.DataFrame, phase: Ints, ids: dict[int, str]) -> dict[str, Any]:
    def falls_short(sites: Flags) -> bool:
        return hops.covered(hops.best(sites)) < covered - 1e-3

    covered, ends = hops.covered(chain), chain[["from_site", "to_site"]].to_numpy().ravel()
    sites = ends[np.diff(ends, prepend=-1) != 0]
    others = np.arange(len(phase))
    return {
        "length_m": hops.journey.path.length_m,
        "covered": covered,
        "sites": ";".join(ids[site] for site in sites),
        "breaks_without": ";".join(
            ids[site] for site in dict.fromkeys(sites) if falls_short((phase > 0) & (others != site))
        ),
        "phase": next(
            number
            for number in range(1, phase.max(initial=0) + 2)
            if not falls_short((phase > 0) & (phase <= number))
        ),
    }


def _doubt_note(hop: Any, options: Options) -> str:
    name = f"The hop from {hop.from_site} to {hop.to_site} fails its own check"
    if hop.interval_needed_min <= max(60, options.sampling.interval_min):
        return f"{name}, since traffic on another road biases it: use its times only as part of the journey."
    return f"{name} at the estimated traffic, which may be too low: count there before you buy."


def _heading(line: shapely.LineString) -> str:
    step = complex(*line.coords[-1]) - complex(*line.coords[0])
    if abs(step) < line.length / 4:
        return "anticlockwise" if shapely.is_ccw(shapely.LinearRing(line.coords)) else "clockwise"
    return _HEADINGS[round(np.angle(step) / (math.pi / 2)) % 4]


def gap_notes(hops: Hops, chain: pd.DataFrame, network: Network, scope: Scope, options: Options) -> list[str]:
    """Return, for each stretch of the journey that the chain leaves out, where it is, why, and what to do."""
    path, notes = hops.journey.path, []
    for low_m, high_m in hops.gaps(chain):
        line = hops.corridor.line(network.links, low_m, high_m)
        first, last = site_names(shapely.get_point(line, [0, -1]), network.links)
        where = f"km {(low_m - path.start_m) / 1000:.1f} to {(high_m - path.start_m) / 1000:.1f}"
        where += f", {first} to {last}" if first and last and first != last else f", {first}" * bool(first)
        cause = _cause(hops, low_m, high_m, line, network, scope, options)
        notes.append(f"{high_m - low_m:,.0f} m is not measured ({where}). {cause}")
    return notes


def _cause(
    hops: Hops,
    low_m: float,
    high_m: float,
    line: shapely.LineString,
    network: Network,
    scope: Scope,
    options: Options,
) -> str:
    extent, gap_m = (np.array([low_m]), np.array([high_m])), high_m - low_m
    tunnel_m, motorway_m = (
        float(hops.corridor.integral(flags.to_numpy(float), *extent)[0])
        for flags in (network.links["tunnel"], network.links["road_class"] == "motorway")
    )
    failing = hops.failing[(hops.failing["start_m"] < high_m) & (hops.failing["end_m"] > low_m)]
    spanning = failing[(failing["end_m"] - low_m > gap_m / 2) & (high_m - failing["start_m"] > gap_m / 2)]
    at_end = low_m == hops.journey.path.start_m or high_m == hops.journey.path.end_m
    longer = "--max-motorway-length" if motorway_m >= 0.9 * gap_m else "--max-length"
    if tunnel_m > gap_m / 2 and (at_end or spanning.empty):
        remedy = (
            "extend the journey beyond it" if at_end else f"raise {longer} to {math.ceil(gap_m / 100 + 1)}00"
        )
        return f"No sensor can hear the {tunnel_m:,.0f} m of it in a tunnel: {remedy}."
    if scope.area is not None and shapely.intersection(line, scope.area).length < line.length / 2:
        return "It lies outside the study area, where no new site may stand: widen --area."
    if len(failing := spanning if len(spanning) else failing):
        if usable(failing.drop(columns="route_bias"), options.sampling, options.radio).any():
            return (
                "Sensors there would also hear traffic on another road between them, which would bias the "
                "times: place a sensor in between with --required, or use less antenna gain."
            )
        return (
            f"At most {failing['volume_vph'].max():,.0f} vehicles an hour drive a hop there, too few for its "
            "samples within an hour: raise --interval or --error, or give --counts if the road is busier."
        )
    if hops.journey.path.length_m <= 2 * hops.radius_m:
        return "It is shorter than two detection zones: extend the journey, or use less antenna gain."
    return (
        f"No two sensors hear it at an allowed distance: add a site there, allow one if --forbidden rules it "
        f"out, or raise {longer}."
    )
