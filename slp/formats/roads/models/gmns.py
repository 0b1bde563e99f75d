"""Read a network in the General Modeling Network Specification, with this product's extra columns."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.layers.features import wkt_geometry
from slp.formats.layers.read_layer import parse_crs
from slp.formats.roads.class_codes import MEANINGS, NOT_A_ROAD, RAMP, class_of, code_meanings
from slp.formats.roads.models import common as model
from slp.formats.roads.models import gmns_access, gmns_trips, gmns_units, saved_network
from slp.formats.tables.columns import Table, listed
from slp.formats.tables.read_table import read_table
from slp.graph import SOURCES, Flags, Floats, Ints, Network, Provenance
from slp.options.reading import ReadOptions

_PARTS = ("node", "link", "geometry", "config", "demand", "route", "movement", "use_group")
# A shapefile cuts these names to ten letters.
_LONG_NAMES = (
    "from_node_id", "facility_type", "link_type_name", "geometry_id", "allowed_uses", "dataset_name",
    "long_length", "link_sequence", "own_carriageway", "free_time_s", "volume_source", "prediction_error",
)  # fmt: skip
_HEADERS = (
    "node_id", "x_coord", "y_coord", "link_id", "from_node_id", "to_node_id", "directed", "geometry_id",
    "geometry", "dataset_name", "crs", "long_length", *gmns_trips.HEADERS, *gmns_access.HEADERS,
)  # fmt: skip
_OWN_AMOUNTS = (
    "free_time_s", "toll_s", "travel_time_s", "cov", "flow_cov", "prediction_error", "volume_low_vph",
    "volume_high_vph",
)  # fmt: skip
_CLASS_COLUMNS = ("facility_type", "link_type_name", "link_type")
# Other kinds that are no street, such as service roads, may still carry a model's trips.
_NO_CARS = r"trail|foot|path\b|pedestrian|walk|cycle|bike|stair|steps|bridle|rail|busway"


def is_gmns(path: Path) -> bool:
    """Return whether the path is a GMNS folder, one of its tables, or a network.gpkg of ours."""
    files = _files(path)
    if path.is_dir():
        return "link" in files or "node" in files
    return (path in files.values() and {"link", "node"} <= set(files)) or saved_network.is_package(path)


def _files(path: Path) -> dict[str, Path]:
    folder = path if path.is_dir() else path.parent
    items = (
        sorted(folder.iterdir(), key=lambda item: (item.suffix.lower() == ".csv", item))
        if folder.is_dir()
        else []
    )
    endings = [plural + suffix for plural in ("", "s") for suffix in (".csv", ".csv.gz", ".xlsx")]
    return {
        part: item
        for item in items
        for part in _PARTS
        if item.name.lower() in [part + end for end in endings]
    }


def read_gmns(path: Path, options: ReadOptions) -> Network:
    """Return the network as given, with its demand and routes. What the tables do not say stays unknown."""
    path = Path(path)
    folder, files = path if path.is_dir() else path.parent, _files(path)
    from_package = path.is_file() and saved_network.is_package(path)
    if from_package:
        files = {part: file for part, file in files.items() if part in ("demand", "route")}
    tables = {part: _read_table(file, options) for part, file in files.items()}
    if from_package:
        tables |= saved_network.package_tables(path, options)
    for part in ("node", "link"):
        if part not in tables or not len(tables[part]):
            raise InputError(
                f"{folder} has no {part}s: a GMNS network needs rows in both node.csv and link.csv."
            )
    config = _config(tables.get("config"))
    ours = saved_network.is_ours(config, folder)
    if not ours:
        tables = {part: _without_nan(table) for part, table in tables.items()}
        config = _config(tables.get("config"))
    stated_crs = (
        config.get("crs") and not options.crs and parse_crs(config["crs"], f"The crs in {folder}/config.csv")
    )
    crs = parse_crs(options.crs) if options.crs else stated_crs or None

    nodes, table = _nodes(tables["node"]), tables["link"]
    links = _links(table, nodes, tables, options)
    if not (ours and stated_crs and crs is not None and crs.is_projected):
        nodes, links = model.in_metres(nodes, links, crs)
    else:
        nodes, links = nodes.set_crs(crs), links.set_crs(crs)
    length_unit = gmns_units.set_lengths(links, table, config.get("long_length", ""), ours)
    notes = gmns_units.set_speeds(links, table, options.speed_unit or config.get("speed", ""), length_unit)
    links, two_way = _both_directions(links, table, notes)
    closed = links.pop("closed").to_numpy(bool)
    provenance = Provenance(title=config.get("dataset_name") or folder.resolve().name)
    network = Network(nodes, links, provenance=provenance)
    network = gmns_trips.with_trips(network, tables, two_way, closed, ours)
    if len(tables.get("movement", ())):
        banned = gmns_access.banned_turns(network, tables["movement"], tables.get("use_group"), edited=ours)
        network = replace(network, banned_turns=banned)
    network = model.without_links(network, closed, "not for cars")
    if ours:
        network = gmns_units.with_possible_speeds(network, table)
        network = saved_network.with_saved_parts(network, path if from_package else folder)
    else:
        network = model.with_two_way_marked(_with_connectors(network, tables["node"]))
        network = _noting_unknown_classes(gmns_units.with_possible_speeds(network, table), table)
        network = network.noting(
            readings=tuple(one for each in tables.values() for one in each.source.readings)
        )
        if (network.links["volume_source"] == "measured").any():
            notes.append("Volumes in link.csv are taken as given, per hour, and labelled as measured.")
    network = replace(network, links=network.links.drop(columns="facility_type"))
    warnings = tuple(warning for each in tables.values() for warning in each.warnings)
    return model.noting_no_crs(network.noting(*notes, warnings=warnings), folder.resolve())


def _read_table(path: Path, options: ReadOptions) -> Table:
    """Return a table, with the names that a shapefile cut made whole again."""
    table = read_table(path, options, expect=_HEADERS)
    whole = {name[:10]: name for name in _LONG_NAMES if name not in map(str.lower, table.columns)}
    return replace(table, cells={whole.get(name.lower(), name): cells for name, cells in table.cells.items()})


def _without_nan(table: Table) -> Table:
    """Empty the cells that say NaN, which is GMNS's word for a missing value."""
    missing = pa.array(["NaN", "nan"])
    cells = {name: pc.if_else(pc.is_in(cells, missing), "", cells) for name, cells in table.cells.items()}
    return replace(table, cells=cells)


