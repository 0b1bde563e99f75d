"""Edit the rows of a GeoPackage in place, which neither fiona nor pyogrio can."""

import sqlite3
import struct
from functools import partial
from pathlib import Path
from typing import Any

import shapely

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def connect(path: Path) -> sqlite3.Connection:
    """Open a GeoPackage, with the functions through which its triggers keep the spatial index in step."""
    database = sqlite3.connect(path)
    database.row_factory = sqlite3.Row
    database.create_function("ST_IsEmpty", 1, lambda blob: blob is None or shape_of(blob).is_empty)
    for at, name in enumerate(("ST_MinX", "ST_MinY", "ST_MaxX", "ST_MaxY")):
        database.create_function(name, 1, partial(_bound, at))
    return database


def shape_of(blob: bytes) -> shapely.Geometry:
    """Read a GeoPackage geometry: 8 bytes of header, an envelope whose size the flags give, then WKB."""
    try:
        return shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
    except (shapely.errors.ShapelyError, IndexError, TypeError):
        raise sqlite3.DatabaseError("a geometry is damaged") from None


def blob_of(shape: shapely.Geometry, srs_id: int) -> bytes:
    """Write a GeoPackage geometry: version 0, little-endian, with no envelope."""
    return struct.pack("<2sBBi", b"GP", 0, 1, srs_id) + shapely.to_wkb(shape, flavor="iso")


def _bound(at: int, blob: bytes | None) -> float | None:
    return None if blob is None else shape_of(blob).bounds[at]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class FeatureTable:
    """One feature table. Names go into statements quoted, and values only as parameters."""

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self.database, self.name, self.sql_name = database, name, quoted(name)
        found = database.execute(
            "SELECT column_name, srs_id FROM gpkg_geometry_columns WHERE table_name = ?", (name,)
        ).fetchone()
        described = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", (name,)).fetchall()
        keys = [column for column, _, is_key in described if is_key]
        if found is None or not keys:
            raise sqlite3.DatabaseError(f"its table {name} is no longer a layer")
        (self.geometry, self.srs_id), self.key = found, keys[0]
        self.columns = {
            _folded(column): kind for column, kind, _ in described if column not in (self.key, self.geometry)
        }

    @property
    def crs(self) -> str:
        found = self.database.execute(
            "SELECT organization, organization_coordsys_id, definition "
            "FROM gpkg_spatial_ref_sys WHERE srs_id = ?",
            (self.srs_id,),
        ).fetchone()
        if found is None or self.srs_id <= 0:
            raise sqlite3.DatabaseError(f"its layer {self.name} has no CRS")
        return f"EPSG:{found[1]}" if found[0].upper() == "EPSG" else found[2]

    def rows(self) -> list[sqlite3.Row]:
        return self.database.execute(f"SELECT * FROM {self.sql_name}").fetchall()  # nosec B608

    def add_column(self, name: str, kind: str) -> None:
        self.database.execute(f"ALTER TABLE {self.sql_name} ADD COLUMN {quoted(name)} {kind}")

    def insert(self, values: dict[str, Any]) -> None:
        names, marks = ", ".join(map(quoted, values)), ", ".join("?" * len(values))
        self.database.execute(f"INSERT INTO {self.sql_name} ({names}) VALUES ({marks})", [*values.values()])  # nosec B608

    def update(self, row: sqlite3.Row, values: dict[str, Any]) -> None:
        changes = ", ".join(f"{quoted(name)} = ?" for name in values)
        statement = f"UPDATE {self.sql_name} SET {changes} WHERE {quoted(self.key)} = ?"  # nosec B608
        self.database.execute(statement, [*values.values(), row[self.key]])

    def delete(self, row: sqlite3.Row) -> None:
        self.database.execute(f"DELETE FROM {self.sql_name} WHERE {quoted(self.key)} = ?", (row[self.key],))  # nosec B608

    def forget_extent(self) -> None:
        """Leave the layer's extent for readers to work out."""
        self.database.execute(
            "UPDATE gpkg_contents SET min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL "
            "WHERE table_name = ?",
            (self.name,),
        )


def _folded(name: str) -> str:
    """SQLite ignores case in ASCII names only."""
    return name.lower() if name.isascii() else name
