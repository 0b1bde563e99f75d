"""A study's page: its finding, charts and table, in one file that opens offline."""

import base64
from pathlib import Path
from typing import Any

from slp.graph import Provenance
from slp.report.pages import amount, counted, heading, percent, share_range, write_page
from slp.studies.variation import Variation

Row = dict[str, Any]
_WEIGHTS = ("volume", "cov", "sensors", "error", "od")
_MEANINGS = {
    "balanced": "the default",
    "fewest": "fewest sensors that match it",
    "flow": "most traffic × variation",
    "od-survey": "for origin-destination surveys",
    "busiest": "the busiest junctions",
    "busiest-800m": "the same, kept apart",
}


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
            "meaning": _MEANINGS.get(row.get("plan"), ""),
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
        rule = max(row["covered_delivered"] for row in plans if not row["model"])
        return (
            f"With {counted(plans[0]['sensors'], 'new sensor')}, the default model delivers travel times for "
            f"{percent(plans[0]['covered_delivered'])} of the traffic. "
            f"The better rule of thumb delivers {percent(rule)}."
        )
    shares = [row["covered_delivered"] for row in plans]
    finding = (
        f"These plans deliver travel times for {share_range((min(shares), max(shares)))} of the traffic."
    )
    if kind == "sweep" and marked:
        knee = marked[0]
        finding += (
            f" Returns slow past {counted(knee['sensors'], 'new sensor')}, which deliver "
            f"{percent(knee['covered_delivered'])} for {amount(knee['cost'])}."
        )
    return finding
