"""Hand a layer of any provider to the engine, as a temporary file with just the features asked for."""

from __future__ import annotations

import re
import shutil
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..runtime.errors import CancelledError, PluginError

_NETWORK_MARK = "bluesite_about"
_PLAN_FILES = ("plan.gpkg", "sites.geojson")
_BESIDE_NETWORK = ("demand.csv", "route.csv", "movement.csv")


def stored_in(layer: Any) -> tuple[Path, str] | None:
    """Return the file that holds a layer, and the layer's name in it."""
    if layer is None or layer.providerType() != "ogr":
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    return (Path(parts["path"]).resolve(), parts.get("layerName") or "") if parts.get("path") else None


def plan_folder_of(layer: Any) -> Path | None:
    """Return the folder of the plan that a layer belongs to, whether QGIS or the command line made it."""
    stored = stored_in(layer)
    if stored is None or stored[0].name not in _PLAN_FILES:
        return None
    return stored[0].parent if stored[0].with_name("summary.json").is_file() else None


@dataclass(frozen=True)
class LayerCopy:
    """Features that are to be written to a file once the work has left the main thread."""

    name: str
    source: Any
    stored: tuple[Path, str] | None

    def write(self, folder: Path, cancelled: Callable[[], bool]) -> Path:
        """Write the file into a new folder, and return its path."""
        folder.mkdir()
        # The engine takes a plan's title from the file's name.
        stem = re.sub(r'[\x00-\x1f<>:"/\\|?*!]', "_", self.name)[:60].strip(". ") or "layer"
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.fileEncoding, options.driverName, options.layerName = "UTF-8", "GPKG", "features"
        options.datasourceOptions = ["VERSION=1.2"]
        # Under their usual names, these two would clash with a user's columns fid and geom.
        options.layerOptions = ["FID=bluesite_fid", "GEOMETRY_NAME=bluesite_shape", "SPATIAL_INDEX=NO"]
        path = folder / f"{stem}.gpkg"
        if self.source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            options.driverName, options.datasourceOptions, options.layerOptions = "CSV", [], []
            path = folder / f"{stem}.csv"
        elif self.stored and self.stored[1] == "links" and _copy_if_network(self.stored[0], path):
            # A prepared network's links mean little without its nodes, trips and buildings.
            options.layerName = "links"
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        self._write_features(path, options, cancelled)
        return path

    def _write_features(self, path: Path, options: Any, cancelled: Callable[[], bool]) -> None:
        is_package = self.stored is not None and self.stored[0].suffix.lower() == ".gpkg"
        fields, kept = QgsFields(), []
        for number, field in enumerate(self.source.fields().toList()):
            if not (is_package and field.name() == "fid"):
                # A GeoPackage takes name and NAME for one column.
                while field.name().lower() in map(str.lower, fields.names()):
                    field.setName(f"{field.name()}_")
                fields.append(field)
                kept.append(number)
        shape = QgsWkbTypes.flatType(QgsWkbTypes.linearType(self.source.wkbType()))
        writer = QgsVectorFileWriter.create(
            str(path), fields, shape, self.source.sourceCrs(), QgsCoordinateTransformContext(), options
        )
        # The engine mends or names invalid shapes; QGIS would stop at the first, or skip it.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        written = 0
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise self._cannot_copy(writer.errorMessage())
            for feature in self.source.getFeatures(QgsFeatureRequest(), unchecked):
                if written % 500 == 0 and cancelled():
                    raise CancelledError
                if not writer.addFeature(_plain(feature, fields, kept)):
                    raise self._cannot_copy(writer.errorMessage())
                written += 1
        finally:
            # Only its destructor closes the file.
            del writer
        # QGIS can lose its connection to a GeoPackage when editing starts, and then simply stops reading.
        if is_package and written < self.source.featureCount():
            raise PluginError(
                f'QGIS could read only {written:,} features of "{self.name}": press F5, and run this again.'
            )
        if not written:
            raise PluginError(
                f'The layer "{self.name}" gives no features: select some, clear its filter, or use another.'
            )

    def _cannot_copy(self, cause: str) -> PluginError:
        cause = " ".join(cause.split())
        return PluginError(
            f'The layer "{self.name}" cannot be copied ({cause}): export it as a GeoPackage first.'
        )


def _plain(feature: Any, fields: Any, kept: list[int]) -> Any:
    copy, values = QgsFeature(fields), feature.attributes()
    copy.setAttributes([values[number] for number in kept])
    if feature.hasGeometry():
        geometry = feature.geometry()
        geometry.convertToStraightSegment()
        geometry.get().dropZValue()
        geometry.get().dropMValue()
        copy.setGeometry(geometry)
    return copy


def _copy_if_network(package: Path, target: Path) -> bool:
    """Copy a GeoPackage that `bluesite network` wrote, with the tables that belong to it."""
    if package.suffix.lower() != ".gpkg" or not package.is_file():
        return False
    with suppress(sqlite3.Error), closing(sqlite3.connect(package)) as reader:
        if reader.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (_NETWORK_MARK,)).fetchone():
            with closing(sqlite3.connect(target)) as writer:
                reader.backup(writer)
            for name in _BESIDE_NETWORK:
                if package.with_name(name).is_file():
                    shutil.copyfile(package.with_name(name), target.with_name(name))
            return True
    return False
