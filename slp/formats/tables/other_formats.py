"""Name a sound file in a format that Bluesite does not read, and say how to convert it."""

import re
import zipfile
from pathlib import Path

from slp.errors import InputError

_UNPACK = "unpack it, and give the file inside"
_AS_TABLE = "save it as .xlsx or CSV"
_AS_LAYER = "export the layer as a GeoPackage"
_THE_DATA = "ask its publisher for the data as a layer or a table"
_WITH_OGR = "convert it with ogr2ogr, to a GeoPackage or to CSV"
_XML = rb"(?s)\s*(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*+<"

# A pattern for the first bytes, what the file is, and the remedy.
_BY_CONTENT = (
    (rb"\xd0\xcf\x11\xe0", "an old or password-locked Excel file", _AS_TABLE),
    (rb"(?s).{4}Standard (Jet|ACE) DB", "an Access database or personal geodatabase", _WITH_OGR),
    (rb"(?s).{8}DUCK[\x00-\x7f]\x00", "a DuckDB database", "export the table with COPY, as CSV"),
    (rb"ARROW1\x00|FEA1\x00", "an Arrow (Feather) file", _WITH_OGR),
    (rb"\x89HDF|CDF[\x01\x02]", "an HDF5, OMX or netCDF file", "export the table or matrix as CSV"),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", "unpack it with unzstd"),
    (rb"(?s).{257}ustar[\x00 ]", "a tar archive", _UNPACK),
    (rb"%PDF", "a PDF document", _THE_DATA),
    (rb"II[*+]\x00|MM\x00[*+]|\x89PNG|\xff\xd8\xff", "a picture or raster", _THE_DATA),
    (rb"AC10[0-9]{2}\x00", "an AutoCAD drawing (DWG)", "save it as DXF, or import it into QGIS"),
    (rb"\xff\xe0\x04o5[mc]2", "OpenStreetMap data as o5m", "convert it with osmium cat, to .osm.pbf"),
    (rb"\$VISION", "a PTV Visum file", "export its links from Visum as a shapefile"),
    (rb"version https://git-lfs", "a Git LFS pointer to the real file", "fetch that with git lfs pull"),
    (_XML + rb"net[\s>]", "a SUMO network", "convert it with SUMO's net2geojson.py"),
    (_XML + rb"OpenDRIVE", "an OpenDRIVE file", "convert it with SUMO's netconvert and net2geojson.py"),
    (_XML + rb"network[\s>]", "a MATSim or Vissim network", "export its links as a shapefile"),
    (_XML + rb"qgis[\s>]", "a QGIS project or style", _AS_LAYER),
    (_XML + rb"Workbook[\s>]", "an Excel 2003 XML workbook", _AS_TABLE),
    (_XML + rb"(?i:html|table)[\s>]", "a web page", "download the data itself, or save its table as CSV"),
    (rb'\s*\[\s*\{\s*"', "a list of JSON records", "export it as CSV or GeoJSON"),
)
_BY_ZIP_MEMBER = (
    (r"content\.xml", "an OpenDocument file", _AS_TABLE),
    (r"xl/workbook\.bin", "a binary Excel workbook", _AS_TABLE),
    (r"Index/Document\.iwa", "an Apple Numbers file", _AS_TABLE),
    (r"word/document\.xml", "a Word document", "copy its table to a spreadsheet, and save that as CSV"),
)
_BY_SUFFIX = (
    (r"qgz", "a QGIS project", _AS_LAYER),
    (r"mxd|aprx|lyrx?|[lm]pkx?|ppkx", "an ArcGIS project or layer file", _AS_LAYER),
    (r"dbd|cdf", "a TransCAD file", "export the layer as a shapefile"),
    (r"ver|ang", "a Visum or Aimsun model", "export its links as a shapefile"),
    (r"shx|prj|cpg", "a part of a shapefile", "give the .shp file"),
    (r"dbf", "a dBASE table", "give the .shp file if it has one, or save it as CSV"),
    (r"sas7bdat|dta|sav|rds|rdata", "a SAS, Stata, SPSS or R data file", "export the table as CSV"),
)
# These are read as layers, but not where only a table will do.
_LAYERS = (
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _WITH_OGR),
    (rb"SQLite format 3", "a GeoPackage or SQLite database", "export the table as CSV"),
    (rb"\x00\x00\x27\x0a", "a shapefile", "export its attributes as CSV"),
    (rb'\s*\{\s*"', "a JSON file", "export the table as CSV"),
)


def refuse_other_format(path: Path, *, as_table: bool = False) -> None:
    """Raise an error that names the file's format, if it is a known one that is not read.

    With `as_table`, the formats of layers are refused too.
    """
    try:
        with path.open("rb") as file:
            start = file.read(8192).removeprefix(b"\xef\xbb\xbf")
        members = _zip_members(path) if start.startswith(b"PK") else []
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return  # the reader explains a folder, or a missing or damaged file
    by_content = (*_BY_CONTENT, *(_LAYERS if as_table else ()))
    found = [
        *(said for pattern, *said in _BY_SUFFIX if re.fullmatch(pattern, path.suffix[1:].lower())),
        *(said for pattern, *said in _BY_ZIP_MEMBER if any(re.fullmatch(pattern, one) for one in members)),
        *(said for signature, *said in by_content if re.match(signature, start)),
    ]
    if found:
        what, remedy = found[0]
        raise InputError(f"{path} is {what}, which is not supported here: {remedy}.")


def _zip_members(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()
