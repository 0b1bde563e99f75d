"""The volume to expect of a road from its class, its lanes and how built-up its surroundings are."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from scipy.ndimage import gaussian_filter

from slp.graph import ROAD_CLASSES, Flags, Floats, Network
from slp.network.defaults import class_ranks, typical_volume_vph

# Street density, in km of built-up street per km². The limits are those of the places with counts.
CITY_DENSITY, _LEAST_DENSITY, _MOST_DENSITY = 10.0, 0.5, 12.0
_DENSITY_RADIUS_M, _CELL_M, _MOST_CELLS_ACROSS = 3000.0, 250.0, 1000
# A whole street map is more than half local streets. One with under this share has left them out.
_LEAST_LOCAL_SHARE = 0.3
_PRIMARY, _TERTIARY, _LOCAL = (ROAD_CLASSES.index(name) for name in ("primary", "tertiary", "local"))


@dataclass(frozen=True)
class VolumeModel:
    """The fitted constants. `benchmarks/traffic_model.py` fits them to counts in five places.

    Attributes
    ----------
    motorway_factor, tertiary_factor
        What these classes carry in a city, over their typical volume. Classes between are interpolated.
    density_power
        A tertiary road's volume goes with this power of the street density. The power falls in equal steps
        to 0 for a motorway, whose traffic comes from far away.
    assigned_share
        The weight of the assigned flow in a link's volume. The expected volume has the rest.
    """

    motorway_factor: float = 0.78
    tertiary_factor: float = 1.25
    density_power: float = 0.71
    assigned_share: float = 0.27

    def expected_vph(self, links: GeoDataFrame, density: Floats) -> Floats:
        """Return each link's volume before any trips are assigned."""
        rank = class_ranks(links)
        minor = np.minimum(rank / _TERTIARY, 1)
        by_class = self.motorway_factor ** (1 - minor) * self.tertiary_factor**minor
        by_density = (density / CITY_DENSITY) ** (self.density_power * minor)
        return typical_volume_vph(links) * np.where(rank < _LOCAL, by_class * by_density, 1)

    def blended_vph(self, expected_vph: Floats, flow_vph: Floats, main: Flags) -> Floats:
        """Return each link's volume, given its assigned flow."""
        blended_vph = (1 - self.assigned_share) * expected_vph + self.assigned_share * flow_vph
        # A local street in the assignment stands for its many neighbours that are not.
        return np.where(main, blended_vph, np.sqrt(expected_vph * (expected_vph + flow_vph / 2)))


def has_frontage(links: GeoDataFrame) -> Flags:
    """Return which links can have homes and workplaces along them."""
    return (class_ranks(links) >= _PRIMARY) & ~(links["ramp"] | links["tunnel"] | links["bridge"]).to_numpy()


def built_up_m(links: GeoDataFrame) -> Floats:
    """Return each link's length of built-up street: a long link is open country, and a two-way one half."""
    return np.minimum(links["length_m"].to_numpy(), 250) * np.where(links["oneway"], 1, 0.5)


def street_density(network: Network) -> Floats | None:
    """Return the street density around each link, or None if the map leaves out its local streets."""
    links, xy = network.links, network.node_xy
    street_m = built_up_m(links) * has_frontage(links)
    local = class_ranks(links) == _LOCAL
    if street_m[local].sum() <= _LEAST_LOCAL_SHARE * street_m.sum():
        return None
    middle = (xy[links["from_node"]] + xy[links["to_node"]]) / 2
    cell_m = max(_CELL_M, np.ptp(middle, axis=0).max() / _MOST_CELLS_ACROSS)
    column, row = ((middle - middle.min(axis=0)) // cell_m).astype(int).T
    street_km = np.zeros((column.max() + 1, row.max() + 1))
    np.add.at(street_km, (column, row), street_m / 1000)
    # Land beyond the map's edge is unknown, not empty, so only the land within its outline is counted.
    cells = np.unique(np.ravel_multi_index((column[local], row[local]), street_km.shape))
    outline = shapely.multipoints(np.column_stack(np.unravel_index(cells, street_km.shape))).convex_hull
    inside = shapely.contains_xy(outline.buffer(0.5), *np.indices(street_km.shape))
    near_km, near_km2 = (
        gaussian_filter(grid, _DENSITY_RADIUS_M / cell_m, mode="constant")[column, row]
        for grid in (street_km, (inside | (street_km > 0)) * (cell_m / 1000) ** 2)
    )
    return np.clip(near_km / np.maximum(near_km2, 1e-12), _LEAST_DENSITY, _MOST_DENSITY)
