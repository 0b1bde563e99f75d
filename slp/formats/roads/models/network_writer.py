"""Write a network as GMNS tables and as a GeoPackage, both of which can be edited and read back."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from geopandas import GeoDataFrame

from slp.formats.roads.models import saved_network as saved
from slp.formats.roads.models.gmns_access import movement_table
from slp.formats.tables.write_table import write_table
from slp.graph import Network, Routes

_KEPT_AS_NAMED = (
    "ref", "ramp", "roundabout", "bridge", "tunnel", "level", "free_time_s", "bpr_factor", "bpr_power",
    "toll_s", "travel_time_s", "travel_time_source", "volume_source", "cov", "cov_source", "flow_cov",
    "prediction_error", "match_rate", "volume_low_vph", "volume_high_vph",
)  # fmt: skip


def write_network(network: Network, folder: Path) -> None:
    """Write node.csv, link.csv, config.csv, network.gpkg, and any demand, route and movement.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    node_ids = network.nodes["node_id"].to_numpy()
    nodes, links = _node_table(network), _link_table(network)
    write_table(nodes, folder / "node.csv")
    wkt = shapely.to_wkt(network.links.geometry.to_numpy(), rounding_precision=-1)
    write_table(links.assign(geometry=wkt), folder / "link.csv", [*links.columns, "geometry"])
    config = {
        "dataset_name": network.provenance.title,
        "short_length": "meter",
        "long_length": "meter",
        "speed": "kph",
        "crs": network.crs.to_string() if network.crs else "",
        "geometry_field_format": "wkt",
        "version_number": "0.96",
        saved.VERSION_COLUMN: saved.FORMAT_VERSION,
    }
    write_table(pd.DataFrame([config]), folder / "config.csv")
    if (demand := network.demand) is not None:
        trips = {"o_node_id": node_ids[demand.origin], "d_node_id": node_ids[demand.destination]}
        write_table(pd.DataFrame({**trips, "volume": demand.volume_vph}), folder / "demand.csv")
    if network.routes is not None:
        write_table(_route_table(network, network.routes), folder / "route.csv")
    if len(network.banned_turns):
        write_table(movement_table(network), folder / "movement.csv")
    about = {**config, "provenance": json.dumps(asdict(network.provenance))}
    _write_package(network, nodes, links, about, folder / saved.PACKAGE)


def _node_table(network: Network) -> pd.DataFrame:
    nodes = network.nodes
    return pd.DataFrame(
        {
            "node_id": nodes["node_id"],
            "x_coord": nodes.geometry.x,
            "y_coord": nodes.geometry.y,
            "node_type": np.where(nodes["centroid"], "centroid", ""),
            "ctrl_type": np.where(nodes["signal"], "signal", ""),
            "through": nodes["through"],
            "cost": nodes["cost"],
        }
    )


def _link_table(network: Network) -> pd.DataFrame:
    links, node_ids = network.links, network.nodes["node_id"].to_numpy()
    return pd.DataFrame(
        {
            "link_id": links["link_id"],
            "name": links["name"],
            "from_node_id": node_ids[links["from_node"]],
            "to_node_id": node_ids[links["to_node"]],
            "directed": True,
            "facility_type": links["road_class"],
            "length": links["length_m"],
            "free_speed": links["speed_kph"],
            "lanes": links["lanes"],
            "capacity": links["capacity_vph"] / links["lanes"].fillna(1),
            "volume": links["volume_vph"],
            "own_carriageway": links["oneway"],
            **{name: links[name] for name in _KEPT_AS_NAMED},
        }
    )


def _route_table(network: Network, routes: Routes) -> pd.DataFrame:
    node_ids = network.nodes["node_id"].to_numpy()
    link_ids = pa.array(network.links["link_id"].tolist(), pa.large_string())
    steps = pa.LargeListArray.from_arrays(routes.starts, link_ids.take(routes.links))
    return pd.DataFrame(
        {
            "route_id": np.arange(1, len(routes) + 1),
            "o_node_id": node_ids[routes.origin],
            "d_node_id": node_ids[routes.destination],
            "volume": routes.volume_vph,
            "link_sequence": pc.binary_join(steps, pa.scalar(";", pa.large_string())).to_pandas(),
        }
    )


def _write_package(
    network: Network, nodes: pd.DataFrame, links: pd.DataFrame, about: dict[str, object], path: Path
) -> None:
    left_out = network.left_out
    if left_out is None:
        left_out = GeoDataFrame(columns=saved.LEFT_OUT_COLUMNS, dtype=str, geometry=[], crs=network.crs)
    layers = {
        "links": GeoDataFrame(
            links.rename(columns={"volume": "volume_vph"}), geometry=network.links.geometry
        ),
        "nodes": GeoDataFrame(nodes.drop(columns=["x_coord", "y_coord"]), geometry=network.nodes.geometry),
        "left_out": left_out[[*saved.LEFT_OUT_COLUMNS, "geometry"]],
        **{name: getattr(network.surroundings, name) for name in saved.SURROUNDINGS},
        saved.MOVEMENTS: movement_table(network) if len(network.banned_turns) else None,
        saved.ABOUT: pd.DataFrame([about]),
        saved.AS_WRITTEN: network.links[["link_id", *saved.WATCHED]],
    }
    with saved.quiet_gdal():
        for name, frame in layers.items():
            if frame is not None:
                # QGIS 3.22 warns about later versions of GeoPackage.
                pyogrio.write_dataframe(
                    frame,
                    path,
                    layer=name,
                    driver="GPKG",
                    promote_to_multi=False,
                    dataset_options={"VERSION": "1.2"},
                )
