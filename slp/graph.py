"""What the stages pass on: roads as drawn, and the directed network made of them."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from field.core.surroundings import Surroundings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Most important first. A connector joins a demand zone to the roads and is no road itself.
ROAD_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "local", "connector")
SOURCES = ("measured", "modelled", "default")
OSM_CREDIT = "© OpenStreetMap contributors, ODbL"

# Each table maps a column to its value where the source is silent, which also gives its type.
_STREET_COLUMNS: dict[str, Any] = {
    "name": "",
    "ref": "",
    "road_class": "",  # one of ROAD_CLASSES; empty until it is known or inferred
    "ramp": False,
    "roundabout": False,
    "bridge": False,
    "tunnel": False,
    "level": 0,
    "speed_kph": np.nan,
}
ROAD_COLUMNS: dict[str, Any] = {
    "road_id": "",
    **_STREET_COLUMNS,
    "oneway": False,  # a one-way line is drawn in the direction of travel
    "lanes_forward": np.nan,
    "lanes_backward": np.nan,
    "volume_forward_vph": np.nan,
    "volume_backward_vph": np.nan,
}
NODE_COLUMNS: dict[str, Any] = {
    "node_id": "",
    "cost": np.nan,
    "signal": False,
    "centroid": False,  # stands for a zone, not a place on a road
    "through": True,  # a path may run through it
}
LINK_COLUMNS: dict[str, Any] = {
    "link_id": "",
    "from_node": 0,  # row numbers in the nodes
    "to_node": 0,
    **_STREET_COLUMNS,
    "oneway": True,  # false where the opposite direction shares this centre line
    "lanes": np.nan,  # in this direction
    "length_m": np.nan,
    "capacity_vph": np.nan,
    "free_time_s": np.nan,
    "bpr_factor": 0.15,
    "bpr_power": 4.0,
    "toll_s": 0.0,  # generalised cost that does not depend on flow
    "travel_time_s": np.nan,
    "travel_time_source": "",  # each source is one of SOURCES, and empty while its value is unknown
    "volume_vph": np.nan,
    "volume_source": "",
    "volume_low_vph": np.nan,  # the 80% range of volume_vph
    "volume_high_vph": np.nan,
    "cov": np.nan,
    "cov_source": "",
    "flow_cov": np.nan,
    "prediction_error": np.nan,
    "match_rate": np.nan,  # measured: matches as a share of the vehicles that pass two sensors
}


_DTYPES = {kind: pd.Series([kind()]).dtype for kind in (bool, int, float)} | {str: "str"}


def with_columns(frame: GeoDataFrame, columns: dict[str, Any]) -> GeoDataFrame:
    """Return the frame numbered from 0, with every declared column present, typed and first."""
    frame = frame.reset_index(drop=True)
    dtypes = frame.dtypes.to_dict()
    for name, blank in columns.items():
        if name not in dtypes:
            frame[name] = blank
        elif dtypes[name] != _DTYPES[type(blank)] or (_fills_gaps(blank) and frame[name].hasnans):
            frame[name] = frame[name].where(frame[name].notna(), blank).astype(type(blank))
    ordered = [*columns, *(name for name in dtypes if name not in columns)]
    return frame if list(frame.columns) == ordered else frame[ordered]


def _fills_gaps(blank: object) -> bool:
    """Return whether a column of this blank's type can hold NaN, and should not."""
    return isinstance(blank, str | float) and not pd.isna(blank)


class Reading(NamedTuple):
    """How one column or tag was understood, such as ("roads.shp", "MTFCC", "TIGER road class", "412 km")."""

    source: str
    column: str
    understood_as: str
    affected: str


