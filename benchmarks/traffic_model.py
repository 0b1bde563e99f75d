"""Fit the traffic model's constants, and measure it against published flows and real counts.

    python benchmarks/traffic_model.py

Each of five counted places is scored with constants fitted to the other four. The constants fitted to all
five are printed for `VolumeModel` and `RangeModel`. Portland is in no fit.

Targets: each TNTP network's summed absolute error is under 1% of its total flow. Over the five places, the
mean median error is at most 38%, the mean rank correlation is at least 0.70, and the 80% ranges hold 70 to
90% of the counts.
"""

import shutil
import sys
import tempfile
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
from counted_places import DATA, NAMES, Place, Stations, read_place
from scipy.optimize import least_squares, minimize, minimize_scalar

from slp.graph import Floats
from slp.network.classes import with_classes
from slp.network.defaults import is_main, typical_volume_vph, with_defaults
from slp.options.groups import Options
from slp.planning.loading import load_network
from slp.traffic.measured.counts import match_counts
from slp.traffic.modelled.expected import VolumeModel, street_density
from slp.traffic.modelled.volumes import assign_map, with_volumes
from slp.traffic.volume_range import Z_80, RangeModel

# Every fit starts from the typical volumes, so that it knows nothing of the place that is left out.
START = VolumeModel(motorway_factor=1.0, tertiary_factor=1.0, density_power=0.0, assigned_share=0.5)
OUTLIER_ERROR, LEVEL_SCALE, STATIONS_PER_PLACE = 0.25, 0.1, 200


class Assigned:
    """A place with its trips assigned under one model. Volumes under a similar model follow in proportion."""

    def __init__(self, place: Place, model: VolumeModel) -> None:
        self.place, links = place, place.network.links
        density = street_density(place.network)
        expected_vph, main = model.expected_vph(links, density), is_main(links)
        flow_vph = assign_map(place.network, expected_vph)[0]
        self.volume_vph = model.blended_vph(expected_vph, flow_vph, main)
        rows = np.unique(place.main.links.indices)
        self._links, self._sums = links.iloc[rows], place.main.links[:, rows]
        self._density, self._main, self._load = density[rows], main[rows], (flow_vph / expected_vph)[rows]

    def log_errors(self, model: VolumeModel) -> Floats:
        expected_vph = model.expected_vph(self._links, self._density)
        volume_vph = model.blended_vph(expected_vph, expected_vph * self._load, self._main)
        return np.log(self._sums @ volume_vph / self.place.main.counted_vph)


def fitted_volumes(places: list[Assigned]) -> VolumeModel:
    """Fit by robust least squares. Places weigh the same, and each has a level of its own, held near 0."""
    size = len(astuple(START))

    def residuals(values: Floats) -> Floats:
        model, levels = VolumeModel(*values[:size]), values[size:]
        terms = [levels / LEVEL_SCALE]
        for place, level in zip(places, levels, strict=True):
            error = (place.log_errors(model) + level) / OUTLIER_ERROR
            soft_l1 = np.sign(error) * np.sqrt(2 * (np.sqrt(1 + error**2) - 1))
            terms.append(soft_l1 * np.sqrt(STATIONS_PER_PLACE / len(error)))
        return np.concatenate(terms)

    start = np.r_[astuple(START), np.zeros(len(places))]
    bounds = np.array([(0.1, 10), (0.1, 10), (-2, 2), (0, 0.95), *[(-2, 2)] * len(places)]).T
    return VolumeModel(*least_squares(residuals, start, bounds=bounds, ftol=1e-5).x[:size].tolist())


def ranges(model: RangeModel, place: Place, volume_vph: Floats, stations: Stations, guessed: bool) -> Floats:
    """Return how far each count lies outside its range, as a log ratio (negative inside), and the width."""
    rows = np.unique(stations.links.indices)
    sigma = model.sigma(volume_vph[rows], place.network.links["ramp"].to_numpy()[rows], guessed)
    low, high = (stations.links[:, rows] @ (volume_vph[rows] * np.exp(z * sigma)) for z in (-Z_80, Z_80))
    outside = np.log(np.maximum(low / stations.counted_vph, stations.counted_vph / high))
    return np.array([outside, np.log(high / low)])


