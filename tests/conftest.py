import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def missing():
    """Skip for want of data, QGIS or a browser; in CI, where all must be present, fail."""

    def give_up(reason):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return give_up


@pytest.fixture(scope="session")
def shared(missing):
    if not (SHARED / "data").is_dir():
        missing("needs the real data in ../shared, which is not part of the repository")
    return SHARED


@pytest.fixture(scope="session")
def town_map(tmp_path_factory):
    from slp.formats.roads.osm.demo_town import write_demo_town

    return write_demo_town(tmp_path_factory.mktemp("town") / "town.osm")


@pytest.fixture(scope="session")
def town_plan(town_map, tmp_path_factory):
    """The folder of a 10-sensor plan of the demo town. Copy it before you change it."""
    import slp

    out = tmp_path_factory.mktemp("town-plan")
    slp.plan(town_map, sensors=10).write(out)
    return out
