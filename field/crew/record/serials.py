"""Read which reader a crew installed at which site."""

from pathlib import Path

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from field.core.layers import WGS84
from field.crew.record.merge import SAME_SITE_M, apart_m

_COLUMNS = ["site_id", "serial", "planned", "planned_lon", "planned_lat"]


def recorded_serials(record: Path, sites: GeoDataFrame) -> dict[str, str]:
    """Return the site of each serial that the record gives to exactly one of these sites.

    A row that is no longer planned, or is from a plan that had its id elsewhere, is of another site.
    """
    try:
        layer = pyogrio.read_dataframe(record, "sites", columns=_COLUMNS)
    except (DataSourceError, DataLayerError):
        return {}
    rows = pd.DataFrame(layer).reindex(columns=_COLUMNS)
    rows["serial"] = rows["serial"].astype("str").str.strip()
    is_current = (rows["serial"].fillna("") != "") & rows["site_id"].isin(sites["site_id"])
    is_current &= ~rows["planned"].isin([False])
    if sites.crs is not None and getattr(layer, "crs", None) is not None:
        now = dict(zip(sites["site_id"], sites.geometry.to_crs(WGS84).bounds.to_numpy()[:, :2], strict=True))
        drawn = layer.geometry.to_crs(WGS84).bounds.to_numpy()[:, :2]
        for row in rows[is_current].itertuples():
            planned_m, drawn_m = (
                apart_m(place, now[row.site_id])
                for place in ((row.planned_lon, row.planned_lat), drawn[row.Index])
            )
            is_current[row.Index] = not planned_m > SAME_SITE_M or drawn_m <= SAME_SITE_M
    rows = rows[is_current].drop_duplicates(["site_id", "serial"]).drop_duplicates("serial", keep=False)
    return dict(zip(rows["serial"], rows["site_id"], strict=True))
