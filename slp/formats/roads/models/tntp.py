"""Read a network in the TNTP format of the Transportation Networks for Research collection."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.layers.read_layer import parse_crs, read_layer
from slp.formats.roads.models import common as model
from slp.formats.roads.models.tntp_units import set_units
from slp.formats.tables.columns import listed
from slp.formats.tables.decoding import text_blocks
from slp.formats.tables.read_table import MAX_TABLE_BYTES, table_of
from slp.graph import Demand, Floats, Ints, Network, Reading
from slp.options.reading import ReadOptions

_PART = re.compile(r"(?i)(.*?)[_.-]?(net|network|nodes?|trips|flows?)\.(tntp|txt|geojson)(?:\.txt|\.gz)?")
_NET_COLUMNS = ("from", "to", "capacity", "length", "time", "factor", "power", "speed", "toll", "type")
_UNLIMITED_VPH = 999_999  # as the collection writes a connector's capacity


@dataclass(frozen=True)
class _Text:
    """A file's metadata tags, its comment lines, and its other lines by line number."""

    path: Path
    tags: dict[str, str]
    comments: str
    lines: dict[int, str]

    def tag(self, name: str, default: float) -> float:
        try:
            value = float(self.tags.get(name, default))
        except ValueError:
            value = -1
        if value < 0 or value == np.inf:
            raise InputError(f"{self.path}: <{name}> is not a number of zero or more; write one.")
        return value

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}.")

    def numbers(self, least: int, most: int, may_be_inf: tuple[int, ...] = ()) -> tuple[Floats, Ints]:
        """Return the rows of numbers, padded with NaN, and their line numbers."""
        rows, at = [], []
        for position, (line, text) in enumerate(self.lines.items()):
            words = text.replace(";", " ").replace(":", " ").split()[:most]
            if not words or (position == 0 and words[0][0].isalpha()):
                continue
            try:
                values = [float(word) for word in words]
            except ValueError:
                values = []
            finite = [value for at, value in enumerate(values) if value != np.inf or at not in may_be_inf]
            if np.inf in map(abs, finite):
                raise self.error(line, "inf can only be a link's capacity, length or cost; write a number")
            if len(values) < least or not all(abs(value) < 1e15 for value in finite):
                raise self.error(line, f"it needs {least} numbers with spaces or tabs between them; mend it")
            rows.append(values + [np.nan] * (most - len(values)))
            at.append(line)
        if not rows:
            raise InputError(f"{self.path} has no rows: copy it again.")
        return np.array(rows), np.array(at)


def is_tntp(path: Path) -> bool:
    """Return whether the path is a folder with a TNTP network, or one of its files."""
    if path.is_dir():
        return any(_is_net_file(item) for item in path.iterdir())
    return path.suffix.lower() == ".tntp" or _is_net_file(path)


def _is_net_file(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() not in (".tntp", ".txt", ".net", ".dat", ""):
        return False
    named = _PART.fullmatch(path.name)
    if named and path.suffix.lower() == ".tntp":
        return named[2].lower().startswith("net")
    with path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"").upper()
    return (
        b"<FIRST THRU NODE>" in start
        and b"ORIGIN " not in start
        and not (named and "flow" in named[2].lower())
    )