def fitted_ranges(places: list[Assigned], unclassed_vph: dict[str, Floats]) -> RangeModel:
    """Fit by the interval score (Gneiting and Raftery, 2007), which is least for a true 80% range."""

    def score(model: RangeModel, guessed: bool) -> float:
        total = 0.0
        for each in places:
            volume_vph = unclassed_vph[each.place.name] if guessed else each.volume_vph
            outside, width = ranges(model, each.place, volume_vph, each.place.main, guessed)
            total += np.mean(width + 10 * np.maximum(outside, 0))
        return total

    best = minimize(lambda logs: score(RangeModel(*np.exp(logs)), False), [-1, 5], method="Nelder-Mead")
    model = RangeModel(*np.exp(best.x).tolist())
    guessed = minimize_scalar(lambda sigma: score(replace(model, guessed_sigma=sigma), True), bounds=(0, 3))
    return replace(model, guessed_sigma=float(guessed.x))


def unclassed_volumes(place: Place) -> Floats:
    """Return the volumes from the place's lines, names and one-way rules alone."""
    unknown = dict.fromkeys(("speed_kph", "lanes", "capacity_vph", "free_time_s"), np.nan)
    bare = replace(place.network, links=place.network.links.assign(road_class="", ramp=False, **unknown))
    network = with_volumes(with_defaults(with_classes(bare)), may_guess_demand=True, classes_known=False)
    return network.links["volume_vph"].to_numpy()


def counted_places(places: list[Place]) -> bool:
    first = [Assigned(place, START) for place in places]
    unclassed_vph = {place.name: unclassed_volumes(place) for place in places}

    def fit(left_out: Place | None) -> tuple[VolumeModel, RangeModel]:
        rough = fitted_volumes([each for each in first if each.place is not left_out])
        second = [Assigned(place, rough) for place in places if place is not left_out]
        return fitted_volumes(second), fitted_ranges(second, unclassed_vph)

    scores, held = {}, {"main roads": [], "local streets": [], "main roads, classes guessed": []}
    for place in places:
        volumes, spread = fit(place)
        volume_vph, bare_vph = Assigned(place, volumes).volume_vph, unclassed_vph[place.name]
        cases = (
            (volume_vph, place.main, False),
            (volume_vph, place.local, False),
            (bare_vph, place.main, True),
        )
        for found, case in zip(held.values(), cases, strict=True):
            found.append(ranges(spread, place, *case)[0] <= 0)
        scores[place.name] = {
            "stations": len(place.main.table),
            **place.main.score(volume_vph),
            "in range": held["main roads"][-1].mean(),
            "table's error": place.main.score(typical_volume_vph(place.network.links))["error"],
            "error, classes guessed": place.main.score(bare_vph)["error"],
        }
        print(f"Without {place.name}: {np.round(astuple(volumes) + astuple(spread), 2).tolist()}", flush=True)
    table = pd.DataFrame(scores).T
    table.loc["mean"] = mean = table.mean()
    print(table.round(3).to_string())
    shares = {name: np.concatenate(found).mean() for name, found in held.items()}
    print("The 80% ranges hold:", "; ".join(f"{share:.0%} on {name}" for name, share in shares.items()))
    print("Fitted to all:", *fit(None), sep="\n")
    return mean["error"] <= 0.38 and mean["rank"] >= 0.7 and 0.7 <= shares["main roads"] <= 0.9


def assignment(name: str) -> bool:
    source = DATA / "tntp" / name
    with tempfile.TemporaryDirectory() as folder:
        for path in source.iterdir():
            if "flow" not in path.name:
                shutil.copyfile(path, Path(folder) / path.name)
        assigned = load_network(folder).links["volume_vph"]
    published = pd.read_csv(next(source.glob("*flow*")), sep=r"\s+")["Volume"]
    error = (assigned - published).abs().sum() / published.sum()
    print(f"{name}: error {error:.2%} of total flow")
    return error < 0.01


def portland() -> None:
    network = load_network(DATA / "osm/portland_oregon.osm.pbf")
    options = Options.of(counts=DATA / "npmrds/TMC_Identification_oregon.csv")
    matches = match_counts(network, options.traffic, options.reading).matches
    on_links = {
        "counted": matches["volume_vph"],
        "class and lanes": typical_volume_vph(network.links)[matches["link"]],
        "modelled": network.links["volume_vph"].to_numpy()[matches["link"]],
    }
    sections = pd.DataFrame(on_links).mul(matches["weight"], axis=0).groupby(matches["count"]).sum()
    rank = sections.corr(method="spearman")["counted"]
    error = (sections.div(sections["counted"], axis=0) - 1).abs().median()
    for name in ("class and lanes", "modelled"):
        print(
            f"Portland, {name}: {len(sections)} counts, "
            f"rank correlation {rank[name]:.2f}, median error {error[name]:.0%}"
        )


if __name__ == "__main__":
    portland()
    passed = [*map(assignment, ("SiouxFalls", "Anaheim", "Chicago-Sketch"))]
    sys.exit(not all([*passed, counted_places([read_place(name) for name in NAMES])]))