def _config(table: Table | None) -> dict[str, str]:
    if table is None or not len(table):
        return {}
    names = ("dataset_name", "crs", "long_length", "speed", saved_network.VERSION_COLUMN)
    return {name: table.ids(column, required=False)[0] for name in names if (column := table.find(name))}


def _nodes(table: Table) -> GeoDataFrame:
    xy = [
        table.numbers(table.need(*names), required=True, low=-1e9, high=1e9)
        for names in (("x_coord", "x", "lon", "longitude"), ("y_coord", "y", "lat", "latitude"))
    ]
    centroid = table.text(table.find("node_type")).str.contains("(?i)centroid").to_numpy(bool)
    through = table.flags(table.find("through"), True)
    columns = {
        "node_id": table.ids(table.need("node_id"), unique=True),
        "cost": table.numbers(table.find("cost"), low=0, high=1e15),
        "signal": table.text(table.find("ctrl_type")).str.lower().str.startswith("signal").to_numpy(bool),
        "centroid": centroid,
        "through": through if table.find("through") else ~centroid,
    }
    return GeoDataFrame(columns, geometry=shapely.points(*xy))


def _classes(table: Table, options: ReadOptions) -> tuple[pd.Series, pd.Series, Flags]:
    """Return each link's label and its meaning, from the column that is best understood, and the paths."""
    told = code_meanings(options.class_values, "--class-values", (*MEANINGS, "connector"))
    if options.class_field:
        columns = [table.need(options.class_field, remedy="check --class-field")]
    else:
        columns = [column for name in _CLASS_COLUMNS if (column := table.find(name))]
    found = []
    for column in columns or [None]:  # type: ignore[list-item]
        label = table.text(column).str.lower()
        found.append((column, label, label.map({one: class_of(one) for one in label.unique()} | told)))
    column, label, meaning = max(found, key=lambda one: (one[1].isin(list(told)).any(), (one[2] != "").sum()))
    if column:
        table.explain(column, "road class", (meaning != "").to_numpy(bool))
    no_cars = (meaning == NOT_A_ROAD) & (label.isin(list(told)) | label.str.contains(_NO_CARS))
    if uses := table.find("allowed_uses"):
        no_cars &= table.is_blank(uses) | label.isin(list(told))
    if column and no_cars.any():
        table.explain(column, "not a road: left out", no_cars.to_numpy(bool))
    return label, meaning, no_cars.to_numpy(bool)


