"""Write the whole crew pack, from checked sites or from a stored plan."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.crew.as_built import write_as_built
from field.crew.maps import LOCAL_ASPECT, local_reach_m
from field.crew.options import CrewOptions
from field.crew.sheets import write_sheets
from field.crew.stops import Units, printable, stops_of
from field.crew.waypoints import write_gpx, write_kml
from field.errors import InputError
from field.geometry import boxes_around, positions_of
from field.layers import write_geojson
from field.surroundings import Surroundings

_PLAN_FORMAT_VERSION = 1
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


def write_stored_crew_pack(plan_folder: Path, folder: Path, options: CrewOptions | None = None) -> list[str]:
    """Write the crew pack of a plan folder into `folder`, keeping the records in the plan's own crew/."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    plan_folder = Path(plan_folder)
    path = plan_folder / "plan.gpkg"
    try:
        summary = json.loads((plan_folder / "summary.json").read_bytes())
        if summary["format_version"] > _PLAN_FORMAT_VERSION:
            raise InputError(f"{plan_folder} was written by a newer Bluesite: upgrade to read it.")
        stored = set(pyogrio.list_layers(path)[:, 0])
        wanted = ("sites", "segments", "zones", "links", "buildings", "poles", "railways")
        layers = {name: pyogrio.read_dataframe(path, layer=name) for name in wanted if name in stored}
        sites = layers["sites"]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, DataSourceError, DataLayerError):
        raise InputError(
            f"{plan_folder} has no readable summary.json and plan.gpkg: give a folder that `bluesite plan` "
            "or `bluesite check` wrote from a network with a CRS."
        ) from None
    if not sites.crs.is_projected and not sites.geometry.isna().all():
        crs = sites.estimate_utm_crs()
        layers = {name: layer.to_crs(crs) for name, layer in layers.items()}
    return write_crew_pack(
        folder,
        layers["sites"],
        layers.get("segments"),
        layers.get("zones"),
        layers.get("links"),
        Surroundings(*(layers.get(name) for name in ("buildings", "poles", "railways"))),
        options,
        title=summary.get("title", ""),
        credit=summary.get("credit", ""),
        previous=plan_folder / "crew",
    )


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
