"""The command that writes a stored plan's crew pack again."""

from pathlib import Path
from typing import Annotated

import typer

from field.crew import CrewOptions
from slp.cli.app import AsJson, Given, Out, command, print_json
from slp.errors import InputError
from slp.progress import log, stage


@command("crew", CrewOptions)
def crew(
    given: Given,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A folder that plan or check wrote.")],
    out: Out = Path("crew-pack"),
    as_json: AsJson = False,
) -> None:
    """Write a plan's crew pack to a folder of its own, for example in other units."""
    from field.crew.pack import write_crew_pack
    from slp.report.folder.replace import replacing
    from slp.report.stored import read_plan

    options, stored = CrewOptions(**given), read_plan(plan)
    if stored.sites.crs is None:
        raise InputError(f"The plan in {plan} has no coordinates for a crew to go to: plan again with --crs.")
    if out.resolve() in (stored.folder.resolve(), (stored.folder / "crew").resolve()):
        raise InputError(f"{out} belongs to the plan itself: give --out another folder.")
    stage(20, f"Writing {out}")
    records = "as_built*.gpkg"
    with replacing(out, "crew", keep=[records]) as staging:
        warnings = write_crew_pack(
            staging,
            stored.sites,
            stored.segments,
            stored.zones,
            stored.links(),
            stored.surroundings(),
            options,
            title=stored.summary.get("title", ""),
            credit=stored.summary.get("credit", ""),
            previous=out if any(out.glob(records)) else stored.folder / "crew",
        )
        files = sorted(path.name for path in staging.iterdir())
    for warning in warnings:
        log.warning(warning)
    if as_json:
        print_json({"sites": len(stored.sites), "files": files, "warnings": warnings})
    else:
        typer.echo(f"{len(stored.sites)} sites written to {out}: {', '.join(files)}")
