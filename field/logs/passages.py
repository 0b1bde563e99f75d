"""Group a device's repeated detections at one site into passages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from field.core.geometry import Floats, Ints

# A vehicle that has stopped waiting leaves the zone at about this speed.
_LEAVING_MPS = 10.0


@dataclass(frozen=True)
class Detections:
    """One item for each row of the logs, in any order."""

    site: Ints
    time_ms: Ints
    device: Ints

    def __len__(self) -> int:
        return len(self.site)


@dataclass(frozen=True)
class Passages:
    """Each visit of a device to a site, sorted by device and then by time."""

    site: Ints
    time_ms: Ints
    device: Ints
    dwell_s: Floats
    detections: Ints

    def __len__(self) -> int:
        return len(self.site)

    def at(self, site: int) -> Ints:
        """Return the positions of a site's passages, in order."""
        return self._by_site.get(site, np.empty(0, np.int64))

    def shifted(self, by_ms: Ints) -> "Passages":
        """Return the passages with each time moved, sorted again."""
        time_ms = self.time_ms + by_ms
        order = order_by(self.device, time_ms)
        return Passages(
            self.site[order], time_ms[order], self.device[order], self.dwell_s[order], self.detections[order]
        )

    @cached_property
    def _by_site(self) -> dict[int, Ints]:
        return pd.Series(self.site).groupby(self.site).indices


def find_passages(detections: Detections, gap_s: float, radius_m: float) -> Passages:
    """Return the runs of detections that are at most `gap_s` apart.

    A passage's time is the middle of its detections, when a moving vehicle is nearest the reader. One that
    queues does so before the junction, so its time is shortly before the last detection.
    """
    if not len(detections):
        return Passages(detections.site, detections.time_ms, detections.device, np.empty(0), detections.site)
    site_count = int(detections.site.max()) + 1
    visitor = pd.factorize(detections.device)[0] * site_count + detections.site
    order = order_by(visitor, detections.time_ms)
    visitor, time_ms = visitor[order], detections.time_ms[order]
    del order
    first = np.flatnonzero(np.r_[True, (np.diff(visitor) != 0) | (np.diff(time_ms) > gap_s * 1000)])
    count = np.diff(first, append=len(visitor))
    last_ms = time_ms[first + count - 1]
    dwell_ms = last_ms - time_ms[first]
    device, site = np.divmod(visitor[first], site_count)
    del visitor, time_ms
    leaving_ms = round(1000 * radius_m / _LEAVING_MPS)
    unsorted = Passages(site, last_ms, device, dwell_ms / 1000, count)
    return unsorted.shifted(-np.minimum(dwell_ms // 2, leaving_ms))


def order_by(group: Ints, time_ms: Ints) -> Ints:
    """Return the stable order by group (from 0) and then by time, in one sort if both fit in 63 bits."""
    if not len(group):
        return group
    start_ms = int(time_ms.min())
    span_ms = int(time_ms.max()) - start_ms + 1
    if (int(group.max()) + 1) * span_ms < 2**63:
        return np.argsort(group * span_ms + (time_ms - start_ms), kind="stable")
    return np.lexsort((time_ms, group))
