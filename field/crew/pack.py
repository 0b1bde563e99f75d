"""Write the whole crew pack."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.core.errors import InputError
from field.core.geometry import boxes_around, positions_of
from field.core.layers import write_geojson
from field.core.surroundings import Surroundings
from field.crew.as_built import write_as_built
from field.crew.maps import LOCAL_ASPECT, local_reach_m
from field.crew.options import CrewOptions
from field.crew.sheets import write_sheets
from field.crew.stops import Units, printable, stops_of
from field.crew.waypoints import write_gpx, write_kml

_GEOJSON_COLUMNS = (
    *("stop", "site_id", "name", "existing", "verdict", "notes", "mount", "pole_id", "height_m", "aim_deg"),
    *("radius_m", "mount_lon", "mount_lat", "mount_distance_m", "partners", "directions", "geometry"),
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
) -> list[str]:
    """Write sites.geojson, sites.gpx, sites.kml, as_built.gpkg and sheets.pdf, and return warnings.

    `sites` and `zones` are those of `check_sites`; all layers are in one metric CRS. Whatever a crew has
    put in the as_built.gpkg of the folder `previous`, which is `folder` itself if not given, is kept.
    """
    folder, options = Path(folder), options or CrewOptions()
    title, credit, units = printable(title), printable(credit), Units(options.units == "feet")
    stops = stops_of(sites, segments, roads)
    lines = _fixed(segments, _SEGMENT_TEXT, ("length_m",), sites)
    outlines = _fixed(zones, ("site_id",), (), sites)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        draft = Path(name)
        warnings = write_as_built(draft, stops, lines, outlines, Path(previous or folder))
        write_geojson(draft / "sites.geojson", stops[list(_GEOJSON_COLUMNS)], "Point")
        write_gpx(draft / "sites.gpx", stops, units, title, credit)
        write_kml(draft / "sites.kml", stops, units, title, credit)
        warnings += write_sheets(
            draft / "sheets.pdf",
            stops,
            lines,
            outlines,
            roads,
            surroundings or Surroundings(),
            options,
            title,
            credit,
        )
        if any(folder.glob("as_built.gpkg-*")):
            raise InputError(
                f"{folder / 'as_built.gpkg'} is open in another program: close it there and run again."
            )
        for path in draft.iterdir():
            shutil.move(path, folder / path.name)
    return warnings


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
