"""List what Bluesite offers: flags, public names, signatures, output columns, JSON keys and Processing ids.

Only public names and the command line are used, so the same code runs on a release and on later source.
"""

import csv
import inspect
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pyogrio

import field
import slp
from slp.cli import main

COMMANDS = ("demo", "plan", "check", "network", "range", "samples", "crew", "sweep", "compare", "match")
QGIS_PYTHON = "/usr/bin/python3"
# The keys under these are data, such as reasons and reader ids.
_KEYED_BY_DATA = ("left_out", "volume_sources", "unknown_readers")
_LIST_TOOLS = """
import json
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
import bluesite
plugin = bluesite.classFactory(None)
plugin.initProcessing()
tools = QgsApplication.processingRegistry().providerById("bluesite").algorithms()
fields = {x.id(): [*x.parameterDefinitions(), *x.outputDefinitions()] for x in tools}
print(json.dumps({tool: sorted({x.name() for x in found}) for tool, found in fields.items()}), flush=True)
import os
os._exit(0)
"""


def bluesite(*arguments):
    """Run the command line, which must succeed, and return its stdout."""
    printed, errors = io.StringIO(), io.StringIO()
    argv = patch.object(sys, "argv", ["bluesite", *map(str, arguments)])
    with argv, redirect_stdout(printed), redirect_stderr(errors):
        try:
            main()
        except SystemExit as ended:
            status = ended.code
    assert status == 0, errors.getvalue()
    return printed.getvalue()


def flags():
    """Return each command's flags, and their choices as `--flag=choice`."""
    found = {}
    for command in COMMANDS:
        with patch.dict(os.environ, COLUMNS="1000"):
            text = re.sub(r"\x1b\[[\d;]*m", "", bluesite(command, "--help"))
        found[command] = []
        for names, rest in re.findall(r"(?m)^\W*?((?:--[\w-]+\s+)+)(.*)", text):
            choices = re.search(r"One of: (.*?)\.", rest)
            found[command] += names.split()
            found[command] += [f"{names.split()[0]}={x}" for x in choices[1].split(", ")] if choices else []
    return found


def public_objects():
    """Return everything in `__all__`, and the public members of the classes there, by dotted name."""
    found = {f"{x.__name__}.{name}": getattr(x, name) for x in (slp, field) for name in x.__all__}
    for name, item in list(found.items()):
        if inspect.isclass(item) and not issubclass(item, Exception):
            members = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
            found |= {f"{name}.{x}": getattr(item, x, None) for x in sorted(members) if x[0] != "_"}
    return found


def parameters(name, item):
    """Return a callable's parameters as "KIND name" or "KIND name=", where `=` marks a default."""
    is_made_by_users = inspect.isclass(item) and name.startswith("field.") and not issubclass(item, Exception)
    if not (inspect.isfunction(item) or is_made_by_users):
        return None
    found = inspect.signature(item).parameters.values()
    return [f"{x.kind.name} {x.name}{'' if x.default is x.empty else '='}" for x in found]


def run_every_command(town, log, folder):
    """Run each command into a folder of its name, and return the names in all that it wrote and printed."""
    quick = ("--time-limit", 10, "--gap", 0.05)
    runs = {
        "network": (town,),
        "plan": (town, "--sensors", 6, *quick),
        "check": (log.parent / "plan/sites.geojson", "--network", town),
        "crew": (folder / "check",),
        "match": (log, "--plan", folder / "check"),
        "sweep": (folder / "network", "--vary", "sensors=3:4:1", *quick),
        "compare": (folder / "network", "--sensors", 3, *quick),
    }
    runs = {command: (*arguments, "--out", folder / command) for command, arguments in runs.items()}
    found = {}
    for command, arguments in (runs | {"range": (), "samples": ("--cov", 0.2)}).items():
        found[f"{command} --json"] = json_keys(json.loads(bluesite(command, *arguments, "--json")))
        for path in sorted((folder / command).rglob("*")):
            if path.is_file() and ".bluesite" not in path.parts:
                found[path.relative_to(folder).as_posix()] = names_in(path)
    return found


def names_in(path):
    """Return a file's columns, with their layer and type where it has those, or its JSON keys."""
    if path.suffix == ".csv":
        return next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    if path.suffix == ".json":
        return json_keys(json.loads(path.read_bytes()))
    if path.suffix == ".geojson":
        return list(pyogrio.read_info(path)["fields"])
    if path.suffix == ".gpkg":
        layers = {name: pyogrio.read_info(path, layer=name) for name, _ in pyogrio.list_layers(path)}
        return [
            f"{name}.{column}:{kind}"
            for name, layer in layers.items()
            for column, kind in zip(layer["fields"], layer["dtypes"], strict=True)
        ]
    return []


def json_keys(value, prefix=""):
    if isinstance(value, list):
        return sorted({key for item in value for key in json_keys(item, prefix)})
    if not isinstance(value, dict):
        return []
    inner = (json_keys(x, f"{prefix}{key}.") for key, x in value.items() if key not in _KEYED_BY_DATA)
    return sorted({*(prefix + key for key in value), *(key for keys in inner for key in keys)})


def processing_ids(folder):
    """Return the parameters and outputs of each Processing tool, or None where QGIS is not installed."""
    environment = {"PATH": os.defpath, "QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    probe = [QGIS_PYTHON, "-c", "import qgis"]
    has_python = os.name == "posix" and Path(QGIS_PYTHON).exists()
    if not has_python or subprocess.run(probe, env=environment, check=False).returncode:
        return None
    builder = Path(slp.__file__).parents[1] / "plugin" / "build_zip.py"
    subprocess.run([sys.executable, builder, folder], check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.zip"))) as archive:
        archive.extractall(folder)
    listed = subprocess.run(
        [QGIS_PYTHON, "-c", _LIST_TOOLS], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert listed.returncode == 0, listed.stderr
    return json.loads(listed.stdout.splitlines()[-1])
