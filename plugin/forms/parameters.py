"""Make the Processing parameter that suits each option."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .catalog import Option

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
AREAS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_LAYER = QgsProcessing.SourceType.TypeVector
ROADS = ("INPUT", "NETWORK_FILE", "PLACE", "EXTENT")

# Any other option that takes a path gets a file picker.
_LAYERS = {
    "area": [AREAS],
    "journeys": [ANY_LAYER],
    "road_weights": [LINES, AREAS],
    "existing": [POINTS],
    "required": [POINTS, AREAS],
    "forbidden": [POINTS, AREAS],
    "site_costs": [POINTS, AREAS],
    "districts": [AREAS],
    "counts": [ANY_LAYER],
    "zones": [AREAS, POINTS],
    "poles": [POINTS],
    "signals": [POINTS],
    "buildings": [AREAS],
}
_COLUMN_OWNERS = {"count_field": "COUNTS", "zone_field": "ZONES"}


def described(parameter: Any, help_text: str, advanced: bool = False) -> Any:
    """Return the parameter with its help, under Advanced if asked."""
    parameter.setHelp(html.escape(help_text, quote=False))
    if advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def for_option(option: Option, advanced: bool) -> Any:
    """Return the parameter for one of the engine's options."""
    return described(_plain(option, option.label(advanced)), option.help, advanced)


def _plain(option: Option, label: str) -> Any:
    key, default = option.key, option.form_default
    usual = {"defaultValue": default, "optional": default is None}
    if option.name in _LAYERS:
        return QgsProcessingParameterFeatureSource(key, label, _LAYERS[option.name], optional=True)
    if option.kind == "Path":
        return _file(key, label)
    if option.kind == "bool":
        return QgsProcessingParameterBoolean(key, label, **usual)
    if option.choices:
        # Stored by name, so that a saved model survives a new choice.
        return QgsProcessingParameterEnum(key, label, option.choices, usesStaticStrings=True, **usual)
    if option.kind in ("int", "float"):
        return _number(option, label, usual)
    if option.name in ("crs", "table_crs"):
        return QgsProcessingParameterCrs(key, label, optional=True)
    if option.name in _COLUMN_OWNERS or (option.group == "ReadOptions" and option.name.endswith("_field")):
        owner = _COLUMN_OWNERS.get(option.name, "INPUT")
        return QgsProcessingParameterField(key, label, parentLayerParameterName=owner, optional=True)
    return QgsProcessingParameterString(key, label, **usual)


def _file(key: str, label: str) -> Any:
    # The usual filter, *.*, would refuse a folder.
    return QgsProcessingParameterFile(key, label, optional=True, fileFilter="All files (*)")


def _number(option: Option, label: str, usual: dict[str, Any]) -> Any:
    kinds = QgsProcessingParameterNumber.Type
    parameter = QgsProcessingParameterNumber(
        option.key, label, kinds.Integer if option.kind == "int" else kinds.Double, **usual
    )
    # A spin box has only inclusive limits; the engine refuses the excluded value itself.
    if (least := option.above if option.low is None else option.low) is not None:
        parameter.setMinimum(least)
    if (most := option.below if option.high is None else option.high) is not None:
        parameter.setMaximum(most)
    if option.kind == "float":
        is_coarse = "(dB" in option.description or abs(option.default or 0) >= 1
        parameter.setMetadata({"widget_wrapper": {"decimals": 2 if is_coarse else 4}})
    return parameter


def for_roads() -> list[Any]:
    """Return the four ways to name the roads."""
    return [
        described(
            QgsProcessingParameterFeatureSource("INPUT", "Road layer", [LINES], optional=True),
            "Road centrelines, in any CRS. Usual columns for name, class, one-way, speed, lanes and volume "
            "are recognised; you can choose others further down.",
        ),
        described(
            _file("NETWORK_FILE", "or a map or network file"),
            "An OpenStreetMap file (.osm, .osm.pbf), GraphML, a line layer, or a GMNS or TNTP network: "
            "choose its file of links, or type its folder.",
        ),
        described(
            QgsProcessingParameterString("PLACE", "or a place to download", optional=True),
            'A name such as "Aachen, Germany". Its roads and buildings come from OpenStreetMap.',
        ),
        described(
            QgsProcessingParameterExtent("EXTENT", "or an extent to download", optional=True),
            "The roads and buildings in this extent come from OpenStreetMap.",
        ),
    ]
