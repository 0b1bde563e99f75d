"""Which site each reader id in the logs stands for."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from slp.formats.tables.read_table import read_table
from slp.graph import Floats, Ints
from slp.options.reading import ReadOptions

_READER = ("reader_id", "reader_identifier", "reader", "serial")
_SITE = ("site_id", "site")
_OFFSET = "clock_offset_s"


@dataclass(frozen=True)
class Readers:
    """The row of the site for each known id, and how fast the user says that each site's clock is."""

    sites: dict[str, int]
    fast_s: Floats

    def rows(self, ids: list[str]) -> Ints:
        """Return each id's site, or -1. Case and leading zeros count only where they tell two ids apart."""
        loose: dict[str, int] = {}
        for name, row in self.sites.items():
            loose[_loosely(name)] = row if loose.get(_loosely(name), row) == row else -1
        return np.array([self.sites.get(name, loose.get(_loosely(name), -1)) for name in ids], np.int64)


def known_readers(site_ids: list[str], as_built: Path, table: Path | None, reading: ReadOptions) -> Readers:
    """Return the sites by their own ids, by the serials that the crew filled in, and by the user's table."""
    own = Readers({site_id: row for row, site_id in enumerate(site_ids)}, np.full(len(site_ids), np.nan))
    sites = {serial: own.sites[site] for serial, site in _serials(as_built).items() if site in own.sites}
    sites |= own.sites
    if table is not None:
        listed = read_table(table, reading, expect=(*_READER, *_SITE, _OFFSET))
        column = listed.need(*_SITE)
        rows = own.rows(listed.ids(column).tolist())
        listed.refuse(rows < 0, column, "is no site of the plan: give an id from the plan's sites.csv")
        if not listed.find(_OFFSET) or listed.find(*_READER):
            ids = listed.ids(listed.need(*_READER), required=False, unique=True)
            sites |= {name: int(row) for name, row in zip(ids, rows, strict=True) if name}
        fast_s = listed.numbers(listed.find(_OFFSET), low=-2e9, high=2e9)
        own.fast_s[rows[~np.isnan(fast_s)]] = fast_s[~np.isnan(fast_s)]
    return Readers(sites, own.fast_s)


def _serials(as_built: Path) -> dict[str, str]:
    """Return the site of each serial that the crew gave to one site only."""
    try:
        sites = pyogrio.read_dataframe(as_built, "sites", columns=["site_id", "serial"], read_geometry=False)
    except (DataSourceError, DataLayerError):
        return {}
    sites = sites.reindex(columns=["site_id", "serial"]).dropna()
    by_serial = pd.Series(sites["site_id"].to_numpy(), sites["serial"].astype(str).str.strip())
    return by_serial[~by_serial.index.duplicated(keep=False) & (by_serial.index != "")].to_dict()


def _loosely(name: str) -> str:
    return str(int(name)) if name.isascii() and name.isdigit() and len(name) < 20 else name.casefold()
