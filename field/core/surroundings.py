"""What stands around the roads: it blocks a radio, carries a sensor, or confuses a count."""

from dataclasses import dataclass

from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Surroundings:
    """Layers in the same metric CRS as the roads. None means that the source does not say.

    Attributes
    ----------
    buildings
        Valid polygons.
    poles
        Points with `pole_id` (text) and `kind`: `signal` or `lamp`. A map often draws a signal on the
        road's centre line, which says that the junction has poles but not where they stand.
    railways
        Lines above ground that carry passengers or freight.
    """

    buildings: GeoDataFrame | None = None
    poles: GeoDataFrame | None = None
    railways: GeoDataFrame | None = None
