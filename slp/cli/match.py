"""The command that turns the logs of installed readers into travel times."""

from pathlib import Path
from typing import Annotated

import typer

from slp.cli.app import AsJson, Given, Out, command, print_json
from slp.options.match import MatchOptions
from slp.progress import log


@command("match", MatchOptions)
def match(
    given: Given,
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...",
            help="Reader logs, folders of them, or .lst files that list them.",
            show_default=False,
        ),
    ],
    plan: Annotated[Path, typer.Option(metavar="DIR", help="The folder that plan or check wrote.")],
    out: Out = Path("measured"),
    as_json: AsJson = False,
) -> None:
    """Find travel times in the logs of installed sensors, and whether each site delivers."""
    from slp.matching import match_logs
    from slp.matching.output.files import REPORT, check_match_folder

    check_match_folder(out)
    summary = match_logs.match(logs, plan, **given).write(out)
    for warning in summary["warnings"]:
        log.warning(warning)
    if as_json:
        print_json(summary)
        return
    lines = [
        f"Rows      {summary['rows']:,}: {summary['used_rows']:,} used, {summary['bad_rows']:,} bad, "
        f"{summary['unknown_reader_rows']:,} from unknown readers",
        f"Trips     {summary['samples']:,} timed, {sum(summary['filtered'].values()):,} filtered out",
    ]
    for kind, tally in summary["verdicts"].items():
        if kind == "pairs" and tally == summary["verdicts"]["segments"]:
            continue
        counts = ", ".join(f"{count} {verdict}" for verdict, count in tally.items())
        lines.append(f"{kind.title():<10}{sum(tally.values())}: {counts}")
    if summary["match_rate"] is not None:
        lines.append(
            f"Matched   {summary['match_rate']:.1%} of the plan's volumes, {summary['busiest_hour']}"
        )
    typer.echo("\n".join([*lines, f"Report    {out / REPORT}"]))
