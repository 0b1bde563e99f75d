"""Count trips by the first and the last site at which they were heard."""

import numpy as np
import pandas as pd
import shapely

from field.logs.deployment import Deployment
from field.logs.passages import Passages

# A trip has ended when a device takes this much longer than the straight line would at this speed.
_LONGEST_STOP_S, _STRAIGHT_LINE_MPS = 1800.0, 30 / 3.6


def count_site_trips(passages: Passages, deployment: Deployment) -> pd.DataFrame:
    """Return `trips` and the `devices` that made them, by `first` and `last` site.

    A trip ends at a long stop, or where the device turns back to the site that it came from. One that is
    heard at a single site, or ends where it began, is not counted.
    """
    site, count = passages.site, len(deployment.sites)
    points = deployment.sites.geometry.to_numpy()
    allowed_s = (
        _LONGEST_STOP_S + np.nan_to_num(shapely.distance(points[:, None], points)) / _STRAIGHT_LINE_MPS
    )
    hop = np.flatnonzero(np.diff(passages.device) == 0)
    unheard_s = (passages.time_ms[hop + 1] - passages.time_ms[hop]) / 1000 - passages.dwell_s[hop + 1]
    hop = hop[unheard_s <= allowed_s[site[hop], site[hop + 1]]]
    begins = np.ones(len(hop), bool)
    begins[1:] = (
        (np.diff(hop) > 1)
        | (site[hop[1:] + 1] == site[hop[:-1]])
        | (passages.dwell_s[hop[1:]] > _LONGEST_STOP_S)
    )
    first, last = hop[begins], hop[np.roll(begins, -1)] + 1
    moved = site[first] != site[last]
    ends = site[first].astype(np.int64) * count + site[last]
    devices = pd.Series(passages.device[first][moved]).groupby(ends[moved])
    table = devices.agg(trips="size", devices="nunique")
    first_site, last_site = np.divmod(table.index.to_numpy(), count)
    return table.assign(first=first_site, last=last_site).reset_index(drop=True)
