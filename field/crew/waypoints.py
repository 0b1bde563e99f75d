"""The stops for a GPS receiver (GPX) and for map apps (KML)."""

import html
import math
from pathlib import Path
from typing import Any

# XML is only written here, never parsed.
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent  # nosec B405

import pandas as pd
from geopandas import GeoDataFrame

from field.crew.stops import Units, mount_of, title_of

# KML writes a colour as opacity, blue, green, red. "pass" is a verdict, not a password.
_KML_COLOURS = {"pass": "ff739e00", "warn": "ff009fe6", "fail": "ff005ed5"}  # nosec B105


def write_gpx(path: Path, stops: GeoDataFrame, units: Units, title: str, credit: str) -> None:
    """Write a waypoint for each stop, and a route through them in order."""
    root = Element("gpx", version="1.1", creator="Bluesite", xmlns="http://www.topografix.com/GPX/1/1")
    _add(SubElement(root, "metadata"), name=title, desc=credit)
    placed = _placed(stops)
    # GDAL reads the extension as a column, so checking the file gives the ids back. It would turn 007
    # into 7, though, so ids that are all numbers stand alone as the names instead.
    numeric = pd.to_numeric(stops["site_id"], errors="coerce").notna().all()
    for stop in placed:
        waypoint = SubElement(root, "wpt", lat=f"{stop.lat:.7f}", lon=f"{stop.lon:.7f}")
        _add(
            waypoint,
            name=stop.site_id if numeric else title_of(stop),
            cmt=stop.name,
            desc=_description(stop, units),
        )
        _add(SubElement(waypoint, "link", href=stop.directions), text="Directions")
        _add(waypoint, type=stop.verdict)
        if not numeric:
            SubElement(
                SubElement(waypoint, "extensions"), "site_id", xmlns="urn:bluesite"
            ).text = stop.site_id
    route = _add(SubElement(root, "rte"), name="Driving order")
    for stop in placed:
        _add(SubElement(route, "rtept", lat=f"{stop.lat:.7f}", lon=f"{stop.lon:.7f}"), name=title_of(stop))
    _save(root, path)


def write_kml(path: Path, stops: GeoDataFrame, units: Units, title: str, credit: str) -> None:
    """Write a placemark for each stop. Viewers show descriptions as HTML, so text in them is escaped."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(
        SubElement(root, "Document"), name=title or "Sites", description=html.escape(credit, quote=False)
    )
    for verdict, colour in _KML_COLOURS.items():
        _add(SubElement(SubElement(document, "Style", id=verdict), "IconStyle"), color=colour)
    for stop in _placed(stops):
        link = f'<a href="{html.escape(stop.directions)}">Directions</a>'
        mark = _add(
            SubElement(document, "Placemark"),
            name=title_of(stop),
            description=f"{html.escape(_description(stop, units), quote=False)} {link}",
            styleUrl=f"#{stop.verdict}" if stop.verdict in _KML_COLOURS else "",
        )
        data = SubElement(mark, "ExtendedData")
        for name, value in (("site_id", stop.site_id), ("site_name", stop.name), ("verdict", stop.verdict)):
            SubElement(SubElement(data, "Data", name=name), "value").text = value
        _add(SubElement(mark, "Point"), coordinates=f"{stop.lon:.7f},{stop.lat:.7f}")
    _save(root, path)


def _placed(stops: GeoDataFrame) -> list[Any]:
    return [stop for stop in stops.itertuples() if stop.directions]


def _description(stop: Any, units: Units) -> str:
    height = "" if math.isnan(stop.height_m) else f" Antenna {units.length(stop.height_m)} high."
    aim = "" if math.isnan(stop.aim_deg) else f" Aim {stop.aim_deg:.0f}° from north."
    verdict = f" {stop.verdict.capitalize()}." if stop.verdict else ""
    return (
        f"Stop {stop.stop}.{verdict} {units.in_text(stop.notes) or f'Mount: {mount_of(stop)}.'}{height}{aim}"
    )


def _add(parent: Element, **children: str) -> Element:
    for tag, text in children.items():
        if text:
            SubElement(parent, tag).text = text
    return parent


def _save(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
