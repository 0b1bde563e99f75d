"""Write a plan's folder, for `plan` and for `check`."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from field.core.layers import WGS84, write_geojson, write_geopackage_layer
from field.core.options import options_of
from field.core.surroundings import Surroundings
from field.crew import CrewOptions
from slp.formats.tables.write_table import write_table
from slp.planning.result import PlanData
from slp.planning.stored_inputs import STORED_FILES
from slp.progress import stage
from slp.report.columns import LAYERS, LINK_COLUMNS, fixed, with_fixed_columns
from slp.report.folder.replace import check_writable, replacing
from slp.report.maps.scene import drawable, driving_side
from slp.report.plan_page import write_plan_page
from slp.report.second_core import meanwhile
from slp.report.styling import add_styles
from slp.report.summary import summary_of

__all__ = ["check_plan_folder", "summary_of", "with_position", "write_plan"]

# A check replaces a plan and a plan a check, so both write under one name.
_COMMAND = "plan"
_TABLES = ("summary.json", "sites.csv", "segments.csv", "pairs.csv", "journeys.csv")
_MAPS = (
    "approaches.csv", "count_places.csv", *(f"{name}.geojson" for name in LAYERS), "plan.gpkg", "report.html",
    "crew/sites.geojson", "crew/sites.gpx", "crew/sites.kml", "crew/sheets.pdf", "crew/as_built.gpkg",
)  # fmt: skip


def check_plan_folder(out: Path | str) -> None:
    """Refuse, before planning starts, a folder in which the plan could not be written."""
    check_writable(Path(out), _COMMAND, (*_TABLES, *_MAPS, *STORED_FILES))


def write_plan(plan: PlanData, out: Path | str, crew: CrewOptions | None = None) -> dict[str, Any]:
    """Replace the plan in `out`, and return its summary with any warnings from the writing.

    Without `crew`, the sheets follow the plan's options, but for the font, whose path a plan does not keep.
    """
    out, plan = Path(out), with_fixed_columns(plan)
    has_map = plan.sites.crs is not None
    if not has_map and not any("--crs" in warning for warning in plan.provenance.warnings):
        plan = _warning_of(
            plan, "The network has no CRS, so only tables are written: maps and radio checks need --crs."
        )
    stage(88, "Writing the layers, the crew pack and the report" if has_map else "Writing the tables")
    with replacing(out, _COMMAND) as folder:
        with meanwhile(partial(_write_files, plan), folder):
            warnings = _write_crew_pack(plan, crew, folder / "crew", previous=out / "crew") if has_map else []
        if warnings:
            _write_summary_and_page(_warning_of(plan, *warnings), folder)
        return json.loads((folder / "summary.json").read_bytes())


def _warning_of(plan: PlanData, *warnings: str) -> PlanData:
    return replace(plan, provenance=plan.provenance.adding(warnings=warnings))


def _write_summary_and_page(plan: PlanData, folder: Path) -> None:
    summary = summary_of(plan)
    # As ASCII, so that it reads the same under any default encoding.
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="ascii", newline="\n")
    if plan.sites.crs is not None:
        write_plan_page(plan, summary, folder / "report.html")


def with_position(sites: GeoDataFrame) -> Any:
    """Add `lon` and `lat`, so that the table can be checked again as it is."""
    lon = lat = None
    if sites.crs is not None:
        points = sites.geometry.where(drawable(sites)).to_crs(WGS84)
        lon, lat = points.x.round(7), points.y.round(7)
    table = sites.drop(columns=["lon", "lat"], errors="ignore")
    table.insert(2, "lon", lon)
    table.insert(3, "lat", lat)
    return table


def _write_files(plan: PlanData, folder: Path) -> None:
    """Write all but the crew pack."""
    _write_summary_and_page(plan, folder)
    write_table(with_position(plan.sites), folder / "sites.csv")
    for name in ("segments", "pairs", "journeys"):
        write_table(getattr(plan, name), folder / f"{name}.csv")
    if plan.inputs is not None:
        plan.inputs.write(folder)
    if plan.sites.crs is not None:
        write_table(plan.approaches, folder / "approaches.csv")
        write_table(with_position(plan.count_places), folder / "count_places.csv")
        _write_layers(plan, folder)


def _write_layers(plan: PlanData, folder: Path) -> None:
    from field.crew.pack import around

    layers = {name: (getattr(plan, name), geometry_type) for name, (_, geometry_type) in LAYERS.items()}
    for name, (frame, geometry_type) in layers.items():
        write_geojson(folder / f"{name}.geojson", frame, geometry_type)
    links = GeoDataFrame(geometry=[], crs=plan.sites.crs) if plan.network is None else plan.network.links
    layers["links"] = (fixed(links, LINK_COLUMNS), "LineString")
    if plan.area is not None:
        layers["area"] = (GeoDataFrame(geometry=[plan.area], crs=plan.sites.crs), "MultiPolygon")
    if plan.network is not None:
        near = around(plan.sites, plan.network.surroundings)
        for name, geometry_type in (
            ("buildings", "MultiPolygon"),
            ("poles", "Point"),
            ("railways", "MultiLineString"),
        ):
            if (frame := getattr(near, name)) is not None:
                layers[name] = (frame, geometry_type)
    for name, (frame, geometry_type) in layers.items():
        write_geopackage_layer(folder / "plan.gpkg", name, frame, geometry_type)
    add_styles(folder / "plan.gpkg", driving_side(plan))


def _write_crew_pack(plan: PlanData, crew: CrewOptions | None, folder: Path, previous: Path) -> list[str]:
    from field.crew.pack import write_crew_pack

    names = [item.name for item in options_of(CrewOptions) if item.kind is not Path]
    options = crew or CrewOptions(**{name: plan.options[name] for name in names if name in plan.options})
    network = plan.network
    return write_crew_pack(
        folder,
        plan.sites,
        plan.segments,
        plan.zones,
        None if network is None else network.links,
        Surroundings() if network is None else network.surroundings,
        options,
        title=plan.provenance.title,
        credit=plan.provenance.credit,
        previous=previous,
        pairs=plan.pairs,
    )
