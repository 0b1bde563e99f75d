"""How much of each link a table of segments runs over."""

import numpy as np
import pandas as pd

from slp.graph import Floats, Network
from slp.segments.corridors import Corridors


def covered_shares(corridors: Corridors | None, network: Network, table: pd.DataFrame) -> Floats:
    """Return the share of each link's length that these segments run over."""
    parts = link_parts(corridors, network, table)
    return np.minimum(np.bincount(parts["link"], parts["share"], len(network.links)), 1.0)


def link_parts(corridors: Corridors | None, network: Network, table: pd.DataFrame) -> pd.DataFrame:
    """Return the links of each segment: the share of the link, and its weight in the segment."""
    if corridors is None:
        return pd.DataFrame(
            {"segment": np.arange(len(table)), "link": table.index, "share": 1.0, "weight": 1.0}
        )
    member, row, metres = corridors.members_between(table["start_m"].to_numpy(), table["end_m"].to_numpy())
    link = corridors.link[member]
    share = metres / np.maximum(network.links["length_m"].to_numpy()[link], 1e-9)
    return pd.DataFrame({"segment": row, "link": link, "share": share, "weight": metres})
