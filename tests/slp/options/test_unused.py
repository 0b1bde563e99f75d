"""Every option is obeyed or draws a warning. This works from the declarations, so it covers new options."""

import inspect
from dataclasses import replace

import pytest

import slp
from field.core.options import OptionGroup, options_of
from slp.options.groups import CHECK_GROUPS, GROUPS, NETWORK_GROUPS, Options
from slp.options.unused import unused_option_warnings
from slp.planning.loading import load_network
from tests.street_maps import crossroads, write_map

# These look at every option only to check, copy or record it.
BOOKKEEPING = {
    "options.py",
    "groups.py",
    "unused.py",
    "needs.py",
    "dataclasses.py",
    "stored_inputs.py",
    "<string>",
}
# The radio and the readers of files use an option only for some inputs, and warn of their own accord.
ELSEWHERE = {"Radio", "ReadOptions"}


@pytest.fixture(scope="module")
def road_map(tmp_path_factory):
    return write_map(tmp_path_factory.mktemp("map"), crossroads())


@pytest.fixture(scope="module")
def planned(road_map, tmp_path_factory):
    slp.plan(road_map, sensors=4).write(folder := tmp_path_factory.mktemp("plan"))
    return folder


@pytest.fixture
def read(monkeypatch):
    """The names of the options that the engine has looked at."""
    names = set()

    def noting(group, name):
        caller = inspect.currentframe().f_back.f_code
        if (
            caller.co_name != "__post_init__"
            and caller.co_filename.replace("\\", "/").split("/")[-1] not in BOOKKEEPING
        ):
            names.add(name)
        return object.__getattribute__(group, name)

    monkeypatch.setattr(OptionGroup, "__getattribute__", noting)
    return names


@pytest.mark.parametrize(
    ("command", "roads", "options"),
    [
        ("plan", "read", {}),
        ("plan", "read", {"model": "fewest"}),
        ("plan", "read", {"segments": "links"}),
        ("check", "read", {}),
        ("check", "stored", {}),
        ("check", "none", {}),
        ("sweep", "read", {}),
        ("compare", "read", {}),
        ("network", "read", {}),
    ],
)
def test_an_option_that_nothing_reads_draws_a_warning(
    road_map, planned, read, tmp_path, command, roads, options
):
    if command == "network":
        load_network(road_map)
    elif command == "check":
        sources = {"read": {"network": road_map}, "stored": {"plan": planned}, "none": {}}
        slp.check(planned / "sites.geojson", **sources[roads]).write(tmp_path)
    else:
        varied = {"vary": "sensors=2:3:1"} if command == "sweep" else {}
        getattr(slp, command)(road_map, **options, **varied).write(tmp_path)
    groups = {"network": NETWORK_GROUPS, "check": CHECK_GROUPS}.get(command, GROUPS)
    declared = [item for group in groups if group.__name__ not in ELSEWHERE for item in options_of(group)]
    unread = [item for item in declared if item.name not in read]
    assert len(unread) < len(declared)
    all_given = replace(Options.of(**options), given=frozenset(item.name for item in unread))
    said = " ".join(unused_option_warnings(all_given, command, roads)).replace(",", " ").split()
    assert [item.flag for item in unread if f"--{item.flag}" not in said] == []


def test_the_warning_reaches_the_summary_even_for_a_default_value(road_map):
    warnings = slp.plan(road_map, sensors=2, min_cov=0, days="all").summary["warnings"]
    assert [warning.split()[0] for warning in warnings] == ["--min-cov", "--days"]
