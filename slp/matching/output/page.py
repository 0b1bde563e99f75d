"""The commissioning report."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from slp.matching.output import charts
from slp.matching.output.commissioning import Commissioning
from slp.report.pages import write_page

_MOST_CHARTS, _MOST_BAD_ROWS_SHOWN = 48, 10
_WORST_FIRST = ("fail", "warn", "pass")


def write_commissioning_page(data: Commissioning, path: Path) -> None:
    """Write the page, with what needs attention first."""
    summary = data.summary
    charted = sorted(data.segments["samples"][lambda samples: samples > 0].nlargest(_MOST_CHARTS).index)
    charted = [segment for segment in charted if segment in data.hourly.index]
    sites, segments = (
        sorted(summary[name], key=lambda row: _WORST_FIRST.index(row["verdict"]))
        for name in ("sites", "segments")
    )
    days = zip(charted, charts.segment_days(data, charted), strict=True)
    write_page(
        path,
        "commissioning.html",
        title=summary["title"],
        credit=summary["credit"],
        summary=summary,
        sites=sites,
        segments=segments,
        scatter=charts.seen_against_predicted(data),
        day=charts.samples_over_the_day(data),
        activity=charts.reader_activity(data),
        days=[(summary["segments"][segment], image) for segment, image in days],
        paths=list(_paths(data)),
        bad_rows=data.bad_rows.head(_MOST_BAD_ROWS_SHOWN).to_dict("records"),
    )


def _paths(data: Commissioning) -> Iterator[dict[str, Any]]:
    for path, own in data.path_times.groupby("path", sort=False):
        direct = own["direct_samples"].sum()
        yield {
            "path": path,
            "name": own["name"].iloc[0],
            "km": own["length_m"].iloc[0] / 1000,
            "median_s": own["mean_s"].dropna().quantile(0.5),
            "slowest_s": own["mean_s"].max(),
            "direct": direct,
            "direct_s": (own["direct_mean_s"] * own["direct_samples"]).sum() / direct if direct else None,
        }
