"""Five maps with counted traffic, for the benchmarks of volumes. Stations are placed by the shared scorer."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.stats import spearmanr

from slp.graph import Floats, Network
from slp.network.classes import with_classes
from slp.network.defaults import with_defaults
from slp.network.load import read_network
from slp.options.reading import ReadOptions

DATA = Path(__file__).resolve().parents[2] / "shared/data"
sys.path.append(str(DATA.parent / "tools"))
from score_counts import station_links  # noqa: E402

NAMES = ("leeds", "cambridgeshire", "toronto", "salt_lake_city", "boston_north")


@dataclass(frozen=True)
class Stations:
    """Counts as published, each one's vehicles an hour, and a matrix that sums its links."""

    table: pd.DataFrame
    counted_vph: Floats
    links: csr_array

    def score(self, volume_vph: Floats) -> pd.Series:
        """Return the rank correlation, the median error, and the median of modelled over counted."""
        modelled = self.links @ volume_vph
        ratio = modelled / self.counted_vph
        rank = spearmanr(modelled, self.counted_vph).statistic
        return pd.Series({"rank": rank, "error": np.median(abs(ratio - 1)), "bias": np.median(ratio)})


@dataclass(frozen=True)
class Place:
    """A network with no traffic yet, and its stations on main roads and on local streets."""

    name: str
    network: Network
    main: Stations
    local: Stations


def read_place(name: str) -> Place:
    folder = DATA / "counted" / name
    network = with_defaults(with_classes(read_network(folder / "map.osm.pbf", None, None, ReadOptions())))
    table = pd.read_csv(folder / "counts.csv")
    classes = network.links["road_class"]
    # The scorer skips stations on links of the type "local".
    links = network.links.assign(facility_type=classes.replace("local", "street"))
    found = {at: station for at in table.index for station in station_links(links, table.loc[[at]])}

    def stations(*, local: bool) -> Stations:
        chosen = [at for at, (_, rows) in found.items() if (classes[rows[0]] == "local") == local]
        rows = [found[at][1] for at in chosen]
        starts = np.cumsum([0, *map(len, rows)])
        matrix = csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), shape=(len(rows), len(links)))
        return Stations(table.loc[chosen], np.array([found[at][0] for at in chosen]), matrix)

    return Place(name, network, stations(local=False), stations(local=True))
