"""The planner's rules for sites: existing, required, forbidden, and a minimum for each district."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from slp.errors import InputError
from slp.formats.tables.columns import listed
from slp.graph import Flags, Ints, Network
from slp.optimize.problem import Ragged, Sites, flags
from slp.options.groups import Options
from slp.planning.candidates.marks import Marks, read_marks
from slp.planning.candidates.sites import corridor_sites, node_sites, own_sites, with_user_costs
from slp.planning.scope import Scope

MINIMUM_COLUMNS = ("minimum", "min_sensors", "min_sites", "sensors", "min")
# In link mode a point means the nearest node, if that is no farther off than this.
NODE_REACH_M = 300.0


@dataclass(frozen=True)
class Candidates:
    """The sites to choose from, as a table and as the optimiser sees them."""

    table: GeoDataFrame
    sites: Sites
    warnings: tuple[str, ...]


def find_candidates(network: Network, scope: Scope, options: Options) -> Candidates:
    """Return the network's candidate sites under the planner's rules."""
    siting, on_links = options.siting, options.siting.segments == "links"
    paths = {name: getattr(siting, name) for name in ("existing", "required", "forbidden", "districts")}
    given = {name: read_marks(path, network, options) for name, path in paths.items() if path is not None}
    fixed: dict[str, Marks] = {name: given[name] for name in ("existing", "required") if name in given}
    if "required" in fixed:
        fixed["required"] = fixed["required"].where(~fixed["required"].is_area)
    table = (
        _at_nodes(network, options, fixed) if on_links else _along_corridors(network, scope, options, fixed)
    )
    table, warnings = with_user_costs(table, network, options)
    warnings += tuple(warning for marks in given.values() for warning in marks.warnings)
    forbidden = np.zeros(len(table), bool)
    if marks := given.get("forbidden"):
        reach_m = NODE_REACH_M if on_links else options.radio.radius_m
        row, site = marks.matches(table, network, reach_m, nearest_only=on_links)
        forbidden = flags(site, len(table))
        warnings += marks.unmatched(row)
    existing, required = table["existing"].to_numpy(), table.pop("required").to_numpy()
    forbidden |= ~scope.contains(table.geometry.to_numpy()) & ~required
    sites = Sites(
        cost=table["cost"].to_numpy(),
        existing=existing,
        required=required & ~existing,
        forbidden=forbidden & ~existing,
        conflicts=None if on_links else _too_close(table, existing | required, options.radio.radius_m),
        **districts_of(given, table, network, options),
    )
    return Candidates(table, sites, warnings)


def nodes_meant(marks: Marks, nodes: GeoDataFrame, network: Network) -> Ints:
    """Return the node that each row means: the one with its id if that lies near, else the nearest."""
    points = marks.located(nodes, network).geometry.to_numpy()
    named = pd.Index(nodes["site_id"]).get_indexer(marks.rows["site_id"])
    row, site = marks.matches(nodes, network, NODE_REACH_M)
    if len(row) < len(marks.rows):
        raise InputError(
            f"In {marks.path}, {listed(marks.rows['site_id'].drop(index=row))} lie over "
            f"{NODE_REACH_M:.0f} m from every node, and link mode has sensors only at nodes: move them, "
            "or use --segments corridors."
        )
    if network.crs is None:
        return site
    near = (named >= 0) & (shapely.distance(points, nodes.geometry.to_numpy()[named]) <= NODE_REACH_M)
    return np.where(near, named, site)


def _at_nodes(network: Network, options: Options, fixed: dict[str, Marks]) -> GeoDataFrame:
    table = node_sites(network, options)
    marked = {name: flags(nodes_meant(marks, table, network), len(table)) for name, marks in fixed.items()}
    return table.assign(**{"existing": False, "required": False, **marked})


def _along_corridors(
    network: Network, scope: Scope, options: Options, fixed: dict[str, Marks]
) -> GeoDataFrame:
    found = corridor_sites(network, scope, options).assign(existing=False, required=False)
    own = [
        own_sites(marks, found, network, options, mount=name == "required").assign(
            existing=name == "existing", required=name == "required"
        )
        for name, marks in fixed.items()
        if len(marks.rows)
    ]
    if not own:
        return found
    placed = pd.concat(own, ignore_index=True)
    placed = placed[~placed[["site_id"]].assign(at=placed.geometry.to_wkb()).duplicated()]
    # Two files may both number their points from 1.
    repeat = placed.groupby("site_id").cumcount()
    placed["site_id"] = placed["site_id"].where(
        repeat == 0, placed["site_id"] + "-" + (repeat + 1).astype(str)
    )
    crowded = found.sindex.query(placed.geometry, predicate="dwithin", distance=options.radio.radius_m)[1]
    free: Flags = ~flags(crowded, len(found)) & ~found["site_id"].isin(placed["site_id"]).to_numpy()
    return pd.concat([placed, found[free]], ignore_index=True)


def _too_close(table: GeoDataFrame, fixed: Flags, radius_m: float) -> Ints:
    """Return the pairs whose zones could overlap. Sites that the user fixed need only be a radius apart."""
    xy = shapely.get_coordinates(table.geometry.to_numpy())
    pairs = KDTree(xy).query_pairs(2 * radius_m, output_type="ndarray").astype(np.int64)
    apart_m = np.linalg.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]], axis=1)
    pairs = pairs[~fixed[pairs].all(axis=1) | (apart_m <= radius_m)]
    return pairs[np.lexsort(pairs.T)]


def districts_of(
    given: dict[str, Marks], table: GeoDataFrame, network: Network, options: Options
) -> dict[str, Any]:
    """A required area is a district that needs one sensor."""
    members: list[Ints] = []
    least: list[int] = []
    names: list[str] = []
    for kind, usual in (("districts", options.siting.district_minimum), ("required", 1)):
        if kind not in given:
            continue
        if kind == "districts" and not given[kind].is_area.all():
            raise InputError(
                f"{given[kind].path} must hold only polygons to serve as --districts: use such a layer."
            )
        areas = given[kind].where(given[kind].is_area)
        row, site = areas.matches(table, network, 1.0)
        stated = areas.numbers(MINIMUM_COLUMNS)
        members += [np.sort(site[row == area]) for area in range(len(areas.rows))]
        minimum = np.full(len(areas.rows), usual) if stated is None else np.nan_to_num(stated, nan=usual)
        least += np.ceil(minimum).astype(int).tolist()
        names += areas.labels()
    if not members:
        return {}
    return {
        "districts": Ragged.of(members),
        "district_minimum": np.array(least),
        "district_names": tuple(names),
    }
