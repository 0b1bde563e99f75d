"""Check sites and segments: will each one work, and if not, what should be done."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from field.core.errors import InputError
from field.core.geometry import compass, points_at, positions_of
from field.core.layers import WGS84, unused_name
from field.core.roads import column, is_class
from field.core.surroundings import Surroundings
from field.radio.link_budget import Radio
from field.sampling.segment_checks import check_segments, usable
from field.siting import neighbours
from field.siting.approaches import Approach, passages_by_site
from field.siting.findings import SiteFacts, findings_at
from field.siting.placement import standing_of
from field.siting.zones import detection_zones

__all__ = ["APPROACH_COLUMNS", "SITE_COLUMNS", "SiteChecks", "check_segments", "check_sites", "usable"]

SITE_COLUMNS = {
    "verdict": "str",
    "notes": "str",
    "flags": "str",
    "radius_m": "float64",
    "zone_share": "float64",  # of the open-air zone's area that buildings leave
    "time_in_zone_s": "float64",  # this and the chance are those of the weakest main approach
    "detection_chance": "float64",
    "road_distance_m": "float64",
    "mount": "str",
    "pole_id": "str",
    "height_m": "float64",
    "aim_deg": "float64",
    "mount_lon": "float64",
    "mount_lat": "float64",
    "mount_distance_m": "float64",
}
APPROACH_COLUMNS = {
    "site_id": "str",
    "road": "str",
    "heading": "str",
    "measured": "bool",
    "speed_kph": "float64",
    "volume_vph": "float64",
    "length_m": "float64",
    "time_s": "float64",
    "detection_chance": "float64",
    "all_lanes": "bool",
    "both_carriageways": "bool",  # true also where the road has only one
}


@dataclass(frozen=True)
class SiteChecks:
    """The sites with SITE_COLUMNS, their zones (`site_id` and a polygon), and APPROACH_COLUMNS."""

    sites: GeoDataFrame
    zones: GeoDataFrame
    approaches: pd.DataFrame


def check_sites(
    sites: GeoDataFrame,
    roads: GeoDataFrame | None = None,
    surroundings: Surroundings | None = None,
    radio: Radio | None = None,
    segments: GeoDataFrame | None = None,
) -> SiteChecks:
    """Give each site its zone, a verdict with reasons and remedies, and a mount. No site is moved.

    Parameters
    ----------
    sites
        Points with a unique `site_id`. Other attributes are kept; one whose name the checks use becomes
        `input_NAME`. A true `swapped` says that a reader put latitude and longitude right, and
        becomes a flag.
    roads
        Directed links, so two for a two-way street. Without them, only radius and overlap are checked.
    segments
        The lines that are measured, with `from_site`, `to_site` and perhaps `verdict`.

    All layers are in one CRS whose unit is the metre.
    """
    surroundings, radio = surroundings or Surroundings(), radio or Radio()
    _refuse_unfit(sites, [roads, segments, surroundings.buildings, surroundings.poles, surroundings.railways])
    sites = sites.reset_index(drop=True)
    ids = sites["site_id"].astype(str).tolist()
    standing = standing_of(sites, roads, surroundings, radio)
    aimed = GeoDataFrame(
        {"site_id": sites["site_id"], "aim_deg": standing["aim_deg"]}, geometry=sites.geometry
    )
    zones = detection_zones(aimed, radio, surroundings.buildings)

    passages: list[list[Approach]] | None = None
    opposite: list[list[bool | None]] = [[] for _ in ids]
    if roads is not None:
        passages = passages_by_site(aimed, zones, roads, segments)
        opposite = neighbours.other_carriageways(standing["at"].to_numpy(), passages, radio.radius_m, roads)
    facts = _gather(ids, standing, zones, passages, opposite, roads, surroundings, radio, segments)
    by_id = dict(zip(ids, facts, strict=True))
    findings = [findings_at(site, by_id, radio) for site in facts]

    time_s = np.array([min((passage.time_s for passage in site.main), default=np.nan) for site in facts])
    open_air = detection_zones(GeoSeries([shapely.Point(0, 0)]), radio, None).area.iloc[0]
    mounts = positions_of(GeoSeries(points_at(standing["mount_at"].to_numpy()), crs=sites.crs).to_crs(WGS84))
    results = {
        "verdict": [found[0].verdict for found in findings],
        "notes": [" ".join(finding.text for finding in found) for found in findings],
        "flags": [
            ", ".join(dict.fromkeys(finding.flag for finding in found if finding.flag)) for found in findings
        ],
        "radius_m": radio.radius_m,
        "zone_share": np.minimum(zones.area.to_numpy() / open_air, 1).round(3),
        "time_in_zone_s": time_s.round(1),
        "detection_chance": radio.detection_chance(time_s).round(3),
        "road_distance_m": standing["road_distance_m"].round(1),
        **{name: standing[name] for name in ("mount", "pole_id", "aim_deg")},
        "height_m": radio.antenna_height_m,
        "mount_lon": mounts.real.round(7),
        "mount_lat": mounts.imag.round(7),
        "mount_distance_m": np.abs(standing["mount_at"] - standing["at"]).round(1),
    }
    table = pd.DataFrame(results, index=sites.index)[list(SITE_COLUMNS)].astype(SITE_COLUMNS)
    return SiteChecks(
        sites=_with_results(sites, table),
        zones=GeoDataFrame({"site_id": sites["site_id"]}, geometry=zones),
        approaches=_approach_table(facts, opposite, radio),
    )


def _refuse_unfit(sites: GeoDataFrame, layers: list[GeoDataFrame | None]) -> None:
    if (
        "site_id" not in sites
        or sites["site_id"].isna().any()
        or sites["site_id"].astype(str).duplicated().any()
    ):
        raise InputError("Every site needs its own site_id: add the column, or mend blank and repeated ids.")
    crs = sites.crs
    if crs is None or not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            "The sites are not in a CRS in metres: use to_crs(sites.estimate_utm_crs()) on every layer."
        )
    if any(layer is not None and len(layer) and layer.crs != crs for layer in layers):
        raise InputError("The layers are in different CRSs: use to_crs(sites.crs) on each.")
    if not (sites.geom_type.isna() | (sites.geom_type == "Point")).all():
        raise InputError("Sites must be points: use a point layer, or the centroids of this one.")


def _gather(
    ids: list[str],
    standing: pd.DataFrame,
    zones: GeoSeries,
    passages: list[list[Approach]] | None,
    opposite: list[list[bool | None]],
    roads: GeoDataFrame | None,
    surroundings: Surroundings,
    radio: Radio,
    segments: GeoDataFrame | None,
) -> list[SiteFacts]:
    centres, radius_m = standing["at"].to_numpy(), radio.radius_m
    overlaps = neighbours.overlaps(zones)
    railway = neighbours.hears_railway(centres, zones, radius_m, surroundings.railways)
    tunnels = {} if roads is None else neighbours.tunnels_under(centres, zones, radius_m, roads)
    lines = np.empty(0, object) if roads is None else roads.geometry.to_numpy()
    has_main_roads = (
        roads is not None and (~is_class(roads, "local") & (column(roads, "road_class") != "")).any()
    )
    built_up = np.zeros(len(ids), dtype=bool)
    if surroundings.buildings is not None:
        built_up[surroundings.buildings.sindex.query(points_at(centres), "dwithin", distance=radius_m)[0]] = (
            True
        )
    partners = _partners(ids, segments)

    facts = []
    for row, (site_id, place, zone) in enumerate(zip(ids, standing.itertuples(), zones, strict=True)):
        own = passages[row] if passages else []
        main = neighbours.main_passages(own)
        unheard = [passage for passage, heard in zip(own, opposite[row], strict=True) if heard is False]
        facts.append(
            SiteFacts(
                site_id=site_id,
                standing=place,
                passages=None if passages is None else own,
                main=main,
                unheard_opposite=[passage for passage in unheard if any(passage is other for other in main)],
                partners=partners.get(site_id),
                overlapping={ids[other]: abs(centres[other] - place.at) for other in overlaps.get(row, ())},
                railway=bool(railway[row]),
                tunnel=tunnels.get(row),
                parallels=neighbours.parallel_roads(own, main, radius_m),
                overpass=neighbours.overpass(own, main, zone, lines),
                at_map_edge=roads is not None and neighbours.runs_off_map(main, roads),
                buildings_near=bool(built_up[row]),
                main_roads_known=bool(has_main_roads),
            )
        )
    return facts


def _partners(ids: list[str], segments: GeoDataFrame | None) -> dict[str, dict[str, bool]]:
    """Return each site's partners, and whether a segment to each is usable; nothing without segments."""
    if segments is None:
        return {}
    partners: dict[str, dict[str, bool]] = {site_id: {} for site_id in ids}
    verdicts = segments["verdict"] if "verdict" in segments else ["pass"] * len(segments)
    for start, end, verdict in zip(segments["from_site"], segments["to_site"], verdicts, strict=True):
        for site, other in ((str(start), str(end)), (str(end), str(start))):
            known = partners.setdefault(site, {})
            known[other] = known.get(other, False) or verdict != "fail"
    return partners


