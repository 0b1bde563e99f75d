"""The commands that make many plans of one network."""

from pathlib import Path
from typing import Annotated, Any

import typer

from slp.cli.app import AsJson, Bbox, Given, Input, Out, Place, command, print_json
from slp.options.groups import GROUPS
from slp.progress import log

_Vary = Annotated[
    str,
    typer.Option(
        metavar="NAME=FROM:TO:STEP",
        help="budget, sensors, min-cov, min-volume, min-delivered, min-od, max-loss or one weight, such as "
        "budget=10%:90%:10%; or weights, for the trade-off between all of them.",
    ),
]
_Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run the plans on the Dask cluster at this address, such as tcp://HOST:8786."
    ),
]
_FIGURES = {
    "sensors": ("Placed", "{:,}"),
    "cost": ("Cost", "{:,.0f}"),
    "covered_delivered": ("Delivered", "{:.1%}"),
    "covered_volume": ("Measured", "{:.1%}"),
    "covered_od": ("Trips", "{:.1%}"),
    "status": ("Status", "{}"),
}


@command("sweep", *GROUPS)
def sweep(
    given: Given,
    vary: _Vary,
    source: Input = None,
    place: Place = None,
    bbox: Bbox = None,
    scheduler: _Scheduler = None,
    out: Out = Path("sweep"),
    as_json: AsJson = False,
) -> None:
    """Plan for each value of one option, and chart how the plan changes."""
    from slp import studies
    from slp.report.folder.replace import check_writable
    from slp.studies.cluster import cluster_executor

    check_writable(out, "sweep", ["sweep.csv", "sweep.json", "sweep.html"])
    with cluster_executor(scheduler) as executor:
        study = studies.sweep(source, vary=vary, place=place, bbox=bbox, executor=executor, **given)
    summary = study.write(out)
    name, critical = summary["parameter"], summary["critical"]
    unit = "%" if name == "budget" and "%" in vary else ""
    columns = {"value": (name.capitalize(), "{:,.10g}" + unit), "objective": ("Objective", "{:,.6g}")}
    remark = (
        ""
        if critical is None
        else f"Critical {name}: {critical:,.10g}{unit}; past it, each step adds less.\n"
    )
    _finish(summary, columns | _FIGURES, f"{remark}Written to {out}: open {out / 'sweep.html'}", as_json)


@command("compare", *GROUPS)
def compare(
    given: Given,
    source: Input = None,
    place: Place = None,
    bbox: Bbox = None,
    scheduler: _Scheduler = None,
    out: Out = Path("compare"),
    as_json: AsJson = False,
) -> None:
    """Score the four models and two rules of thumb side by side."""
    from slp import studies
    from slp.report.folder.replace import check_writable
    from slp.studies.cluster import cluster_executor

    check_writable(out, "compare", ["compare.csv", "compare.json", "compare.png", "compare.html"])
    with cluster_executor(scheduler) as executor:
        study = studies.compare(source, place=place, bbox=bbox, executor=executor, **given)
    summary = study.write(out)
    columns = {"plan": ("Plan", "{}"), "score": ("Score", "{:.4f}")}
    _finish(summary, columns | _FIGURES, f"Written to {out}: open {out / 'compare.html'}", as_json)


def _finish(
    summary: dict[str, Any], columns: dict[str, tuple[str, str]], last_words: str, as_json: bool
) -> None:
    for warning in summary["warnings"]:
        log.warning(warning)
    if as_json:
        print_json(summary)
        return
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(
        *(Column(title, justify="right") for title, _ in columns.values()), box=None, pad_edge=False
    )
    for row in summary["rows"]:
        table.add_row(
            *("" if row[name] is None else form.format(row[name]) for name, (_, form) in columns.items())
        )
    Console().print(table)
    typer.echo(last_words)
