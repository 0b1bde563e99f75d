"""The `inputs` folder of a plan or study: what `check --plan` needs, in place of the map and the options.

It holds the network with its traffic, a config file of the options that were given, and the shapes that
were read from the planner's own files. Nothing in it refers to a path outside it.
"""

import json
from collections.abc import Set
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from field.core.options import options_of
from slp.errors import InputError
from slp.formats.roads.models.stored_network import open_stored_network, store_network
from slp.formats.tables.write_table import write_table
from slp.graph import Network
from slp.options.config import config_text, read_config
from slp.options.goal import SearchOptions
from slp.options.groups import GROUPS, Options
from slp.planning.candidates.marks import read_marks
from slp.planning.scope import Scope

FOLDER = "inputs"
_NETWORK, _OPTIONS, _HARDWARE = "network.zip", "options.toml", "hardware.toml"
STORED_FILES = (f"{FOLDER}/{_NETWORK}", f"{FOLDER}/{_OPTIONS}")
_RULE_FILES = ("site_costs", "existing", "required", "forbidden", "districts")
# These say how to search, or how one file is written, so they do not carry over to a list of sites.
_NOT_KEPT = frozenset((
    *(item.name for item in options_of(SearchOptions)), "phases", "phase_budgets", "calibration_in_vehicle",
    "crs", "table_crs", "encoding", "decimal",
))  # fmt: skip
_ALTERNATIVES = ({"preset", "hardware", "calibration"}, {"journey", "journeys"})
_DECLARED = {item.name: item for group in GROUPS for item in options_of(group)}


@dataclass(frozen=True)
class Inputs:
    """A network as it was loaded, the options, and each file option's rows by the option's name.

    `stored` is the network's file, where it came from an earlier plan and need not be encoded again.
    """

    network: Network
    options: Options
    rows: dict[str, GeoDataFrame]
    stored: bytes | None = None

    def write(self, plan_folder: Path) -> None:
        folder, options = plan_folder / FOLDER, self.options
        folder.mkdir()
        if self.stored is None:
            store_network(self.network, folder / _NETWORK)
        else:
            (folder / _NETWORK).write_bytes(self.stored)
        settings = _kept({name: value for name, value in options.as_json().items() if name in options.given})
        if options.hardware.hardware or options.hardware.calibration:
            settings["hardware"] = _HARDWARE
            (folder / _HARDWARE).write_bytes(config_text(asdict(options.radio)).encode())
        settings |= {name: _write_rows(rows, folder, name) for name, rows in self.rows.items()}
        (folder / _OPTIONS).write_bytes(config_text(settings).encode())


def inputs_of(network: Network, scope: Scope, options: Options) -> Inputs:
    """Gather the inputs now, since the planner's files may be gone when the plan is written."""
    paths = {name: getattr(options.siting, name) for name in _RULE_FILES}
    rules = {name: read_marks(path, network, options).rows for name, path in paths.items() if path}
    kept = {name: rows.drop(columns="swapped") for name, rows in rules.items() if len(rows)}
    return Inputs(network, options, scope.rows | kept)


def stored_network(plan_folder: Path) -> tuple[Network, bytes]:
    """Return the network that a plan was made on, and the content of its file."""
    path = _folder_of(plan_folder) / FOLDER / _NETWORK
    if not path.is_file():
        raise InputError(
            f"{plan_folder} keeps no network, as it was written by an earlier Bluesite or checked without "
            "one: add --network with the map that it was planned on."
        )
    return open_stored_network(path), path.read_bytes()


def stored_options(plan_folder: Path, given: Set[str]) -> dict[str, Any]:
    """Return the plan's options by field name, but for those that the `given` ones replace."""
    folder = _folder_of(plan_folder)
    if (path := folder / FOLDER / _OPTIONS).is_file():
        stored = read_config(path, GROUPS)
        files = {
            name: path.with_name(value.name) for name, value in stored.items() if isinstance(value, Path)
        }
        stored = _kept(stored) | files
    else:
        stored = _kept(_changed_in_summary(folder / "summary.json"))
    replaced = given | {name for group in _ALTERNATIVES if group & given for name in group}
    return {name: value for name, value in stored.items() if name not in replaced}


def _folder_of(path: Path) -> Path:
    """Return the plan's folder, which any file in it also names."""
    folder = path.parent if path.is_file() else path
    if not (folder / FOLDER / _OPTIONS).is_file() and not (folder / "summary.json").is_file():
        raise InputError(f"{path} holds no plan: give --plan the folder that `bluesite plan` wrote.")
    return folder


def _changed_in_summary(path: Path) -> dict[str, Any]:
    """Return the options of a folder with no inputs, as far as they differ from the defaults."""
    try:
        options = dict(json.loads(path.read_bytes())["options"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged: leave out --plan, and give --network and the options."
        ) from None
    return {
        name: value
        for name, value in options.items()
        if name in _DECLARED and value not in (None, [], _DECLARED[name].default)
    }


def _kept(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that carry over. A budget given as a share is of candidates that a check lacks."""
    return {
        name: value
        for name, value in settings.items()
        if name in _DECLARED.keys() - _NOT_KEPT
        and _DECLARED[name].kind is not Path
        and not (name == "budget" and str(value).strip().endswith("%"))
    }


def _write_rows(rows: GeoDataFrame, folder: Path, name: str) -> str:
    """Write the rows in a form that their option reads, and return the file's name."""
    if rows.crs is not None and rows.geometry.notna().any():
        text = rows.to_json(drop_id=True, to_wgs84=True, default=str)
        (folder / f"{name}.geojson").write_bytes(text.encode())
        return f"{name}.geojson"
    shapes = {"wkt": rows.geometry.to_wkt(rounding_precision=-1)} if rows.geometry.notna().any() else {}
    write_table(rows.assign(**shapes), folder / f"{name}.csv")
    return f"{name}.csv"
