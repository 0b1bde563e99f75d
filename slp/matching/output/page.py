"""The commissioning report."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from slp.matching.output import charts
from slp.matching.output.commissioning import Commissioning
from slp.matching.output.time_tables import LEAST_DEVICES
from slp.report.pages import write_page

_MOST_CHARTS, _MOST_BAD_ROWS_SHOWN, _MOST_TRIPS_SHOWN = 48, 10, 10
_WORST_FIRST = ("fail", "warn", "pass")


def write_commissioning_page(data: Commissioning, path: Path) -> None:
    """Write the page, with what needs attention first."""
    summary = data.summary
    is_charted = data.pairs.index.isin(data.hourly.index.get_level_values("pair"))
    charted = sorted(data.pairs["samples"][is_charted].nlargest(_MOST_CHARTS).index)
    sites, pairs = (
        sorted(summary[name], key=lambda row: _WORST_FIRST.index(row["verdict"]))
        for name in ("sites", "pairs")
    )
    days = zip(charted, charts.pair_days(data, charted), strict=True)
    write_page(
        path,
        "commissioning.html",
        title=summary["title"],
        credit=summary["credit"],
        summary=summary,
        sites=sites,
        pairs=pairs,
        scatter=charts.seen_against_predicted(data),
        day=charts.samples_over_the_day(data),
        activity=charts.reader_activity(data),
        days=[(summary["pairs"][pair], image) for pair, image in days],
        paths=list(_paths(data.path_times, ["path"])),
        journeys=list(_paths(data.journey_times, ["name", "direction", "path"])),
        trips=data.site_trips.head(_MOST_TRIPS_SHOWN).to_dict("records"),
        names=dict(zip(data.sites["site_id"], data.sites["name"], strict=True)),
        least_devices=LEAST_DEVICES,
        bad_rows=data.bad_rows.head(_MOST_BAD_ROWS_SHOWN).to_dict("records"),
    )


def _paths(times: pd.DataFrame, keys: list[str]) -> Iterator[dict[str, Any]]:
    for _, own in times.groupby(keys, sort=False):
        direct = own["direct_samples"].sum()
        yield {
            "path": own["path"].iloc[0],
            "direction": own["direction"].iloc[0] if "direction" in own else "",
            "name": own["name"].iloc[0],
            "km": own["length_m"].iloc[0] / 1000,
            "median_s": own["mean_s"].dropna().quantile(0.5),
            "slowest_s": own["mean_s"].max(),
            "direct": direct,
            "direct_s": (own["direct_mean_s"] * own["direct_samples"]).sum() / direct if direct else None,
        }