def _with_results(sites: GeoDataFrame, results: pd.DataFrame) -> GeoDataFrame:
    """Return the sites with the results. Those of an earlier check go; a user's own values are renamed."""
    checked_before = {"verdict", "notes", "radius_m", "zone_share"} <= set(sites.columns)
    kept = sites.copy()
    if "swapped" in sites and sites["swapped"].dtype == bool:
        del kept["swapped"]
    for label in sites.columns:
        name = str(label).lower()
        if name not in SITE_COLUMNS:
            continue
        if label == name and (checked_before or _repeats(sites[label], results[name])):
            del kept[label]
        else:
            taken = {str(other).lower() for other in kept.columns}
            kept = kept.rename(columns={label: unused_name(f"input_{label}", taken)})
    return kept.assign(**dict(results.items()))


def _repeats(given: pd.Series, result: pd.Series) -> bool:
    """Say whether the result holds every value that was given."""
    pairs = zip(given[given.notna()], result[given.notna()], strict=True)
    return all(
        mine == ours or str(mine) in ("", str(ours), str(ours).removesuffix(".0")) for mine, ours in pairs
    )


def _approach_table(facts: list[SiteFacts], opposite: list[list[bool | None]], radio: Radio) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = [
        (
            site.site_id,
            passage.road_name,
            compass(passage.heading),
            passage.measured,
            round(3.6 * passage.length_m / passage.time_s),
            round(passage.road.volume_vph),
            round(passage.length_m, 1),
            round(passage.time_s, 1),
            round(float(radio.detection_chance(passage.time_s)), 3),
            passage.all_lanes,
            heard is not False,
        )
        for site, answers in zip(facts, opposite, strict=True)
        for passage, heard in zip(site.passages or (), answers, strict=True)
    ]
    return pd.DataFrame(rows, columns=list(APPROACH_COLUMNS)).astype(APPROACH_COLUMNS)
