import html
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from slp.report.columns import with_fixed_columns
from slp.report.plan_page import write_plan_page


def page_of(plan, folder):
    write_plan_page(with_fixed_columns(plan), folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def page(plan, tmp_path_factory):
    return page_of(plan, tmp_path_factory.mktemp("page"))


def test_leads_with_the_map_and_asks_for_nothing_outside(page):
    order = [page.index(f'id="{name}"') for name in ("map", "coverage", "cost", "checks", "assumptions")]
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
        "3 sensors (1 already installed) measure travel times for 88% of the traffic",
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


USER = """<script>
addEventListener("load", () => {
  const map = document.getElementById("map"), width = () => map.viewBox.baseVal.width, before = width();
  document.getElementById("zoom-in").click();
  dispatchEvent(new Event("afterprint"));
  const zoom = before / width();
  [...document.links].find((link) => link.textContent === "007").click();
  dispatchEvent(new Event("afterprint"));
  const seen = ["labels", "scale", "details"].map((id) => document.getElementById(id).textContent);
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
    zoom, labels, scale, details, images = words(dom.partition("<body>")[2]).split(" | ")
    assert (zoom, labels, images) == ("zoom 2.0", "007", "images 0")
    assert re.fullmatch(r"\d+ m\d+ ft", scale)
    assert f"007: {awkward}" in details
    assert "Radius" in details
