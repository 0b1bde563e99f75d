"""Add the user's own poles, signals and buildings to a network."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.core.surroundings import Surroundings
from slp.errors import InputError
from slp.formats.layers.features import Features, placed_in, read_placed
from slp.formats.tables.columns import MOST_NAMED, listed
from slp.graph import Network, Provenance
from slp.options.reading import ReadOptions

_ID_COLUMNS = ("pole_id", "asset_id", "signal_id", "light_id", "facility_id", "pole_number", "id", "objectid")
_KIND_COLUMNS = ("kind", "type", "pole_type", "asset_type", "highway")
_MARGIN_M = 1000.0
# A pole of the map this close to one of the user's is the same pole, drawn less exactly.
_SAME_POLE_M = 10.0


def with_assets(network: Network, options: ReadOptions) -> Network:
    """Return the network with the files in --poles, --signals and --buildings among its surroundings."""
    own, said = user_surroundings(network.nodes, options)
    mapped, poles = network.surroundings, own.poles
    if poles is not None and mapped.poles is not None:
        at, near = poles.sindex.query(mapped.poles.geometry, "dwithin", distance=_SAME_POLE_M)
        same = at[mapped.poles["kind"].to_numpy()[at] == poles["kind"].to_numpy()[near]]
        others = mapped.poles[~np.isin(np.arange(len(mapped.poles)), same)]
        poles = pd.concat([poles, others], ignore_index=True)
    surroundings = replace(
        mapped,
        poles=mapped.poles if poles is None else poles,
        buildings=mapped.buildings if own.buildings is None else own.buildings,
    )
    return replace(network, surroundings=surroundings).noting(*said.notes, warnings=said.warnings)


def user_surroundings(near: GeoDataFrame, options: ReadOptions) -> tuple[Surroundings, Provenance]:
    """Return the user's poles and buildings around `near`, in its metric CRS, and what to say of them."""
    found, buildings, notes = [], None, []
    warnings: list[str] = []
    for path, kind in ((options.signals, "signal"), (options.poles, "lamp")):
        if path is not None:
            found.append(_poles(*_around(path, "point", near, options, warnings), kind))
            notes.append(f"{len(found[-1]):,} poles that could carry a sensor come from {path.name}.")
    if options.buildings is not None:
        shapes = _around(options.buildings, "polygon", near, options, warnings)[1]
        outlines = shapely.get_parts(shapely.make_valid(shapes.geometry.to_numpy(), method="structure"))
        buildings = GeoDataFrame(geometry=outlines[shapely.area(outlines) > 0], crs=near.crs)
        notes.append(f"{len(buildings):,} buildings come from {options.buildings.name}.")
    poles = pd.concat(found, ignore_index=True) if found else None
    return Surroundings(buildings, poles), Provenance(notes=tuple(notes), warnings=tuple(warnings))


def _around(
    path: Path, kind: str, near: GeoDataFrame, options: ReadOptions, warnings: list[str]
) -> tuple[Features, GeoDataFrame]:
    """Return a file's features, and its single shapes in the area of `near`, indexed by their row in it."""
    features = read_placed(path, options, [kind], near=near.geometry, expect=_ID_COLUMNS)
    geometry = placed_in(features, near.crs)
    usable = shapely.get_dimensions(geometry.to_numpy()) == (0 if kind == "point" else 2)
    area = shapely.box(*near.total_bounds + np.array([-1, -1, 1, 1]) * _MARGIN_M)
    shapes = GeoDataFrame(geometry=geometry[usable & geometry.intersects(area)]).explode()
    if shapes.empty:
        raise InputError(f"{path} has no {kind} in the area of the plan: check its area and its CRS.")
    warnings += features.table.warnings
    if not usable.all():
        rows = f"{features.table.source.row_word} {listed(features.table.rows[~usable], MOST_NAMED)}"
        warnings.append(f"{(~usable).sum():,} rows of {path.name} are not {kind}s and were left out: {rows}.")
    return features, shapes


def _poles(features: Features, shapes: GeoDataFrame, usual_kind: str) -> GeoDataFrame:
    table = features.table
    is_signal = table.text(table.find(*_KIND_COLUMNS)).str.contains("(?i)signal").to_numpy(bool)
    kinds = np.where(is_signal, "signal", usual_kind)
    made_up = pd.Series(kinds) + "-" + table.rows.astype(str)
    ids = table.ids(column, required=False) if (column := table.find(*_ID_COLUMNS)) else made_up
    ids = ids.where(ids != "", made_up).iloc[shapes.index].reset_index(drop=True)
    # The poles of one junction often share its id.
    ids = ids.where(~ids.duplicated(keep=False), ids + "/" + (ids.groupby(ids).cumcount() + 1).astype(str))
    columns = {"pole_id": ids.astype(str), "kind": kinds[shapes.index]}
    return GeoDataFrame(columns, geometry=shapes.geometry.to_numpy(), crs=shapes.crs)
