"""Where cars may drive in a GMNS network: its allowed uses, and its movements at junctions."""

import re

import numpy as np
import pandas as pd

from slp.formats.tables.columns import Table, listed
from slp.graph import Flags, Ints, Network

REVERSE_SUFFIX = " reversed"
HEADERS = ("mvmt_id", "ib_link_id", "ob_link_id", "use_group", "uses")
NO_USE = "none"
# The last pattern of each is for one-letter modes, as in AequilibraE's "cbw".
_CAR = re.compile(
    r"all|any|(auto|automobile|car|vehicle|motor_?vehicle|motorcar)s?|driv(e|ing)|sov|da|sr\d\+?|ho[vt]\d?\+?"
    r"|[btw]{0,3}c[btw]{0,3}"
)
_NOT_CAR = re.compile(
    rf"{NO_USE}|walk(ing)?|foot|ped|pedestrians?|bikes?|(bi)?cycles?|scooter|bus|transit|(light_?)?rail(way)?"
    r"|lrt|tram|train|subway|metro|ferry|aeroway|trucks?|freight|taxi|emergency|parking|shoulder|[btw]{1,3}"
)


def closed_to_cars(table: Table, groups: Table | None) -> Flags:
    """Return the rows whose allowed_uses leave cars out. An unknown use counts as cars, and warns."""
    if (column := table.find("allowed_uses")) is None:
        return np.zeros(len(table), bool)
    members = {}
    if groups is not None and groups.find("use_group") and groups.find("uses"):
        names, uses = (groups.text(groups.find(name)).str.lower() for name in ("use_group", "uses"))
        members = dict(zip(names, uses, strict=True))
    cells, closed, unknown = table.text(column).str.lower().mask(table.is_blank(column), ""), [], set()
    cells = cells.mask(table.text(column).str.lower() == NO_USE, NO_USE)
    for cell in cells.unique():
        named = _uses(cell, members)
        if named and not any(map(_CAR.fullmatch, named)):
            others = {use for use in named if not _NOT_CAR.fullmatch(use)}
            unknown |= others
            closed += [] if others else [cell]
    if unknown:
        table.source.warnings.append(
            f"{table.path.name} has unknown uses in {column} ({listed(sorted(unknown))}), which were taken "
            "to include cars: write auto, walk, bike or bus, or define them in use_group.csv."
        )
    rows = cells.isin(closed).to_numpy(bool)
    if rows.any():
        table.explain(column, "not open to cars: left out", rows)
    return np.asarray(rows)


def _uses(cell: str, members: dict[str, str]) -> set[str]:
    """Return the uses that a cell lists, with those of the groups among them. Groups may nest."""
    found: set[str] = set()
    waiting = [cell]
    while waiting:
        fresh = set(re.findall(r"[\w+]+", waiting.pop())) - found
        found |= fresh
        waiting += [members[use] for use in fresh if use in members]
    return {use for use in found if use not in members or _CAR.fullmatch(use)}


def banned_turns(network: Network, table: Table, groups: Table | None, *, edited: bool) -> Ints:
    """Return the turns that movement.csv leaves out. A link that it does not list may turn anywhere.

    In a network that the user may have `edited`, rows for links that are gone are expected.
    """
    links = network.links
    end = links["to_node"].to_numpy()
    link_ids = links["link_id"] if edited else links["link_id"].str.removesuffix(REVERSE_SUFFIX)
    before, after = _turns(links)
    possible = pd.DataFrame({"into": link_ids.to_numpy()[before], "out": link_ids.to_numpy()[after]})
    given = pd.DataFrame(
        {"into": table.ids(table.need("ib_link_id")), "out": table.ids(table.need("ob_link_id"))}
    )
    # Both directions of an undirected link have one id, so the node tells them apart.
    if (column := table.find("node_id")) and not table.is_blank(column).any():
        possible["node"], given["node"] = network.nodes["node_id"].to_numpy()[end[before]], table.ids(column)
    possible_keys, given_keys = pd.MultiIndex.from_frame(possible), pd.MultiIndex.from_frame(given)
    if not edited and (stray := ~given_keys.isin(possible_keys)).any():
        table.source.warnings.append(
            f"{table.path.name} has movements between links that do not meet at that node, which were "
            f"skipped: see {table.source.row_word} {listed(table.rows[stray])}."
        )
    # An approach with only footpaths' movements says nothing about cars.
    is_open = ~closed_to_cars(table, groups)
    says_none = (table.text(table.find("allowed_uses")).str.lower() == NO_USE).to_numpy(bool)
    is_listed = np.isin(before, before[possible_keys.isin(given_keys[is_open | says_none])])
    banned = (is_listed | possible_keys.isin(given_keys)) & ~possible_keys.isin(given_keys[is_open])
    table.explain("ib_link_id, ob_link_id", f"allowed turns, which leave {banned.sum():,} banned", len(table))
    return np.column_stack([before[banned], after[banned]]).astype(np.int64)


def _turns(links: pd.DataFrame) -> tuple[Ints, Ints]:
    ends = links[["from_node", "to_node"]].reset_index(names="row")
    pairs = ends.merge(ends, left_on="to_node", right_on="from_node")
    return pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()


def movement_table(network: Network) -> pd.DataFrame:
    """Return the allowed turns from each link that has a banned one. `banned_turns` reads them back."""
    links, banned = network.links, network.banned_turns
    before, after = _turns(links)
    is_open = ~np.isin(before * len(links) + after, banned[:, 0] * len(links) + banned[:, 1])
    # A link with no way on is listed too, or it would be read as free to turn anywhere.
    rows = np.isin(before, banned[:, 0]) & (is_open | ~np.isin(before, before[is_open]))
    link_ids = links["link_id"].to_numpy()
    return pd.DataFrame(
        {
            "mvmt_id": np.arange(1, rows.sum() + 1),
            "node_id": network.nodes["node_id"].to_numpy()[links["to_node"].to_numpy()[before[rows]]],
            "ib_link_id": link_ids[before[rows]],
            "ob_link_id": link_ids[after[rows]],
            "allowed_uses": np.where(is_open[rows], "auto", NO_USE),
        }
    )
