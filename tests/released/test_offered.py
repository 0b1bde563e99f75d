"""Whatever a release offered is still there. Additions pass, and removals fail."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_bytes())


def lost(released, now):
    gone = {key: sorted(set(names) - set(now[key])) for key, names in released.items() if key in now}
    return {key: names for key, names in gone.items() if names} | dict.fromkeys(released.keys() - now.keys())


def test_flags_and_their_choices():
    assert lost(RELEASED["flags"], surface.flags()) == {}


@pytest.mark.parametrize("package", ["slp", "field"])
def test_public_names_and_signatures(package):
    objects = surface.public_objects()
    released = {name: then for name, then in RELEASED["names"].items() if name.startswith(package)}
    assert released.keys() - objects.keys() == set()
    for name, then in released.items():
        if then is not None:
            assert accepts_the_same_calls(then, surface.parameters(name, objects[name])), name


def accepts_the_same_calls(then, now):
    by_position = [[x.rstrip("=") for x in each if x.startswith("POSITIONAL")] for each in (then, now)]
    optional = [{x.split()[1][:-1] for x in each if x.endswith("=")} for each in (then, now)]
    required = [{x.split()[1] for x in each if x[-1] != "=" and x[:3] != "VAR"} for each in (then, now)]
    return (
        by_position[1][: len(by_position[0])] == by_position[0]
        and optional[0] <= optional[1]
        and required[1] <= required[0] <= required[1] | optional[1]
        and {x.split()[0] for x in then if x[:3] == "VAR"} <= {x.split()[0] for x in now}
    )


def test_output_files_columns_and_json_keys(stored, tmp_path):
    now = surface.run_every_command(stored / "town.osm", stored / "log.csv", tmp_path)
    assert lost(RELEASED["outputs"], now) == {}


def test_processing_ids(tmp_path, missing):
    now = surface.processing_ids(tmp_path)
    if now is None:
        missing("needs QGIS")
    assert lost(RELEASED["processing"], now) == {}
