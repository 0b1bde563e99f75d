"""The command that writes a stored plan's crew pack again."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from field.crew.options import CrewOptions, PhaseOptions
from slp.cli.app import AsJson, Given, Out, command, print_json
from slp.errors import InputError
from slp.progress import log, stage

if TYPE_CHECKING:
    from slp.report.stored import StoredPlan


@command("crew", CrewOptions, PhaseOptions)
def crew(
    given: Given,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A folder that plan or check wrote.")],
    out: Out = Path("crew-pack"),
    as_json: AsJson = False,
) -> None:
    """Write a plan's crew pack to a folder of its own: for one phase, or in other units."""
    from field.crew.pack import write_crew_pack
    from field.crew.record.copies import FILE_NAME, is_blank
    from field.crew.record.serials import recorded_serials
    from field.crew.stops import phases_of
    from slp.report.folder.replace import replacing
    from slp.report.stored import read_plan

    phase = PhaseOptions(given.pop("phase", None)).phase
    options, stored = CrewOptions(**given), read_plan(plan)
    if stored.sites.crs is None:
        raise InputError(f"The plan in {plan} has no coordinates for a crew to go to: plan again with --crs.")
    if out.resolve() in (stored.folder.resolve(), (stored.folder / "crew").resolve()):
        raise InputError(f"{out} belongs to the plan itself: give --out another folder.")
    stage(20, f"Writing {out}")
    sites, own_record, plans_record = (
        _with_signals(stored),
        out / FILE_NAME,
        stored.folder / "crew" / FILE_NAME,
    )
    with replacing(out, "crew") as staging:
        is_in_use = own_record.is_file() and not is_blank(own_record)
        warnings = write_crew_pack(
            staging,
            sites,
            stored.segments,
            stored.zones,
            stored.links(),
            stored.surroundings(),
            options,
            title=stored.summary.get("title", ""),
            credit=stored.summary.get("credit", ""),
            previous=out if is_in_use else plans_record.parent,
            pairs=stored.pairs(),
            phase=phase,
        )
        files = sorted(path.name for path in staging.iterdir())
    if (
        is_in_use
        and recorded_serials(plans_record, sites).items() - recorded_serials(own_record, sites).items()
    ):
        warnings.append(
            f"{plans_record} has serials that {own_record} lacks: "
            "the two are not merged, so copy the entries across."
        )
    count = len(sites) if phase is None else int((phases_of(sites) == phase).sum())
    for warning in warnings:
        log.warning(warning)
    if as_json:
        print_json({"sites": count, "files": files, "warnings": warnings})
    else:
        typer.echo(f"{count} sites written to {out}: {', '.join(files)}")


def _with_signals(stored: "StoredPlan") -> Any:
    """Return the sites. In a plan of release 0.1.0, only its price shows that a site is at signals."""
    options = stored.summary.get("options") or {}
    if "at_signals" in stored.sites or options.get("signal_cost") == options.get("site_cost"):
        return stored.sites
    return stored.sites.assign(at_signals=stored.sites["cost"] == options.get("signal_cost"))
