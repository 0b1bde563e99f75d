"""A study's page: its finding, charts and table, in one file that opens offline."""

import base64
from pathlib import Path
from typing import Any

from slp.graph import Provenance
from slp.report.pages import amount, counted, heading, percent, write_page
from slp.studies.variation import Variation

Row = dict[str, Any]
_WEIGHTS = ("volume", "cov", "sensors", "error", "od")


def write_study_page(
    path: Path, summary: Row, variation: Variation | None, provenance: Provenance, charts: dict[str, bytes]
) -> None:
    """Write the page. `charts` holds PNG files by their titles, the most telling first."""
    kind = "compare" if variation is None else "weights" if variation.name == "weights" else "sweep"
    mark, marked_words = {
        "compare": ("", ""),
        "weights": ("pareto", "No other plan beats a shaded one on every term."),
        "sweep": ("critical", "Past the shaded row, each step adds less."),
    }[kind]
    rows = [
        row
        | {
            "label": row["plan"] if variation is None else variation.spelled(row["value"]),
            "marked": row.get(mark, False),
            "weights": ", ".join(f"{row.get(f'weight_{term}', 1):g}" for term in _WEIGHTS),
        }
        for row in summary["rows"]
    ]
    plans = [row for row in rows if row["sites_file"]]
    marked = [row for row in plans if row["marked"]]
    write_page(
        path,
        "study.html",
        title=heading(provenance.title),
        credit=provenance.credit,
        cautions=provenance.cautions,
        kind=kind,
        summary=summary,
        finding=_finding(kind, plans, marked),
        label_heading="Plan" if variation is None else variation.label,
        rows=rows,
        example=(marked or plans)[0],
        marked_words=marked_words if marked else "",
        charts=[
            {"title": title, "png": base64.b64encode(png).decode(), "wide": kind != "sweep"}
            for title, png in charts.items()
        ],
    )


def _finding(kind: str, plans: list[Row], marked: list[Row]) -> str:
    if kind == "compare":
        rule = max((row for row in plans if not row["model"]), key=lambda row: row["covered_delivered"])
        return (
            f"The default model, balanced, delivers travel times for {_gain(plans[0])}. "
            f"The better rule of thumb delivers {_gain(rule)}."
        )
    least, *_, most = sorted(plans * 2, key=lambda row: row["covered_delivered"])
    if len(plans) == 1:
        return f"The one plan delivers travel times for {_gain(most)}."
    finding = f"The plans deliver travel times for between {_gain(least)} and {_gain(most)}."
    if kind == "sweep" and marked:
        knee = marked[0]
        finding += f" Returns slow past {_gain(knee)}, which cost {amount(knee['cost'])}."
    return finding


def _gain(row: Row) -> str:
    return f"{percent(row['covered_delivered'])} of traffic with {counted(row['sensors'], 'new sensor')}"
