"""The commands that make or check a plan."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slp.cli.app import AsJson, Bbox, Given, Input, Out, Place, command, print_json
from slp.options.groups import CHECK_GROUPS, GROUPS, NETWORK_GROUPS, Options
from slp.options.unused import unused_option_warnings
from slp.progress import log, stage

if TYPE_CHECKING:
    from slp.api import Plan

DEMO_SENSORS = 12
_SIZES = {"sensors", "budget", "phases", "phase_budgets", "journey", "journeys"}


@command("demo", *GROUPS)
def demo(given: Given, out: Out = Path("demo-plan"), as_json: AsJson = False) -> None:
    """Plan a made-up town, to see what Bluesite does."""
    from slp import api
    from slp.formats.roads.osm.demo_town import write_demo_town

    _refuse_unwritable(out)
    if not given.keys() & _SIZES and given.get("model") != "fewest":
        given["sensors"] = DEMO_SENSORS
    with tempfile.TemporaryDirectory(prefix="bluesite-") as folder:
        result = api.plan(write_demo_town(Path(folder) / "demo-town.osm"), **given)
    _finish(result, out, as_json)


@command("plan", *GROUPS)
def plan(
    given: Given,
    source: Input = None,
    place: Place = None,
    bbox: Bbox = None,
    out: Out = Path("plan"),
    as_json: AsJson = False,
) -> None:
    """Choose sensor sites, check them, and write the plan."""
    from slp import api

    _refuse_unwritable(out)
    _finish(api.plan(source, place=place, bbox=bbox, **given), out, as_json)


@command("check", *CHECK_GROUPS)
def check(
    given: Given,
    sites: Annotated[
        Path, typer.Argument(metavar="SITES", help="Points: GeoJSON, GeoPackage, CSV, GPX, KML.")
    ],
    network: Annotated[Path | None, typer.Option(metavar="INPUT", help="The roads, as for plan.")] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this plan's network and options; flags win.")
    ] = None,
    place: Place = None,
    bbox: Bbox = None,
    out: Out = Path("checked"),
    as_json: AsJson = False,
) -> None:
    """Check and score any list of sites; with no network, their radius and overlap alone."""
    from slp import api

    _refuse_unwritable(out)
    _finish(api.check(sites, network, place=place, bbox=bbox, plan=plan, **given), out, as_json)


@command("network", *NETWORK_GROUPS)
def network(
    given: Given,
    source: Input = None,
    place: Place = None,
    bbox: Bbox = None,
    out: Out = Path("network"),
    as_json: AsJson = False,
) -> None:
    """Write the prepared network, to inspect, edit and use as INPUT."""
    from slp.formats.roads.models.network_writer import write_network
    from slp.planning.loading import load_network, with_box_as_area
    from slp.report.folder.replace import check_writable, replacing

    check_writable(out, "network", ["node.csv", "link.csv", "network.gpkg"])
    bbox, options = with_box_as_area(source, place, bbox, Options.of(**given))
    made = load_network(source, place=place, bbox=bbox, options=options)
    made = made.noting(warnings=unused_option_warnings(options, "network"))
    stage(80, f"Writing {out}")
    with replacing(out, "network") as staging:
        write_network(made, staging)
    result: dict[str, Any] = {
        "nodes": len(made.nodes),
        "links": len(made.links),
        "routes": len(made.routes or ()),
        "volume_sources": dict(Counter(made.links["volume_source"])),
        "left_out": {} if made.left_out is None else dict(Counter(made.left_out["reason"]).most_common()),
        "readings": [reading._asdict() for reading in made.provenance.readings],
        "notes": list(made.provenance.notes),
        "warnings": list(made.provenance.warnings),
    }
    for warning in made.provenance.warnings:
        log.warning(warning)
    if as_json:
        print_json(result)
        return
    typer.echo(f"{result['nodes']:,} nodes, {result['links']:,} links, {result['routes']:,} routes")
    typer.echo(
        "Volumes: " + ", ".join(f"{count:,} {kind}" for kind, count in result["volume_sources"].items())
    )
    typer.echo(f"Left out, or worth a look: {sum(result['left_out'].values()):,} (layer left_out)")
    from slp.cli.plan_text import readings_text

    typer.echo(
        "\n".join([*readings_text(made.provenance.readings), *made.provenance.notes, f"Written to {out}"])
    )


def _refuse_unwritable(out: Path) -> None:
    from slp.report.plan_files import check_plan_folder

    check_plan_folder(out)


def _finish(result: "Plan", out: Path, as_json: bool) -> None:
    summary = result.write(out)
    for warning in summary["warnings"]:
        log.warning(warning)
    if as_json:
        print_json(summary)
        return
    from slp.cli.plan_text import plan_text

    typer.echo(plan_text(summary, out))