@dataclass(frozen=True)
class Provenance:
    """Where a network came from, and what the user should know about how it was read.

    `notes` are facts and assumptions for the report; `warnings` also reach the terminal. `cautions` are the
    few warnings that the report shows at its top; each is in `warnings` too.
    """

    title: str = ""
    credit: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    cautions: tuple[str, ...] = ()

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Return the provenance that `dataclasses.asdict` gave, after it has been through JSON."""
        texts = {name: tuple(saved.get(name, ())) for name in ("notes", "warnings", "cautions")}
        readings = tuple(Reading(*row) for row in saved.get("readings", ()))
        return cls(saved["title"], saved["credit"], readings=readings, **texts)

    def adding(
        self,
        *notes: str,
        warnings: tuple[str, ...] = (),
        readings: tuple[Reading, ...] = (),
        cautions: tuple[str, ...] = (),
    ) -> Self:
        """Return a copy with more to say, each thing once. A caution is added to the warnings as well."""
        return replace(
            self,
            notes=tuple(dict.fromkeys(self.notes + notes)),
            warnings=tuple(dict.fromkeys(self.warnings + warnings + cautions)),
            readings=tuple(dict.fromkeys(self.readings + readings)),
            cautions=tuple(dict.fromkeys(self.cautions + cautions)),
        )


class Restriction(NamedTuple):
    """A turn between roads, by way of a vertex or other roads, that is banned or is the only one allowed."""

    from_roads: tuple[str, ...]
    via_vertex: int | None
    via_roads: tuple[str, ...]
    to_roads: tuple[str, ...]
    only: bool
    u_turn: bool


@dataclass(frozen=True)
class Roads:
    """Drivable lines in a local metric CRS, before they are cut into links.

    Attributes
    ----------
    lines
        Two-dimensional LineStrings with ROAD_COLUMNS.
    vertex_ids
        One for each row of `shapely.get_coordinates(lines.geometry)`. Lines meet where, and only where,
        they share an id.
    left_out
        Lines, gaps and islands that are not in the network: `road_id`, `name`, `reason`, any geometry.
    barriers
        The ids of vertices that cars cannot drive through.
    """

    lines: GeoDataFrame
    vertex_ids: Ints
    left_out: GeoDataFrame | None = None
    surroundings: Surroundings = field(default_factory=Surroundings)
    provenance: Provenance = field(default_factory=Provenance)
    restrictions: tuple[Restriction, ...] = ()
    barriers: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", with_columns(self.lines, ROAD_COLUMNS))
        if len(self.vertex_ids) != self.lines.count_coordinates().sum():
            raise ValueError("every vertex needs one id")


@dataclass(frozen=True)
class Demand:
    """Trips in the peak hour between nodes, given by row number."""

    origin: Ints
    destination: Ints
    volume_vph: Floats


@dataclass(frozen=True)
class Routes:
    """Paths through the network: route r runs over rows `links[starts[r]:starts[r + 1]]`, in order."""

    origin: Ints
    destination: Ints
    volume_vph: Floats
    starts: Ints
    links: Ints

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class Network:
    """A directed road network, and what is known of its traffic.

    `nodes` (Points, NODE_COLUMNS) and `links` (LineStrings drawn in the direction of travel, LINK_COLUMNS)
    are in a local metric CRS, or in the source's own coordinates with no CRS when that is unknown.
    Each row of `banned_turns` holds two link rows: traffic may not go from the first into the second.
    """

    nodes: GeoDataFrame
    links: GeoDataFrame
    demand: Demand | None = None
    routes: Routes | None = None
    left_out: GeoDataFrame | None = None
    surroundings: Surroundings = field(default_factory=Surroundings)
    provenance: Provenance = field(default_factory=Provenance)
    banned_turns: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", with_columns(self.nodes, NODE_COLUMNS))
        object.__setattr__(self, "links", with_columns(self.links, LINK_COLUMNS))
        ends = self.links[["from_node", "to_node"]].to_numpy()
        if len(ends) and (ends.min() < 0 or ends.max() >= len(self.nodes)):
            raise ValueError("a link ends at a node that does not exist")

    @property
    def crs(self) -> Any:
        return self.links.crs

    @property
    def node_xy(self) -> Floats:
        return np.column_stack([self.nodes.geometry.x, self.nodes.geometry.y])

    def noting(self, *notes: str, **more: Any) -> Self:
        """Return a copy whose provenance says more: see `Provenance.adding`."""
        return replace(self, provenance=self.provenance.adding(*notes, **more))