def read_tntp(path: Path, options: ReadOptions) -> Network:
    """Return the network with its trips and its published flows, where those files are beside it."""
    files = _files(Path(path))
    net = _read_text(files["net"], options)
    rows, lines = net.numbers(5, len(_NET_COLUMNS), may_be_inf=(2, 3, 4, 7, 8))
    given = pd.DataFrame(rows, columns=list(_NET_COLUMNS)).fillna(
        {"factor": 0.15, "power": 4, "toll": 0, "type": 0}
    )
    if len(given) < net.tag("NUMBER OF LINKS", 0):
        raise InputError(
            f"{net.path} has {len(given):,} of its {net.tags['NUMBER OF LINKS']} links: copy it again, or "
            "correct <NUMBER OF LINKS>."
        )
    if (wrong := (rows[:, :7] < 0).any(axis=1) | (rows[:, :2] % 1 != 0).any(axis=1)).any():
        raise net.error(lines[wrong][0], "a value is negative, or a node is not a whole number; mend it")

    closed = np.isinf(given[["length", "time", "toll"]]).any(axis=1).to_numpy()
    given = given.replace({"capacity": {np.inf: _UNLIMITED_VPH}}).replace(np.inf, np.nan)

    numbers, xy, crs = _nodes(files.get("nod"), np.unique(rows[:, :2]), options)
    index = pd.Index(numbers)
    start, end = index.get_indexer(given["from"]), index.get_indexer(given["to"])
    through = numbers >= net.tag("FIRST THRU NODE", 1)
    is_zone = numbers <= net.tag("NUMBER OF ZONES", 0)
    connector = ~through[start] | ~through[end] | model.connectors_by_type(given["type"], start, end, is_zone)
    centroid = ~through | (is_zone & model.only_on(connector, start, end, len(numbers)))
    nodes = GeoDataFrame(
        {"node_id": numbers.astype(np.int64).astype(str), "centroid": centroid, "through": through},
        geometry=shapely.points(xy),
    )
    links = GeoDataFrame(
        {
            "link_id": np.arange(1, len(given) + 1).astype(str),
            "from_node": start,
            "to_node": end,
            "road_class": np.where(connector, "connector", ""),
            "capacity_vph": given["capacity"].where(given["capacity"] > 0),
            "bpr_factor": given["factor"],
            "bpr_power": given["power"],
        },
        geometry=model.straight_lines(xy, start, end),
    )
    nodes, links = model.in_metres(nodes, links, crs)
    provenance, unit_s = set_units(links, given["length"], given["time"], net.path, net.comments, options)
    notes = _set_flows_and_tolls(links, given, net, files.get("flo"), unit_s, options)
    demand = _demand(_read_text(files["tri"], options), index) if "tri" in files else None
    if "nod" not in files:
        warning = f"{net.path.name} has no node file beside it, so nothing can be drawn."
        provenance = provenance.adding(warnings=(warning,))
    readings = [Reading(net.path.name, "capacity", "vehicles per hour", f"{len(given):,} links")]
    if closed.any():
        readings.append(Reading(net.path.name, "inf", "closed: left out", f"{closed.sum():,} links"))
    if demand is not None:
        pairs = f"{len(demand.origin):,} pairs of zones"
        readings.append(Reading(files["tri"].name, "trips", "vehicles per hour", pairs))
    folder = net.path.resolve().parent
    provenance = replace(provenance, title=folder.name).adding(*notes, readings=tuple(readings))
    network = Network(nodes, links, demand, provenance=provenance)
    network = model.with_two_way_marked(model.without_links(network, closed, "closed by a cost of inf"))
    return model.noting_no_crs(network, folder)


def _files(path: Path) -> dict[str, Path]:
    """Return the network's files by the first three letters of their part: net, nod, tri and flo."""
    if not path.exists():
        raise InputError(f"{path} does not exist: check the path.")
    beside = sorted((path if path.is_dir() else path.parent).iterdir())
    nets = [item for item in beside if _is_net_file(item)]

    def stem(item: Path) -> str:
        return (named[1] if (named := _PART.fullmatch(item.name)) else item.stem).lower()

    chosen = nets if path.is_dir() or len(nets) < 2 else [net for net in nets if stem(net) == stem(path)]
    if len(chosen) != 1:
        found = f"several networks ({listed(net.name for net in nets)})" if nets else "no NAME_net.tntp file"
        raise InputError(f"The folder of {path} has {found}: give the NAME_net.tntp file of the one to plan.")
    files = {"net": chosen[0]}
    # Files with the network's own stem come last, and so win; then TNTP text wins over GeoJSON.
    for item in sorted(beside, key=lambda item: (stem(item) == stem(chosen[0]), item.suffix != ".geojson")):
        named = _PART.fullmatch(item.name)
        if named and item not in nets and (len(nets) == 1 or stem(item) == stem(chosen[0])):
            files[named[2][:3].lower()] = item
    return {**files, "net": chosen[0]}


def _read_text(path: Path, options: ReadOptions) -> _Text:
    tags, comments, lines = {}, [], {}
    text = "".join(text_blocks(path, options.encoding, MAX_TABLE_BYTES, [], lines=False))
    for number, line in enumerate(text.split("\n"), 1):
        content, _, comment = line.strip().partition("~")
        comments.append(comment)
        if content.startswith("<"):
            name, _, value = content[1:].partition(">")
            tags[name.strip().upper()] = value.strip()
        elif content:
            lines[number] = content
    return _Text(path, tags, " ".join(comments), lines)


def _nodes(path: Path | None, used: Floats, options: ReadOptions) -> tuple[Floats, Floats, Any]:
    """Return node numbers, their coordinates and the CRS."""
    crs = parse_crs(options.crs) if options.crs else None
    if path is None:
        return used, np.zeros((len(used), 2)), None
    if path.suffix.lower() == ".geojson":
        points = read_layer(path, options, ["point"]).features
        table = table_of(points, path)
        numbers = table.numbers(table.need("id", "node", "node_id"), required=True)
        rows, crs = np.column_stack([numbers, points.bounds.to_numpy()[:, :2]]), crs or points.crs
        rows = rows[~np.isnan(rows).any(axis=1)]
    else:
        rows, _ = _read_text(path, options).numbers(3, 3)
    if len(lacking := np.setdiff1d(used, rows[:, 0])):
        raise InputError(f"{path} lacks node {listed(lacking.astype(np.int64))}: add what is missing.")
    numbers, first, counts = np.unique(rows[:, 0], return_index=True, return_counts=True)
    if (wrong := (counts > 1) | (numbers % 1 != 0)).any():
        raise InputError(f"{path} has node {numbers[wrong][0]:g} twice or as a fraction: mend it.")
    return numbers, rows[first, 1:], crs


