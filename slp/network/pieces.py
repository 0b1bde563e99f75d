"""Notice a network that is in separate pieces, and find the option that would join it."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.graph import Floats, Ints
from slp.network.topology import components

# A sound map has a few islands at its edge, but far less than this share of its length.
WORRYING_SHARE = 0.2
WIDEST_GAP_M = 50  # the most that --close-gaps takes
_GAP_STEPS_M = (1, 2, 3, 5, 10, 15, 20, 30, 40, WIDEST_GAP_M)


def share_apart(piece: Ints, length: Floats) -> float:
    """Return the share of the length that is outside the largest piece, given each link's piece."""
    total = np.bincount(piece, length)
    return float(1 - total.max() / total.sum()) if total.sum() > 0 else 0.0


def is_in_pieces(links: GeoDataFrame, piece: Ints) -> bool:
    """Return whether much of the road cannot be reached from the rest."""
    two_carriageways = links["oneway"].all() and len(np.unique(piece)) == 2
    return not two_carriageways and share_apart(piece, _lengths(links)) > WORRYING_SHARE


def pieces_caution(links: GeoDataFrame, piece: Ints, remedy: str) -> str:
    """Return the warning for a network that `is_in_pieces`."""
    return (
        f"The roads are in {len(np.unique(piece)):,} separate pieces, and the largest has only "
        f"{1 - share_apart(piece, _lengths(links)):.0%} of their length, so traffic and coverage may be far "
        f"off: {remedy}."
    )


def joining_option(links: GeoDataFrame, piece: Ints) -> str:
    """Return advice for the pieces of a line layer: the least change that joins nearly all that can be."""
    lines, length = links.geometry.to_numpy(), _lengths(links)
    ends = links[["from_node", "to_node"]].to_numpy()
    link, side = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
    tips = shapely.get_point(lines[link], -side)
    tree = shapely.STRtree(lines)
    tip, near = tree.query(tips, "dwithin", distance=WIDEST_GAP_M)
    gap_m = shapely.distance(tips[tip], lines[near])

    def gain(one: Ints, other: Ints) -> float:
        joined = components(piece[one], piece[other], piece.max() + 1)[piece]
        return share_apart(piece, length) - share_apart(joined, length)

    gains = {reach: gain(link[tip][gap_m <= reach], near[gap_m <= reach]) for reach in _GAP_STEPS_M}
    by_crossings = gain(*tree.query(lines, "crosses"))
    enough = max(0.95 * max(gains[WIDEST_GAP_M], by_crossings), 0.1 * share_apart(piece, length))
    if by_crossings >= enough:
        return "--crossings join would join them where they cross"
    reach_m = next((reach for reach in gains if gains[reach] >= enough), None)
    if reach_m is None:
        return f"the gaps are wider than --close-gaps can join ({WIDEST_GAP_M} m), so add the missing roads"
    return f"--close-gaps {reach_m} would join them"


def _lengths(links: GeoDataFrame) -> Floats:
    """Count links where their lengths are unknown."""
    length = links["length_m"].to_numpy()
    return np.ones(len(length)) if np.isnan(length).any() else length
