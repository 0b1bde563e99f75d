"""Read a network in the TNTP format of the Transportation Networks for Research collection."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.layers.read_layer import parse_crs, read_layer
from slp.formats.roads.models import common as model
from slp.formats.tables.columns import listed
from slp.formats.tables.decoding import text_blocks
from slp.formats.tables.read_table import MAX_TABLE_BYTES, table_of
from slp.graph import Demand, Floats, Ints, Network, Provenance
from slp.options.reading import ReadOptions

_PART = re.compile(r"(?i)(.*?)[_.-]?(net|network|nodes?|trips|flows?)\.(tntp|txt|geojson)(?:\.txt|\.gz)?")
_NET_COLUMNS = ("from", "to", "capacity", "length", "time", "factor", "power", "speed", "toll", "type")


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

    def numbers(self, least: int, most: int) -> tuple[Floats, Ints]:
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
            if len(values) < least or not all(abs(value) < 1e15 for value in values):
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
    rows, lines = net.numbers(5, len(_NET_COLUMNS))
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
            "free_time_s": given["time"] * 60,
            "bpr_factor": given["factor"],
            "bpr_power": given["power"],
        },
        geometry=model.straight_lines(xy, start, end),
    )
    nodes, links = model.in_metres(nodes, links, crs)
    notes = ["Free-flow times were read as minutes, and trips and capacities as vehicles per hour."]
    notes += _set_lengths(links, given, net)
    notes += _set_flows_and_tolls(links, given, net, files.get("flo"), options)
    demand = _demand(_read_text(files["tri"], options), index) if "tri" in files else None
    missing = (
        () if "nod" in files else (f"{net.path.name} has no node file beside it, so nothing can be drawn.",)
    )
    folder = net.path.resolve().parent
    title = Provenance(title=folder.name, notes=tuple(notes), warnings=missing)
    network = model.with_two_way_marked(Network(nodes, links, demand, provenance=title))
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


def _set_lengths(links: GeoDataFrame, given: pd.DataFrame, net: _Text) -> list[str]:
    stated = re.search(r"(?i)length\s*\((\w+)\)", net.comments)
    unit = model.length_unit(stated[1]) if stated else None
    if links.crs is not None:
        links["length_m"] = shapely.length(links.geometry.to_numpy())
        unit = unit or model.fitting_unit(given["length"].to_numpy(), links["length_m"].to_numpy())
    if unit is None:
        return ["The unit of length is not stated, so the file's lengths were not used."]
    length_m = given["length"] * model.METRES_PER[unit]
    speed_kph = 3.6 * length_m / links["free_time_s"]
    links["speed_kph"] = speed_kph.where(speed_kph.between(3, 200))
    if links.crs is None:
        links["length_m"] = length_m
    return [f"Lengths were read as {model.UNIT_NAMES[unit]}."]


def _set_flows_and_tolls(
    links: GeoDataFrame, given: pd.DataFrame, net: _Text, path: Path | None, options: ReadOptions
) -> list[str]:
    notes, charged = [], given[["length", "toll"]].to_numpy()
    weights = np.array([net.tag("DISTANCE FACTOR", np.nan), net.tag("TOLL FACTOR", np.nan)])
    if path is not None:
        volume, cost = _published(_read_text(path, options), given)
        load = (volume / links["capacity_vph"]).fillna(0)
        minutes = (given["time"] * (1 + given["factor"] * load ** given["power"])).to_numpy()
        links["volume_vph"], links["volume_source"] = volume, "modelled"
        links["travel_time_s"], links["travel_time_source"] = minutes * 60, "modelled"
        notes.append(f"Volumes are the published equilibrium flows in {path.name}: modelled, not counted.")
        # Some networks add distance and tolls to the cost, and say so only in their published costs.
        if np.isfinite(extra := cost - minutes).all():
            fitted = np.linalg.lstsq(charged, extra, rcond=None)[0].round(6).clip(0)
            if np.allclose(charged @ fitted, extra, atol=1e-3):
                weights = np.where(np.isnan(weights), fitted, weights)
    chosen = np.array([options.distance_weight, options.toll_weight], dtype=float)
    weights = np.nan_to_num(np.where(np.isnan(chosen), weights, chosen))
    links["toll_s"] = (charged @ weights * 60).clip(0)
    if weights.any():
        notes.append(
            f"Route choice adds {weights[0]:g} minutes per unit of length and {weights[1]:g} per toll."
        )
    return notes


def _published(flows: _Text, given: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return each link's volume and cost. Parallel links are paired in the order of the files."""
    rows, lines = flows.numbers(3, 4)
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
