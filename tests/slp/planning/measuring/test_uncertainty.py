import geopandas as gpd
import numpy as np
import pytest

import slp
from field import Radio, Sampling
from field.sampling.segment_checks import MATCH_RATE_SIGMA, samples_chance
from slp.options.groups import Options
from slp.planning.measuring.uncertainty import delivered_range


@pytest.fixture(scope="module")
def planned(town_map):
    return slp.plan(town_map, sensors=10)


def test_the_range_holds_about_four_in_five_simulated_towns(planned):
    segments, random = planned.segments, np.random.default_rng(0)
    street, shares = segments["name"].factorize()[0], []
    for _ in range(300):
        town = np.sqrt(0.4) * random.normal()
        error = town + np.sqrt(0.6) * random.normal(size=len(segments))[street]
        traffic = np.exp(segments["volume_sigma"] * error)
        factor = traffic * np.exp(MATCH_RATE_SIGMA * random.normal())
        chance = samples_chance(
            segments.assign(volume_vph=segments["volume_vph"] * factor), Sampling(), Radio()
        )
        measured = segments["traffic_share"] * traffic
        elsewhere = (1 - segments["traffic_share"].sum()) * np.exp(segments["volume_sigma"].mean() * town)
        shares.append(measured @ chance / (measured.sum() + elsewhere))
    low, high = planned.summary["coverage_range"]["delivered"]
    assert low < planned.summary["coverage"]["delivered"] < high
    assert 0.7 < np.mean((low <= np.array(shares)) & (np.array(shares) <= high)) < 0.9
    assert segments["notes"].str.contains("80% range").all()


def test_counting_where_the_plan_says_narrows_its_range(planned, town_map, tmp_path):
    planned.write(tmp_path / "plan")
    places = gpd.read_file(tmp_path / "plan" / "count_places.geojson")
    assert places["rank"].tolist() == list(range(1, len(places) + 1))
    assert len(places) >= 3
    rows = [f"{x.geometry.y},{x.geometry.x},{2 * x.volume_vph / 0.09:.0f}" for x in places.itertuples()]
    (tmp_path / "counts.csv").write_text("\n".join(["lat,lon,aadt", *rows]))
    counted = slp.check(tmp_path / "plan" / "sites.geojson", town_map, counts=tmp_path / "counts.csv")
    before, after = (plan.summary["coverage_range"]["delivered"] for plan in (planned, counted))
    assert after[1] / after[0] < before[1] / before[0]


@pytest.mark.parametrize(("scale", "most"), [(0.1, 0.15), (0.03, 0.01), (0.003, 0.01)])
def test_a_plan_that_delivers_next_to_nothing_has_no_wide_range(planned, scale, most):
    quiet = planned.segments.assign(volume_vph=scale * planned.segments["volume_vph"])
    assert delivered_range(quiet, Options.of())[1] < most
