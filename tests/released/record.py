"""Record a release: `PYTHONPATH=CHECKOUT python tests/released/record.py`, with CHECKOUT at its commit.

VERSION.zip holds files that the release wrote for the demo town, and VERSION.json lists what it offered.
Neither is ever edited.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

import fiona
import numpy as np
import pandas as pd
import surface
from surface import bluesite

import slp
from field.crew.feature_table import connect
from slp.inputs.demo import write_demo_town

HERE = Path(__file__).resolve().parent


def fill_in(record):
    """Record the first three sites as a crew would, and add a point. Return their serials by site id."""
    with fiona.open(record, layer="sites") as layer:
        rows = [(row.id, row.properties["site_id"]) for row in layer][:3]
        added = {
            "geometry": next(iter(layer)).geometry,
            "properties": dict.fromkeys(layer.schema["properties"]),
        }
    added["properties"] |= {"site_id": "SPARE", "notes": "Cabinet with power"}
    with fiona.open(record, "a", layer="sites") as layer:
        layer.write(added)
    serials = {site_id: f"BT-{100 + int(fid)}" for fid, site_id in rows}
    with connect(record) as database:
        database.executemany(
            "UPDATE sites SET status = 'installed', serial = ?, height_m = 4.5, date = '2025-03-03', "
            "notes = 'Søren has the key' WHERE site_id = ?",
            [(serial, site_id) for site_id, serial in serials.items()],
        )
    database.close()
    return serials


def write_log(path, segments, serials):
    """Write 40 trips in an hour on each segment, at about its planned time."""
    random, rows = np.random.default_rng(1), []
    for number, segment in enumerate(segments.itertuples()):
        for trip, start_s in enumerate(np.sort(random.uniform(0, 3600, 40))):
            end_s = start_s + segment.travel_time_s * random.lognormal(0, 0.05)
            for site, time_s in ((segment.from_site, start_s), (segment.to_site, end_s)):
                time = pd.Timestamp("2025-03-04 07:00") + pd.Timedelta(seconds=round(time_s))
                rows.append((serials.get(site, site), time, f"car-{number}-{trip}"))
    pd.DataFrame(rows, columns=["site_id", "time", "device"]).to_csv(path, index=False)


def write_stored_files():
    """Paths are relative, so that the files name no folder of this machine."""
    write_demo_town("town.osm")
    bluesite("network", "town.osm", "--out", "network")
    bluesite("plan", "town.osm", "--sensors", 6, "--out", "plan")
    options = json.loads(Path("plan/summary.json").read_bytes())["options"] | {"site_cost": 4200}
    lines = [f"{key} = {json.dumps(value)}" for key, value in options.items() if value is not None]
    Path("options.toml").write_text("\n".join(["format_version = 1", "[plan]", *lines, ""]))
    serials = fill_in(Path("plan/crew/as_built.gpkg"))
    write_log("log.csv", pd.read_csv("plan/segments.csv"), serials)
    bluesite("match", "log.csv", "--plan", "plan", "--out", "measured")


def record():
    with tempfile.TemporaryDirectory() as name:
        stored, results, plugin = (Path(name) / part for part in ("stored", "results", "plugin"))
        for folder in (stored, results, plugin):
            folder.mkdir()
        os.chdir(stored)
        write_stored_files()
        shutil.make_archive(str(HERE / slp.__version__), "zip")
        offered = {
            "flags": surface.flags(),
            "names": {name: surface.parameters(name, x) for name, x in surface.public_objects().items()},
            "outputs": surface.run_every_command(stored / "town.osm", stored / "log.csv", results),
            "processing": surface.processing_ids(plugin),
        }
        os.chdir(HERE)
    parts = (
        f"{json.dumps(kind)}: {{\n"
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in x.items())
        + "\n}"
        for kind, x in offered.items()
    )
    (HERE / f"{slp.__version__}.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    record()
