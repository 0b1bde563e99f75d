"""A plan, and what was read to make it, as lines for the terminal."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from slp.graph import Reading
from slp.report.pages import share_range


def plan_text(summary: dict[str, Any], out: Path) -> str:
    """Return the plan's headline figures, each after its label."""
    status, coverage = summary["status"], summary["coverage"]
    if summary["gap"] is not None:
        status += f", with a proven gap of {summary['gap']:.2%}"
    lines = [("Status", status)]
    lines += [(kind.title(), _verdicts(summary["verdicts"][kind])) for kind in ("sites", "segments", "pairs")]
    lines += [
        ("Journey", f"{row['name']}, {row['direction']}: {row['covered']:.0%} measured, {row['verdict']}")
        for row in summary["journeys"]
    ]
    lines.append(("Cost", f"{summary['cost']:,.0f}"))
    if coverage["volume"] is not None:
        spread = summary["coverage_range"].get("delivered")
        delivered = f"{share_range(spread)}" if spread else f"{coverage['delivered']:.0%}"
        central = f"{coverage['delivered']:.0%} if the assumptions hold; " if spread else ""
        interval = f"{summary['options']['interval_min']:g} min"
        lines.append(("Delivers", f"{delivered} of traffic ({central}enough samples every {interval})"))
        trips = coverage["od"] if coverage["trips"] is None else coverage["trips"]
        shares = (
            f"{coverage['volume']:.0%} of traffic, {trips:.0%} of trips, {coverage['links']:.0%} of roads"
        )
        lines.append(("Coverage", f"{shares} lie between sensors"))
    lines += [
        (
            f"Phase {row['phase']}",
            f"{row['new_sites']} new sensors so far deliver {row['coverage']['delivered']:.0%}",
        )
        for row in summary["phases"]
    ]
    lines += [("Advice", f"{row['text']} ({row['option']})") for row in summary["advice"]]
    report = out / "report.html"
    lines.append(("Report", str(report)) if report.exists() else ("Files", str(out)))
    return "\n".join(f"{label:<10}{text}" for label, text in lines)


def _verdicts(counts: dict[str, int]) -> str:
    total = sum(counts.values())
    return (
        f"{total}: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items()) if total else "0"
    )


def readings_text(readings: Sequence[Reading]) -> list[str]:
    """Return the table of what was read, with its columns aligned."""
    if not readings:
        return []
    rows = [("File", "Column", "Understood as", "Affects"), *readings]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
