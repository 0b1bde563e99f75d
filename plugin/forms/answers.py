"""Read what the user entered in a form, as values for the engine's flags."""

from __future__ import annotations

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, Union

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsWkbTypes,
)

from ..runtime.errors import PluginError
from .layers import LayerCopy, plan_folder_of, stored_in
from .parameters import ROADS

# A plan's layers keep the answers that made them, so that its sites can be checked again in the same way.
REMEMBERED = "bluesite/answers"
_REMEMBERED_FORMAT = 1
_FLAG_OF_ROADS = {"PLACE": "place", "EXTENT": "bbox"}

Value = Union[str, bool, LayerCopy]
# A flag without its dashes, or "" for a positional argument, and its value.
Argument = tuple[str, Value]


class Answers:
    """The parameters of one run. `notes` and `warnings` gather what the log should say about them."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self._algorithm, self._parameters, self.context = algorithm, dict(parameters), context
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def _as(self, kind: str, key: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, key, self.context)

    def _is_blank(self, key: str) -> bool:
        value = self._parameters.get(key)
        if hasattr(value, "propertyType"):
            return not self._as("String", key)
        if isinstance(value, str):
            return not value.strip()
        return value is None or (hasattr(value, "isNull") and value.isNull())

    def value(self, key: str) -> Value | None:
        """Return a parameter's value, or None if it is blank or the default, which the engine knows."""
        if self._is_blank(key):
            return None
        definition = self._algorithm.parameterDefinition(key)
        kind = definition.type()
        if kind == "source":
            return self._source(key)
        if kind == "crs":
            return _crs_text(self._as("Crs", key))
        if kind == "extent":
            return self._box(key)
        if kind == "file":
            return str(self.path(key))
        # Numbers are read as decimals, so that the engine can refuse 2.5 sensors rather than have it rounded.
        value = self._as({"number": "Double", "boolean": "Boolean"}.get(kind, "String"), key)
        if value == definition.defaultValue():
            return None
        return repr(value).removesuffix(".0") if kind == "number" else value

    def texts(self, key: str) -> list[str]:
        """Return the values of a repeatable option, which a form separates by semicolons."""
        given = self._parameters.get(key)
        parts = given if isinstance(given, (list, tuple)) else self._as("String", key).split(";")
        return [text for part in parts if (text := str(part).strip())]

    def text(self, key: str) -> str:
        """Return a parameter as text, or its default."""
        return self._as("String", key)

    def is_on(self, key: str) -> bool:
        """Return the state of a check box."""
        return self._as("Boolean", key)

    def path(self, key: str) -> Path | None:
        """Return a file or folder. It is absolute, so it can never be taken for a flag."""
        return None if self._is_blank(key) else _absolute(self._as("File", key))

    def paths(self, key: str) -> list[Path]:
        """Return several files."""
        return [_absolute(name) for name in self._as("FileList", key) if name]

    def destination(self, key: str) -> Path:
        """Return the folder to write, which is a new temporary one if the user named none."""
        return _absolute(self._as("FileOutput", key))

    def layer(self, key: str) -> Any:
        """Return the whole layer behind a parameter, or None."""
        if self._is_blank(key):
            return None
        value = self._parameters[key]
        value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
        return self._algorithm.parameterAsVectorLayer({key: value}, key, self.context)

    def _is_part(self, key: str) -> bool:
        value = self._parameters.get(key)
        return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
            value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        )

    def _source(self, key: str) -> Value:
        source, layer = self._as("Source", key), self.layer(key)
        if source is None:
            label = self._algorithm.parameterDefinition(key).description()
            raise PluginError(f'The layer for "{label}" cannot be opened: choose it again.')
        stored = stored_in(layer)
        if key == "INPUT" and stored and _is_whole_osm_file(layer) and not self._is_part(key):
            # QGIS shows only the lines. Signals, turn restrictions and buildings are in the file.
            return str(stored[0])
        is_whole_file = (
            stored and "|" not in layer.source() and not (self._is_part(key) or layer.isModified())
        )
        is_table = source.wkbType() == QgsWkbTypes.Type.NoGeometry
        if stored and is_whole_file and is_table and stored[0].suffix.lower() in (".csv", ".tsv", ".xlsx"):
            # The engine reads more kinds of table than GDAL does: titles, code pages, decimal commas.
            return str(stored[0])
        return LayerCopy(source.sourceName() or key.lower(), source, stored)

    def _box(self, key: str) -> str:
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        box = self._algorithm.parameterAsExtent(self._parameters, key, self.context, degrees)
        return ",".join(
            f"{edge:.7f}" for edge in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        )

    def named_roads(self) -> list[str]:
        """Return the ways in which the form names the roads."""
        return [key for key in ROADS if not self._is_blank(key)]

    def plan_of_roads(self) -> Path | None:
        """Return the folder of the plan whose whole drawing of the roads is the form's road layer."""
        if self.named_roads() != ["INPUT"] or self._is_part("INPUT"):
            return None
        return plan_folder_of(self.layer("INPUT")) if _is_plan_links(self.layer("INPUT")) else None

    def roads(self, flag: str = "", sites: str = "", reusable: Collection[str] = ()) -> Argument:
        """Return the argument that names the roads; `flag` is the command's flag for a file of them.

        A plan's own drawing of the roads stands for the roads that it was made from, and so do the `sites`
        of a plan where no roads are named. Blank `reusable` parameters then take that plan's values too.
        """
        named = self.named_roads()
        if named == ["INPUT"] and _is_plan_links(layer := self.layer("INPUT")):
            if self._is_part("INPUT") or not self._recall(layer, reusable):
                self.warnings.append(
                    f'"{layer.name()}" is a plan\'s drawing of its roads, without trips or junctions, '
                    "so figures will differ from that plan's: choose the roads that it was made from."
                )
        elif not named and sites:
            self._recall(self.layer(sites), reusable)
        named = self.named_roads()
        if len(named) != 1:
            cause = "The roads are named in more than one way" if named else "No roads are chosen"
            raise PluginError(f"{cause}: fill in just one of a road layer, a file, a place or an extent.")
        return _FLAG_OF_ROADS.get(named[0], flag), self.value(named[0]) or ""

    def remembered(self, keys: Collection[str]) -> str:
        """Return the answers as text for a layer to keep, or "" if they rest on a passing selection."""
        kept = {}
        for key in (*ROADS, *keys):
            if (value := self.value(key)) is None:
                continue
            if isinstance(value, LayerCopy):
                layer, project = self.layer(key), self.context.project()
                if layer is None or self._is_part(key):
                    # Selected journeys have no part in making the roads.
                    if key == "JOURNEYS":
                        continue
                    return ""
                value = layer.id() if project and project.mapLayer(layer.id()) else layer.source()
            elif key == "EXTENT":
                west, south, east, north = str(value).split(",")
                value = f"{west},{east},{south},{north} [EPSG:4326]"
            kept[key] = value
        return json.dumps({"format_version": _REMEMBERED_FORMAT, "answers": kept})

    def _recall(self, layer: Any, reusable: Collection[str]) -> bool:
        try:
            kept = json.loads(layer.customProperty(REMEMBERED))
            earlier = dict(kept["answers"]) if kept["format_version"] == _REMEMBERED_FORMAT else {}
        except (AttributeError, TypeError, ValueError, KeyError):
            return False
        if earlier.keys().isdisjoint(ROADS):
            return False
        self._parameters.pop("INPUT", None)
        taken = {
            key: value
            for key, value in earlier.items()
            if (key in ROADS or key in reusable) and self.value(key) is None
        }
        self._parameters.update(taken)
        for key in taken:
            if self._algorithm.parameterDefinition(key).type() == "source" and self.layer(key) is None:
                raise PluginError(
                    f'A layer that "{layer.name()}" was made from is no longer open: choose the roads.'
                )
        self.notes.append(f'Taken from the run that made "{layer.name()}": {", ".join(taken)}.')
        return True


def _is_plan_links(layer: Any) -> bool:
    stored = stored_in(layer)
    return stored is not None and (stored[0].name, stored[1]) == ("plan.gpkg", "links")


def _is_whole_osm_file(layer: Any) -> bool:
    return layer.storageType() == "OSM" and not layer.subsetString()


def _absolute(name: str) -> Path:
    return Path(name).expanduser().absolute()


def _crs_text(crs: Any) -> str | None:
    if not crs.isValid():
        return None
    return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()
