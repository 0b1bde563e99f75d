"""Put default QGIS styles inside a GeoPackage, so that it opens styled where no plugin is installed."""

import sqlite3
from contextlib import closing
from importlib.resources import files
from pathlib import Path

# The table that QGIS itself makes when it saves a style to a GeoPackage.
_TABLE = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
);
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
DELETE FROM layer_styles WHERE styleName = 'bluesite';
"""
_OFFSET = 'name="offset" type="QString" value="'
_ROW = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, styleSLD,
    useAsDefault, description, owner
) VALUES ('', '', ?, ?, 'bluesite', ?, '', 1, 'The default style of Bluesite', '')
"""


def add_styles(path: Path, drives_on: int = 1) -> None:
    """Give each layer the style in slp/report/styles that has its name, if there is one.

    The styles draw each direction to the right of the road; `drives_on` is -1 for the left.
    """
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("PRAGMA synchronous = OFF;" + _TABLE)
        layers = database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchall()
        for layer, column in layers:
            style = files("slp.report") / "styles" / f"{layer}.qml"
            if style.is_file():
                qml = style.read_text(encoding="utf-8")
                if drives_on < 0:
                    qml = qml.replace(_OFFSET, _OFFSET + "-")
                database.execute(_ROW, (layer, column, qml))
        # Without the time of writing, the same layers always give the same bytes.
        database.execute("UPDATE gpkg_contents SET last_change = '2000-01-01T00:00:00.000Z'")
        database.commit()
        database.execute("VACUUM")
