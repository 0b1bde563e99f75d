"""Write the whole crew pack."""

import secrets
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.core.errors import InputError
from field.core.geometry import Flags, boxes_around, positions_of
from field.core.layers import write_geojson
from field.core.surroundings import Surroundings
from field.crew.maps import LOCAL_ASPECT, local_reach_m
from field.crew.options import CrewOptions
from field.crew.record.as_built import write_as_built
from field.crew.record.copies import FILE_NAME, keep_dated_copy
from field.crew.sheets import write_sheets
from field.crew.stops import Units, phases_of, printable, stops_of
from field.crew.waypoints import write_gpx, write_kml
from field.crew.wording import partner_lines

_GEOJSON_COLUMNS = (
    *("stop", "site_id", "name", "existing", "verdict", "notes", "mount", "pole_id", "height_m", "aim_deg"),
    *(
        "radius_m",
        "mount_lon",
        "mount_lat",
        "mount_distance_m",
        "partners",
        "directions",
        "phase",
        "geometry",
    ),
)
_SEGMENT_TEXT = ("segment_id", "name", "from_site", "to_site", "verdict")


def write_crew_pack(
    folder: Path,
    sites: GeoDataFrame,
    segments: GeoDataFrame | None = None,
    zones: GeoDataFrame | None = None,
    roads: GeoDataFrame | None = None,
    surroundings: Surroundings | None = None,
    options: CrewOptions | None = None,
    *,
    title: str = "",
    credit: str = "",
    previous: Path | None = None,
    pairs: GeoDataFrame | None = None,
    phase: int | None = None,
) -> list[str]:
    """Write sites.geojson, sites.gpx, sites.kml, as_built.gpkg and sheets.pdf, and return warnings.

    `sites` and `zones` are those of `check_sites`; all layers are in one metric CRS. Whatever a crew has
    put in the as_built.gpkg of the folder `previous`, which is `folder` itself if not given, is kept.
    A site's partners are the other ends of its segments and `pairs`.
    With `phase`, the pack has only the sites whose `phase` column says so.
    """
    folder, options = Path(folder), options or CrewOptions()
    title, credit, units = printable(title), printable(credit), Units(options.units == "feet")
    in_pack = _in_phase(sites, phase)
    lines, turns = (_fixed(layer, _SEGMENT_TEXT, ("length_m",), sites) for layer in (segments, pairs))
    timed = pd.concat([lines, turns[turns["verdict"] != "fail"]])
    stops = stops_of(sites[in_pack], timed, roads)
    others = sites[~in_pack]
    outlines = _fixed(zones, ("site_id",), (), sites)
    other_ids = set(map(printable, others.get("site_id", ())))
    if phase is not None:
        title = f"{title}, phase {phase}" if title else f"Phase {phase}"
        lines = lines[~(lines["from_site"].isin(other_ids) & lines["to_site"].isin(other_ids))]
        outlines = outlines[~outlines["site_id"].isin(other_ids)]
    # Not a TemporaryDirectory: on Windows, files moved out of one can be opened by their owner alone.
    draft = folder / f".draft-{secrets.token_hex(4)}"
    draft.mkdir(parents=True)
    try:
        write_geojson(draft / "sites.geojson", stops[list(_GEOJSON_COLUMNS)], "Point", for_crew=True)
        write_gpx(draft / "sites.gpx", stops, units, title, credit)
        write_kml(draft / "sites.kml", stops, units, title, credit)
        nearby = surroundings or Surroundings()
        warnings = write_sheets(
            draft / "sheets.pdf",
            stops,
            partner_lines(stops, others, timed, units),
            lines,
            outlines,
            roads,
            nearby,
            options,
            title,
            credit,
        )
        # The record comes last, to leave the least time for an edit between its merge and its move.
        warnings = (
            write_as_built(draft, stops, lines, outlines, Path(previous or folder), other_ids) + warnings
        )
        keep_dated_copy(folder / FILE_NAME)
        if any(folder.glob(f"{FILE_NAME}-*")):
            raise InputError(
                f"{folder / FILE_NAME} is open in another program: close it there and run again."
            )
        for path in sorted(draft.iterdir(), key=lambda path: path.name == FILE_NAME):
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return warnings


def _in_phase(sites: GeoDataFrame, phase: int | None) -> Flags:
    phases = phases_of(sites).to_numpy()
    if phase is None:
        return np.ones(len(sites), bool)
    if phase not in phases:
        known = ", ".join(map(str, np.unique(phases)))
        remedy = f"give --phase one of {known}" if len(set(phases)) > 1 else "plan again with --phases"
        raise InputError(f"The plan has no site in phase {phase}: {remedy}.")
    return phases == phase


def around(sites: GeoDataFrame, surroundings: Surroundings) -> Surroundings:
    """Return the part of the surroundings that the sites' maps show."""
    reach_m = local_reach_m(sites["radius_m"].to_numpy(float)) * LOCAL_ASPECT
    views = boxes_around(positions_of(sites.geometry), reach_m)
    layers = (surroundings.buildings, surroundings.poles, surroundings.railways)
    return Surroundings(
        *(None if layer is None else layer.iloc[np.unique(layer.sindex.query(views)[1])] for layer in layers)
    )


def _fixed(
    layer: GeoDataFrame | None, text: tuple[str, ...], numbers: tuple[str, ...], sites: GeoDataFrame
) -> GeoDataFrame:
    """Return the layer with just these columns, blank where it lacks one."""
    if layer is None or layer.empty:
        layer = GeoDataFrame(geometry=[], crs=sites.crs)
    table = pd.DataFrame(layer).reindex(columns=[*text, *numbers]).reset_index(drop=True)
    columns = {
        **{name: pd.array([printable(value) for value in table[name]], dtype="str") for name in text},
        **{name: table[name].astype(float) for name in numbers},
    }
    return GeoDataFrame(columns, geometry=layer.geometry.to_numpy(), crs=layer.crs)
