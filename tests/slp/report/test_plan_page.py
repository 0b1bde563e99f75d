import html
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest
from geopandas import GeoDataFrame

from slp.report.columns import with_fixed_columns
from slp.report.plan_page import write_plan_page
from slp.report.summary import summary_of


def page_of(plan, folder):
    write_plan_page(with_fixed_columns(plan), summary_of(plan), folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def page(plan, tmp_path_factory):
    return page_of(plan, tmp_path_factory.mktemp("page"))


def test_leads_with_cautions_then_answers_and_asks_for_nothing_outside(page):
    sections = ("map", "journeys", "roads", "coverage", "cost", "checks", "assumptions")
    marks = ["Classes were guessed.", "<h1", "Which roads", *(f'id="{name}"' for name in sections)]
    order = [page.index(mark) for mark in marks]
    assert page.count("Classes were guessed.") == 1
    assert order == sorted(order)
    assert not re.search(r"https?:|url\(|@import", page)
    assert "© OpenStreetMap contributors" in page


def test_names_stay_text(page, awkward):
    assert "<img" not in page
    assert page.count("</script>") == 2
    assert awkward in words(page)


@pytest.mark.parametrize(
    "expected",
    [
        "3 sensors (1 already installed) measure 1 journey from end to end",
        "deliver travel times for 60 to 85% of the traffic",
        "without =1+1 , measured traffic falls from 88% to 0%",
        "eastbound warn 2.0 100% 25% – 2 007 , S3",
        "Phase 1 1 3,500 2 3,500 80.0% 70.0% 75.0% – Phase 2 1 5,000 3 8,500",
        "400 250 to 640",
        "road class 3 km",
        "Other pairs: 1 pass",
        "88% measured and modelled",
        "primary 88% 4.0 4.0 100% tertiary 12% 0.0 2.0 0%",
        "New sensor at signals 1 3,500 3,500",
        "placeholders, not quotes",
        "Proven optimal to within 0.20%",
        "Traffic volume 33% 67% 0%",
        "--time-limit 5 given",
        "--margin 6 default",
    ],
)
def test_figures_stand_with_their_sources(page, expected):
    assert expected in words(page)


@pytest.mark.parametrize("gap", [0.08, None])
def test_an_unproven_plan_is_not_called_optimal(plan, tmp_path, gap):
    page = page_of(replace(plan, outcome=replace(plan.outcome, status="feasible", gap=gap)), tmp_path)
    assert "Not proven optimal" in page
    assert "Proven" not in page


@pytest.mark.parametrize("max_loss", [None, 0.05])
def test_a_longer_search_is_advised_only_where_it_can_close_the_gap(plan, tmp_path, max_loss):
    outcome = replace(plan.outcome, status="feasible", gap=0.08, phases=())
    page = page_of(replace(plan, outcome=outcome, options=plan.options | {"max_loss": max_loss}), tmp_path)
    assert ("A longer exact search" in page) == (max_loss is None)


def test_a_listed_pair_with_no_figures_or_place_is_shown(plan, tmp_path):
    unknown = GeoDataFrame({"from_site": ["007"], "to_site": ["lost"]}, geometry=[None], crs=plan.sites.crs)
    pairs = pd.concat([plan.pairs, unknown.assign(verdict="fail", notes="No such site.")])
    assert "007 → lost fail – – – – – – – – No such site." in words(
        page_of(replace(plan, pairs=pairs), tmp_path)
    )


USER = """<script>
addEventListener("load", () => {
  const map = document.getElementById("map"), width = () => map.viewBox.baseVal.width, before = width();
  document.getElementById("zoom-in").click();
  dispatchEvent(new Event("afterprint"));
  const zoom = before / width();
  [...document.links].find((link) => link.textContent === "007").click();
  dispatchEvent(new Event("afterprint"));
  const seen = ["labels", "scale", "details"].map((id) => document.getElementById(id).textContent);
  const shown = (id) => document.querySelectorAll(`#${id} > :not(.off)`).length;
  const steps = ["zoom-all", "show-pairs", "show-counts", "phase-1"].map((id) => {
    document.getElementById(id).click();
    return [shown("segments"), shown("sites")];
  });
  seen.push(steps.join(" "));
  const images = `images ${document.images.length}`;
  document.body.textContent = `zoom ${zoom.toFixed(1)} | ${seen.join(" | ")} | ${images}`;
});
</script>"""


def test_the_map_works_in_a_browser(page, awkward, tmp_path, missing):
    browser = shutil.which("chromium") or shutil.which("google-chrome") or missing("needs Chromium")
    (tmp_path / "used.html").write_text(page + USER, encoding="utf-8")
    flags = ["--headless", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root without it
    command = [
        browser,
        *flags,
        f"--user-data-dir={tmp_path}",
        "--dump-dom",
        (tmp_path / "used.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    zoom, labels, scale, details, steps, images = words(dom.partition("<body>")[2]).split(" | ")
    assert (zoom, labels, images) == ("zoom 2.0", awkward[:40] + "007", "images 0")
    assert re.fullmatch(r"\d+ m\d+ ft", scale)
    assert f"007: {awkward}" in details
    assert "Radius" in details
    assert steps == "4,3 5,3 5,4 2,3"