def _links(table: Table, nodes: GeoDataFrame, tables: dict[str, Table], options: ReadOptions) -> GeoDataFrame:
    def amount(*names: str) -> Floats:
        return table.numbers(table.find(*names), low=0, high=1e15)

    def above_zero(*names: str) -> Floats:
        values = amount(*names)
        return np.where(values > 0, values, np.nan)

    start, end = (
        gmns_trips.node_rows(table, table.need(name), nodes) for name in ("from_node_id", "to_node_id")
    )
    kind, meaning, is_path = _classes(table, options)
    lanes = above_zero("lanes")
    volume_column = (
        table.need(options.volume_field, remedy="check --volume-field") if options.volume_field else "volume"
    )
    columns = {
        "link_id": table.ids(table.need("link_id"), unique=True),
        "from_node": start,
        "to_node": end,
        "name": table.text(table.find("name")),
        "ref": table.text(table.find("ref")),
        "facility_type": kind,
        "closed": is_path | gmns_access.closed_to_cars(table, tables.get("use_group")),
        "road_class": meaning.replace({RAMP: "", NOT_A_ROAD: "local"}),
        "ramp": table.flags(table.find("ramp"), False) | (meaning == RAMP) | kind.str.endswith("_link"),
        **{name: table.flags(table.find(name), False) for name in ("roundabout", "bridge", "tunnel")},
        "oneway": table.flags(table.find("own_carriageway"), True),
        "level": table.numbers(table.find("level"), low=-99, high=99),
        "lanes": lanes,
        "speed_kph": above_zero("free_speed"),
        "length_m": amount("length"),
        "capacity_vph": above_zero("capacity") * np.nan_to_num(lanes, nan=1),  # GMNS gives it per lane
        "match_rate": table.numbers(table.find("match_rate"), low=0, high=1),
        "bpr_factor": amount("bpr_factor", "vdf_alpha"),
        "bpr_power": amount("bpr_power", "vdf_beta"),
        "volume_vph": amount(volume_column, "volume_vph")
        * (options.peak_share if options.volume_unit == "daily" else 1),
        **{name: amount(name) for name in _OWN_AMOUNTS},
    }
    for value, name in (
        ("volume_vph", "volume_source"),
        ("cov", "cov_source"),
        ("travel_time_s", "travel_time_source"),
    ):
        source = table.text(column := table.find(name)).str.lower()
        if column:
            table.refuse(
                ~source.isin(["", *SOURCES]).to_numpy(bool),
                column,
                f"is not one of {', '.join(SOURCES)}: write one",
            )
        columns[name] = source.replace("", "measured").where(~np.isnan(columns[value]), "")
    for name, value, understood_as in (
        ("lanes", "lanes", "lanes"),
        ("capacity", "capacity_vph", "vehicles per hour and lane"),
        (volume_column, "volume_vph", f"vehicles per {'day' if options.volume_unit == 'daily' else 'hour'}"),
    ):
        if (column := table.find(name)) and (known := ~np.isnan(columns[value])).any():
            table.explain(column, understood_as, known)
    geometry = _geometry(table, tables.get("geometry"), nodes.get_coordinates().to_numpy(), start, end)
    return GeoDataFrame(columns, geometry=geometry)