def _set_flows_and_tolls(
    links: GeoDataFrame,
    given: pd.DataFrame,
    net: _Text,
    path: Path | None,
    unit_s: float,
    options: ReadOptions,
) -> list[str]:
    """Return notes. The file's costs and weights are in its unit of time, which is `unit_s` seconds."""
    notes, charged = [], given[["length", "toll"]].fillna(0).to_numpy()
    weights = np.array([net.tag("DISTANCE FACTOR", np.nan), net.tag("TOLL FACTOR", np.nan)])
    if path is not None:
        volume, cost = _published(_read_text(path, options), given)
        load = (volume / links["capacity_vph"]).fillna(0)
        time = (given["time"] * (1 + given["factor"] * load ** given["power"])).to_numpy()
        links["volume_vph"], links["volume_source"] = volume, "modelled"
        links["travel_time_s"], links["travel_time_source"] = time * unit_s, "modelled"
        notes.append(f"Volumes are the published equilibrium flows in {path.name}: modelled, not counted.")
        # Some networks add distance and tolls to the cost, and say so only in their published costs.
        is_open = np.isfinite(time) & (cost != np.inf)
        if is_open.any() and np.isfinite(extra := (cost - time)[is_open]).all():
            fitted = np.linalg.lstsq(charged[is_open], extra, rcond=None)[0].round(6).clip(0)
            if np.allclose(charged[is_open] @ fitted, extra, atol=1e-3):
                weights = np.where(np.isnan(weights), fitted, weights)
    chosen = np.array([options.distance_weight, options.toll_weight], dtype=float)
    weights = np.nan_to_num(np.where(np.isnan(chosen), weights * (unit_s / 60), chosen))
    links["toll_s"] = (charged @ weights * 60).clip(0)
    if weights.any():
        notes.append(
            f"Route choice adds {weights[0]:g} minutes per unit of length and {weights[1]:g} per toll."
        )
    return notes


def _published(flows: _Text, given: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return each link's volume and cost. Parallel links are paired in the order of the files."""
    rows, lines = flows.numbers(3, 4, may_be_inf=(3,))
    if (rows[:, 2] < 0).any():
        raise flows.error(lines[rows[:, 2] < 0][0], "the volume is negative; mend it")
    published = pd.DataFrame(rows, columns=["from", "to", "volume", "cost"])
    keys = [
        pd.MultiIndex.from_arrays([frame["from"], frame["to"], frame.groupby(["from", "to"]).cumcount()])
        for frame in (published, given)
    ]
    at = keys[0].get_indexer(keys[1])
    if (at < 0).any():
        start, end, _ = keys[1][int(np.argmin(at))]
        raise InputError(
            f"{flows.path} has no flow from node {start:g} to {end:g}: add it, or remove the file."
        )
    return rows[at, 2], rows[at, 3]


def _demand(trips: _Text, nodes: pd.Index) -> Demand:
    origin, rows, lines = np.nan, [], []
    for line, text in trips.lines.items():
        heading = text[:6].lower() == "origin"
        words = text[6 * heading :].replace(":", " ").replace(";", " ").split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = [np.nan]
        if heading:
            origin, values = (values[0], values[1:]) if values else (np.nan, [])
        if len(values) != 2 * text.count(":") or np.isnan(origin):
            raise trips.error(line, "it is neither like 'Origin 1' nor like '2 : 100.0;' after one; mend it")
        rows += [(origin, *pair) for pair in zip(values[::2], values[1::2], strict=True)]
        lines += [line] * (len(values) // 2)
    if not rows:
        raise InputError(f"{trips.path} has no trips: copy it again, or remove it.")
    table = np.array(rows)
    start, end, volume = nodes.get_indexer(table[:, 0]), nodes.get_indexer(table[:, 1]), table[:, 2]
    wrong = ~((volume >= 0) & (volume < 1e15)) | (((start < 0) | (end < 0)) & (volume > 0))
    if wrong.any():
        raise trips.error(
            lines[int(np.argmax(wrong))], "a zone is not a node, or its trips are negative; mend it"
        )
    if volume.sum() < 0.999 * trips.tag("TOTAL OD FLOW", 0) - 1:
        raise InputError(
            f"{trips.path} has {volume.sum():,.0f} of its {trips.tag('TOTAL OD FLOW', 0):,.0f} trips: "
            "copy it again, or correct <TOTAL OD FLOW>."
        )
    return model.demand_between(start, end, volume)
