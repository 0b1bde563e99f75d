from dataclasses import replace

import pandas as pd
import pytest

from field.radio.link_budget import Radio
from field.sampling.sample_size import Sampling
from field.sampling.segment_checks import check_segments
from slp.report.advice import advice_of, worst_loss_of


def delivered(plan, **sampling):
    segments = check_segments(plan.segments, Sampling(**sampling), Radio())
    return (segments["traffic_share"] * segments["samples_chance"]).sum()


def test_each_change_gives_what_checking_again_would(plan):
    expected = {
        "--interval 30": delivered(plan, interval_min=30),
        "--error 0.15": delivered(plan, error=0.15),
    }
    advice = advice_of(replace(plan, journeys=plan.journeys[:0]))
    assert {change["option"]: change["delivered"] for change in advice} == pytest.approx(expected)
    assert advice[0]["delivered"] > advice[1]["delivered"] > plan.outcome.coverage["delivered"]


def test_a_weak_journey_comes_first(plan):
    first, second = advice_of(plan)
    weakest = check_segments(plan.segments, Sampling(interval_min=30), Radio())["samples_chance"][2]
    assert weakest < 0.75
    assert "every 60 minutes would make >99% of intervals usable" in first["text"]
    assert (first["option"], second["option"]) == ("--interval 60", "--error 0.15")


def test_no_interval_is_advised_for_a_journey_that_none_would_help(plan):
    starved = {name: getattr(plan, name).assign(samples_expected=0.01) for name in ("segments", "pairs")}
    advice = advice_of(replace(plan, **starved, journeys=plan.journeys.assign(samples_chance=0.0)))
    assert not any("--interval" in change["option"] for change in advice)


@pytest.mark.parametrize(("road", "quoted"), [("Side St", '"Side St"'), ("$(x)", "'$(x)'")])
def test_a_plan_with_ample_samples_is_sent_to_its_busiest_unmeasured_road(plan, road, quoted):
    plan = replace(plan, journeys=plan.journeys[:0])
    links = plan.network.links.assign(name=["Main"] * 4 + [road] * 2)
    outcome = replace(plan.outcome, coverage={"volume": 0.882, "delivered": 0.882})
    (change,) = advice_of(replace(plan, outcome=outcome, network=replace(plan.network, links=links)))
    assert change["option"] == f"--journey {quoted}"
    assert "12% of the traffic" in change["text"]


@pytest.mark.parametrize(
    ("worst", "options", "cap"),
    [(0.3, {}, 0.15), (0.1, {}, None), (0.3, {"max_loss": 0.3}, None), (0.3, {"segments": "links"}, None)],
)
def test_max_loss_is_offered_only_for_a_large_loss(plan, worst, options, cap):
    sites = pd.concat([plan.sites] * 2).assign(coverage_lost=[0.05, 0.05, worst, 0, 0, 0])
    loss = worst_loss_of(replace(plan, sites=sites, options=options))
    assert loss == {"site_id": "S3", "share": worst, "max_loss": cap}
