"""A plan's segments: drawn along the road, named and checked."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from field.siting.checks import check_segments
from slp.graph import Floats, Network
from slp.network.names import street_labels
from slp.options.groups import Options
from slp.planning.measuring.link_shares import link_parts
from slp.planning.measuring.possible_segments import PossibleSegments, match_rate_sigma
from slp.segments.corridors import Corridors
from slp.traffic.volume_range import Z_80, volume_log_sigma


def failing_instead(possible: PossibleSegments, chosen: pd.DataFrame) -> pd.DataFrame:
    """Return the segments to a next site that fail their check, where a site has no better one.

    They measure nothing, but they show the owner of a site list why that is.
    """
    failing, serving = possible.failing, np.r_[chosen["from_site"], chosen["to_site"]]
    if failing.empty:
        return failing
    idle = ~(failing["from_site"].isin(serving) & failing["to_site"].isin(serving))
    return failing[idle].drop_duplicates("first_checkpoint").drop_duplicates("last_checkpoint", keep="last")


def checked_segments(
    corridors: Corridors | None, network: Network, table: pd.DataFrame, ids: dict[int, str], options: Options
) -> GeoDataFrame:
    """Return stretches of the corridors (or links, with none) as a plan shows them, given the sites' ids."""
    links = network.links
    parts, table = link_parts(corridors, network, table), table.reset_index(drop=True)
    table[["from_site", "to_site"]] = table[["from_site", "to_site"]].map(ids.get).astype(str)
    on = links.iloc[parts["link"]].reset_index(drop=True)
    if corridors is None:
        segment_ids, lines = on["link_id"], on.geometry
    else:
        segment_ids = table["from_site"] + "_" + table["to_site"]
        drawn = corridors.lines(links, table["start_m"].to_numpy(), table["end_m"].to_numpy())
        lines = GeoSeries(drawn, crs=links.crs)
    table = table.assign(
        segment_id=segment_ids,
        name=_commonest(parts, street_labels(on)),
        travel_time_s=(on["travel_time_s"] * parts["share"]).groupby(parts["segment"]).sum(min_count=1),
        volume_source=_commonest(parts, on["volume_source"]),
        cov_source=_commonest(parts, on["cov_source"]),
        volume_sigma=_mean(parts, volume_log_sigma(on)),
    )
    if corridors is not None:
        # Counts give a link's volume; how much of it stays to the far end is an estimate.
        table["volume_source"] = table["volume_source"].replace("measured", "modelled")
    table = check_segments(table, options.sampling, options.radio)
    table["notes"] += _range_notes(table)
    private = ["first_checkpoint", "last_checkpoint", "start_m", "end_m"]
    return GeoDataFrame(table.drop(columns=private, errors="ignore"), geometry=lines)


def _range_notes(table: pd.DataFrame) -> pd.Series:
    factors = np.exp(Z_80 * np.hypot(table["volume_sigma"], match_rate_sigma(table)))
    notes = [
        f" Given the doubt in volume and match rate, expect {samples / factor:.0f} to {samples * factor:.0f} "
        "samples (80% range)."
        if samples >= 1 and verdict != "fail"
        else ""
        for samples, factor, verdict in zip(table["samples_expected"], factors, table["verdict"], strict=True)
    ]
    return pd.Series(notes, index=table.index, dtype="str")


def _mean(parts: pd.DataFrame, values: Floats) -> pd.Series:
    weight, segment = parts["weight"], parts["segment"]
    return (weight * values).groupby(segment).sum() / weight.groupby(segment).sum()


def _commonest(parts: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """Return the label that runs along most of each segment, preferring any label to none."""
    weight = (parts["weight"] * (labels != "")).groupby([parts["segment"], labels.rename("label")]).sum()
    heaviest = weight.sort_values(ascending=False, kind="stable").reset_index().drop_duplicates("segment")
    return heaviest.set_index("segment")["label"].astype(str)
