"""Write the results of a match. No file has the name of one of a plan's, so both can share a folder."""

import json
from pathlib import Path

from field.core.layers import write_geojson, write_geopackage_layer
from slp.formats.tables.write_table import write_table
from slp.matching.output.commissioning import Commissioning
from slp.matching.output.page import write_commissioning_page
from slp.report.folder.replace import check_writable, replacing
from slp.report.styling import add_styles

REPORT = "commissioning.html"
_COMMAND = "match"
_ALWAYS = (
    "travel_times.csv", "path_times.csv", "measured_sites.csv", "measured_segments.csv", "bad_rows.csv",
    "journey_times.csv", "site_trips.csv", "measured_pairs.csv", "commissioning.json", REPORT,
)  # fmt: skip


def check_match_folder(out: Path) -> None:
    """Refuse, before the logs are read, a folder that could not take the results."""
    check_writable(out, _COMMAND, _ALWAYS)


def write_commissioning(data: Commissioning, out: Path) -> None:
    """Write all the files, or none."""
    with replacing(out, _COMMAND) as staging:
        for name in ("travel_times", "path_times", "journey_times", "site_trips", "bad_rows"):
            write_table(getattr(data, name), staging / f"{name}.csv")
        for name, shape in (("sites", "Point"), ("segments", "LineString"), ("pairs", "LineString")):
            frame = getattr(data, name)
            write_table(frame, staging / f"measured_{name}.csv")
            if frame.crs is not None:
                write_geojson(staging / f"measured_{name}.geojson", frame, shape)
                write_geopackage_layer(staging / "measured.gpkg", name, frame, shape)
        if data.sites.crs is not None:
            add_styles(staging / "measured.gpkg")
        text = json.dumps(data.summary, indent=2, ensure_ascii=False, allow_nan=False)
        (staging / "commissioning.json").write_text(text + "\n", encoding="utf-8", errors="replace")
        write_commissioning_page(data, staging / REPORT)