def _geometry(table: Table, shapes: Table | None, xy: Floats, start: Ints, end: Ints) -> Any:
    """Return each link's line, drawn from its first node to its last whatever `dir_flag` says."""
    lines = model.straight_lines(xy, start, end)
    drawn = (
        wkt_geometry(table, column)
        if (column := table.find("geometry", "wkt"))
        else np.full(len(table), None)
    )
    if shapes is not None and (column := table.find("geometry_id")):
        known = pd.Index(shapes.ids(shapes.need("geometry_id"), unique=True))
        listed = np.append(wkt_geometry(shapes, shapes.need("geometry")), np.full(1, None))
        drawn = np.where(
            shapely.is_missing(drawn), listed[known.get_indexer(table.ids(column, required=False))], drawn
        )
    is_line = np.isin(shapely.get_type_id(drawn), (1, 5))
    rows = np.flatnonzero(is_line & (shapely.get_num_coordinates(drawn) > 1))
    if not len(rows):
        return lines
    points, owner = shapely.get_coordinates(drawn[rows], return_index=True)
    first, last = (
        np.searchsorted(owner, np.arange(len(rows))),
        np.searchsorted(owner, np.arange(len(rows)), "right") - 1,
    )
    begin, finish = xy[start[rows]], xy[end[rows]]

    def miss(one: Floats, other: Floats) -> Floats:
        return np.hypot(*(points[first] - one).T) + np.hypot(*(points[last] - other).T)

    backward = miss(finish, begin) < miss(begin, finish)
    points[first] = np.where(backward[:, None], finish, begin)
    points[last] = np.where(backward[:, None], begin, finish)
    shaped = shapely.linestrings(points, indices=owner)
    lines[rows] = np.where(backward, shapely.reverse(shaped), shaped)
    return lines


def _both_directions(links: GeoDataFrame, table: Table, notes: list[str]) -> tuple[GeoDataFrame, Flags]:
    """Return the links with the reverse of each undirected one appended, and which those are."""
    column = table.find("directed")
    two_way = ~table.flags(column, True)
    if column is None or table.is_blank(column).any():
        notes.append("Links with nothing in the column directed were read as one direction each.")
    if not two_way.any():
        return links, two_way
    table.explain(table.need("directed"), "two-way", two_way)
    notes.append("Each undirected link became two, with half of its volume in each direction.")
    links.loc[two_way, "volume_vph"] /= 2
    links.loc[two_way, "oneway"] = False
    back = links[two_way].rename(columns={"from_node": "to_node", "to_node": "from_node"})
    back = back.assign(link_id=back["link_id"] + gmns_access.REVERSE_SUFFIX, geometry=back.geometry.reverse())
    return pd.concat([links, back], ignore_index=True), two_way


def _noting_unknown_classes(network: Network, table: Table) -> Network:
    roads = network.links[network.links["road_class"] != "connector"]
    unknown = (roads["road_class"] == "") & ~roads["ramp"] & (roads["facility_type"] != "")
    if unknown.sum() <= len(roads) / 2:
        return network
    caution = (
        f"Road classes were guessed, as the link types in {table.path.name} are not understood "
        f"({listed(sorted(roads['facility_type'][unknown].unique()))}): explain them with --class-values."
    )
    return network.noting(cautions=(caution,))


def _with_connectors(network: Network, node_table: Table) -> Network:
    """Mark zone connectors and centroids, which many networks show only through their demand."""
    nodes, links = network.nodes.copy(), network.links.copy()
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    marked = nodes["centroid"].to_numpy()
    column = node_table.find("zone_id")
    is_zone = (
        (nodes["node_id"] == node_table.ids(column, required=False)).to_numpy(bool) if column else marked
    )
    if network.demand is not None:
        is_zone = is_zone | np.isin(nodes.index, [network.demand.origin, network.demand.destination])
    connector = marked[start] | marked[end] | (links["road_class"] == "connector").to_numpy()
    unknown = ((links["road_class"] == "") & ~links["ramp"] & (links["facility_type"] != "")).to_numpy()
    by_type = unknown & model.connectors_by_type(links["facility_type"], start, end, is_zone) & ~connector
    connector = connector | by_type
    links.loc[connector, "road_class"] = "connector"
    found = model.only_on(connector, start, end, len(nodes))
    nodes["centroid"] = marked | found
    if node_table.find("through") is None:
        nodes["through"] = ~nodes["centroid"]
    network = replace(network, nodes=nodes, links=links)
    if by_type.any():
        kinds = ", ".join(links["facility_type"][by_type].unique())
        return network.noting(
            f"{by_type.sum():,} links of type {kinds} only join zones to roads: read as connectors."
        )
    return network
