"""Which site each reader id in the logs stands for."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from field.crew.record.serials import recorded_serials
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


def known_readers(planned: GeoDataFrame, as_built: Path, table: Path | None, reading: ReadOptions) -> Readers:
    """Return the sites by their own ids, by the serials that the crew filled in, and by the user's table."""
    site_ids = planned["site_id"].tolist()
    own = Readers({site_id: row for row, site_id in enumerate(site_ids)}, np.full(len(site_ids), np.nan))
    sites = {serial: own.sites[site] for serial, site in recorded_serials(as_built, planned).items()}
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


def _loosely(name: str) -> str:
    return str(int(name)) if name.isascii() and name.isdigit() and len(name) < 20 else name.casefold()
