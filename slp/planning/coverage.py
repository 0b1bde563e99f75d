"""The shares of traffic, trips and road that a solution measures."""

import numpy as np

from slp.graph import Floats
from slp.optimize.problem import Solution
from slp.planning.prepare import Prepared
from slp.segments.through_volume import find_runs, segments_driven

COVERAGE_KEYS = ("volume", "delivered", "pairs", "od", "links", "trips")


def coverage_of(
    prepared: Prepared, solution: Solution, under_pairs: Floats | None = None
) -> dict[str, float | None]:
    """Return every share. `pairs` needs the share of each link that lies under a pair."""
    score, links = solution.score, prepared.network.links
    traffic = links["volume_vph"].fillna(0).to_numpy() * prepared.possible.weight
    if prepared.possible.corridors is not None:
        traffic = traffic * links["length_m"].to_numpy()
    return {
        "volume": score.volume,
        "delivered": score.delivered,
        "pairs": None
        if under_pairs is None
        else float((traffic * under_pairs).sum() / (traffic.sum() or 1.0)),
        "od": score.od,
        "links": score.links,
        "trips": _trips(prepared, solution),
    }


def _trips(prepared: Prepared, solution: Solution) -> float | None:
    """Return the share of all trips that drive a measured segment. The search may see only a sample."""
    possible, routes = prepared.possible, prepared.possible.routes
    if routes.volume_vph.sum() <= 0:
        return None
    if possible.corridors is None or possible.checkpoints is None:
        driven = possible.trips.segments
        measured = driven.row_of_item[np.isin(driven.items, solution.segments)]
    else:
        runs = find_runs(routes, possible.corridors, possible.checkpoints, len(prepared.network.links))
        measured = segments_driven(runs, possible.table.iloc[solution.segments])[0]
    return float(routes.volume_vph[np.unique(measured)].sum() / routes.volume_vph.sum())


def coverage_notes(prepared: Prepared) -> list[str]:
    """Return what the report must say of the shares and of the objective."""
    possible, notes = prepared.possible, []
    if possible.corridors is not None:
        notes.append(
            f"Coverage is a share of {possible.road_m(prepared.network) / 1000:,.0f} km of main road, "
            "counting each direction: classified roads and busy local streets, without roundabouts."
        )
        if len(possible.trips) < len(possible.routes):
            notes.append(
                f"Route coverage is of {len(possible.trips):,} trips drawn from {len(possible.routes):,} "
                "routes; trip coverage is of all of them."
            )
    if not len(possible.trips):
        notes.append("The network has no routes, so route coverage is left out of the objective.")
    if possible.segments.totals.error <= 0:
        notes.append("Prediction error needs a travel-time history, so it is left out of the objective.")
    return notes
