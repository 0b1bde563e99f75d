"""Turn what is known of a site into findings, each with its weight and, where it matters, a remedy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from field.core.geometry import compass
from field.radio.link_budget import Radio
from field.siting.approaches import Approach
from field.siting.mounts import MAX_LANE_GAP_M, MOUNTS
from field.siting.neighbours import Parallel, Tunnel
from field.siting.placement import FARTHEST_ADVICE_M, ON_MOUNT_M

VERDICTS = ("pass", "warn", "fail")
_WARN_CHANCE, _FAIL_CHANCE = 0.72, 0.4
# A site this shallow in an outline may be on the wall, or the outline may be off.
_WALL_DEPTH_M = 3.0
# Another road distorts the times once it carries this share of the measured road's traffic.
_CONFUSING_SHARE = 0.25
_SHIELD = "filter the matches by speed, or use a directional antenna that faces away from it"


@dataclass(frozen=True)
class Finding:
    verdict: str
    flag: str
    text: str


@dataclass(frozen=True)
class SiteFacts:
    """What the checks found at one site.

    `standing` is its row of `standing_of`. `passages` is None without roads, and `partners` (the other
    ends of its segments, with whether any segment to each is usable) is None without segments.
    """

    site_id: str
    standing: Any
    passages: list[Approach] | None
    main: list[Approach]
    unheard_opposite: list[Approach]
    partners: dict[str, bool] | None
    overlapping: dict[str, float]
    railway: bool
    tunnel: Tunnel | None
    parallels: list[Parallel]
    overpass: Approach | None
    at_map_edge: bool
    buildings_near: bool
    main_roads_known: bool

    @property
    def main_volume_vph(self) -> float:
        return max((passage.road.volume_vph for passage in self.main), default=0.0)


def findings_at(site: SiteFacts, others: dict[str, SiteFacts], radio: Radio) -> list[Finding]:
    """Return the site's findings, the gravest first."""
    if misplaced := _misplaced(site, radio):
        return [misplaced, *_history(site), *_mounting(site, radio)]
    found = [
        *_history(site),
        *_hearing(site, radio),
        *_placing(site),
        *_partnering(site),
        *_overlapping(site, radio),
        *_confusing(site, [others[name] for name in site.partners or () if name in others]),
        *_mounting(site, radio),
    ]
    if not site.buildings_near:
        found.append(
            Finding("pass", "", "No building is mapped here, so the zone is unobstructed by assumption.")
        )
    return sorted(found, key=lambda finding: -VERDICTS.index(finding.verdict))


def _misplaced(site: SiteFacts, radio: Radio) -> Finding | None:
    place = site.standing
    if not math.isfinite(abs(place.at)):
        text = (
            "Its position is missing or far outside the map: check its coordinates, and whether "
            "latitude and longitude are swapped."
        )
        return Finding("fail", "no position", text)
    if place.swapped:
        return Finding("fail", "swapped", "Its latitude and longitude are swapped: exchange them.")
    if site.passages is None or site.passages:
        return None
    if place.road_distance_m > FARTHEST_ADVICE_M:
        text = (
            f"It is {place.road_distance_m / 1000:,.1f} km from the nearest road on the map: check its "
            "coordinates and their CRS, or use a map that covers it."
        )
        return Finding("fail", "far from road", text)
    if site.tunnel or math.isnan(place.road_distance_m):
        text = "The only road in its zone is in a tunnel, which cannot be heard: move it to a portal."
        return Finding("fail", "tunnel", text)
    nearest = f"{place.road_distance_m:,.0f} m from the nearest road" + (
        f", {place.road_name}" if place.road_name else ""
    )
    if place.road_distance_m >= 0.95 * radio.radius_m:
        text = f"It is {nearest}, too far for the {radio.radius_m:.0f} m radius: move it to the roadside."
        return Finding("fail", "far from road", text)
    cause = "buildings or the antenna's aim hide" if radio.directional else "buildings hide"
    return Finding("fail", "hidden", f"It is {nearest}, but {cause} every road: move it to the roadside.")


def _moved(site: SiteFacts) -> bool:
    return bool(site.standing.moved_m > ON_MOUNT_M)


def _hearing(site: SiteFacts, radio: Radio) -> Iterator[Finding]:
    if not site.main:
        yield Finding(
            "pass",
            "",
            f"Only the radius ({radio.radius_m:.0f} m) and overlaps were checked: no roads were given.",
        )
        return
    weakest = min(site.main, key=lambda passage: passage.time_s)
    chance = float(radio.detection_chance(weakest.time_s))
    heard = f"{weakest.label} is in the zone for {weakest.time_s:.1f} s (detection chance {chance:.0%})"
    if chance >= _WARN_CHANCE:
        yield Finding("pass", "", f"Traffic on {heard}.")
    else:
        best = max(float(radio.detection_chance(passage.time_s)) for passage in site.main)
        useless = best < _FAIL_CHANCE and not any((site.partners or {}).values())
        yield Finding(
            "fail" if useless else "warn", "short time", f"Traffic on {heard}: {_more_time(weakest, radio)}."
        )
    if partial := [passage for passage in site.main if not passage.all_lanes]:
        text = (
            f"Not every lane of {partial[0].label} is in the zone: use a pole with a clear view "
            "across the road."
        )
        yield Finding("warn", "lanes", text)
    elevated = [passage for passage in site.main if passage.elevated]
    if elevated and site.standing.mount != "bridge":
        text = (
            f"{elevated[0].road_name} is on a bridge here, whose deck can hide its traffic: put the "
            "antenna at deck level, or on the parapet."
        )
        yield Finding("warn", "elevated road", text[0].upper() + text[1:])
    if site.at_map_edge:
        yield Finding(
            "pass", "map edge", "The map's road ends in the zone; if it really goes on, the time is longer."
        )
    if site.unheard_opposite:
        text = (
            f"The opposite carriageway of {site.unheard_opposite[0].road_name} is outside the zone: "
            "to measure "
            "both directions, use more antenna gain, a pole that sees both, or a second sensor."
        )
        yield Finding("warn", "carriageway", text)


def _more_time(passage: Approach, radio: Radio) -> str:
    """Say whether more gain would help, which it does only where the open-air rim cuts the road."""
    nearest_m = min(link.distance_m for link in passage.links)
    open_chord_m = 2 * math.sqrt(max(radio.radius_m**2 - nearest_m**2, 0))
    if passage.length_m < 0.7 * open_chord_m:
        aim = "turn the antenna along the road, or " if radio.directional else ""
        return f"{aim}use a pole with a longer view of that road"
    wanted_m = passage.length_m * radio.discovery_time_s / passage.time_s
    gain_dbi = math.ceil(radio.gain_to_reach_dbi(math.hypot(wanted_m / 2, nearest_m)))
    return f"use a pole nearer to that road, or an antenna of {gain_dbi} dBi"


def _history(site: SiteFacts) -> Iterator[Finding]:
    if site.standing.was_swapped:
        text = "Its latitude and longitude were swapped in the file, and are put right here: mend the file."
        yield Finding("warn", "swapped", text)
    if _moved(site):
        yield Finding(
            "pass", "moved", f"It has been moved {site.standing.moved_m:,.0f} m from its planned mount."
        )


def _placing(site: SiteFacts) -> Iterator[Finding]:
    place = site.standing
    if place.indoors_m > _WALL_DEPTH_M:
        text = (
            f"It stands {place.indoors_m:.0f} m inside a building, whose walls block the signal: move "
            "it outside."
        )
        yield Finding("fail", "in building", text)
    elif place.indoors_m >= 0:
        text = (
            "It stands just inside a building's outline: make sure that the antenna is outside, "
            "facing the road."
        )
        yield Finding("warn", "in building", text)
    if place.lane_gap_m > MAX_LANE_GAP_M:
        text = (
            f"It is {place.lane_gap_m:.0f} m from the nearest road's lanes: move it to within "
            f"{MAX_LANE_GAP_M:.0f} m."
        )
        yield Finding("warn", "far from road", text)


def _partnering(site: SiteFacts) -> Iterator[Finding]:
    if site.partners is None or site.passages is None or any(site.partners.values()):
        return
    main_road = [passage for passage in site.passages if passage.road.road_class != "local"]
    if site.main_roads_known and not main_road:
        text = (
            "It is off the main roads and hears only local streets, so it gives no travel time: move "
            "it to a main road."
        )
        yield Finding("fail", "off main road", text)
    elif site.partners:
        text = "Every segment that it serves fails: see their notes, and move it or its partners."
        yield Finding("fail" if _moved(site) else "warn", "no segment", text)
    else:
        text = (
            "It serves no segment, so it gives no travel time: move it onto a road that another site hears, "
            "or add a partner along this one."
        )
        yield Finding("fail" if _moved(site) else "warn", "no segment", text)


def _overlapping(site: SiteFacts, radio: Radio) -> Iterator[Finding]:
    if site.overlapping:
        nearest = sorted(site.overlapping.items(), key=lambda item: item[1])
        listed = ", ".join(f"{name} ({apart_m:.0f} m away)" for name, apart_m in nearest[:3])
        more = f" and {len(nearest) - 3} more" if len(nearest) > 3 else ""
        text = (
            f"Its zone overlaps that of {listed}{more}, so both can hear a device at once: take no "
            "travel time "
            f"between them, or move them {2 * radio.radius_m:.0f} m apart, or use less gain."
        )
        yield Finding("warn", "overlap", text)


def _confusing(site: SiteFacts, partners: list[SiteFacts]) -> Iterator[Finding]:
    """Other traffic spoils a travel time only if it is heard at both ends; with no partner, it may be."""
    if site.railway:
        shared = [other.site_id for other in partners if other.railway]
        if shared or not partners:
            also = f", and that of {', '.join(shared)}" if shared else ""
            text = f"A railway runs through the zone{also}, so passengers may be timed as traffic: {_SHIELD}."
            yield Finding("warn", "railway", text)
        else:
            yield Finding("pass", "railway", "A railway runs through the zone, but not through a partner's.")
    if site.parallels:
        yield _parallel(site.parallels, partners)
    if site.overpass:
        crossing = f"{site.overpass.road_name} crosses at another level"
        if not site.overpass.measured and site.overpass.road.volume_vph > site.main_volume_vph:
            text = (
                f"At an overpass in the zone, {crossing} with more traffic than the measured road: {_SHIELD}."
            )
            yield Finding("warn", "overpass", text)
        else:
            yield Finding("pass", "overpass", f"At an overpass in the zone, {crossing} and is heard too.")
    if site.tunnel:
        text = f"Under the zone, {site.tunnel.name} runs in a tunnel and is not heard"
        if site.tunnel.volume_vph > site.main_volume_vph and not partners:
            yield Finding("warn", "tunnel", f"{text}: to measure it, move the site to a portal.")
        else:
            yield Finding("pass", "tunnel", f"{text}.")


def _parallel(pairs: list[Parallel], partners: list[SiteFacts]) -> Finding:
    busy = [
        pair for pair in pairs if pair.other.road.volume_vph >= _CONFUSING_SHARE * pair.main.road.volume_vph
    ]
    for pair in busy:
        shared = [
            site.site_id
            for site in partners
            if any(map(pair.main.same_road, site.main))
            and any(map(pair.other.same_road, site.passages or ()))
        ]
        if shared or not partners:
            also = f", and that of {', '.join(shared)}" if shared else ""
            text = (
                f"A parallel road, {pair.other.road_name}, is in the zone{also}, so its traffic may "
                f"be timed as that of {pair.main.road_name}: {_SHIELD}."
            )
            return Finding("warn", "parallel road", text)
    why = "no partner hears both roads" if busy else "it carries little traffic"
    text = f"A parallel road, {(busy or pairs)[0].other.road_name}, is in the zone, but {why}."
    return Finding("pass", "parallel road", text)


def _mounting(site: SiteFacts, radio: Radio) -> Iterator[Finding]:
    place = site.standing
    if place.installed:
        yield Finding("pass", "", "It is already installed.")
    elif place.mount == "none":
        yield Finding(
            "warn",
            "no mount",
            "The map shows no free spot outside the lanes and buildings: find a mount on site.",
        )
    elif place.mount:
        what = f"{MOUNTS[place.mount]} {place.pole_id}".strip()
        step = place.mount_at - place.at
        if abs(step) > 0:
            lane = "The point is in a traffic lane. " if place.lane_gap_m < 0 else ""
            yield Finding("pass", "", f"{lane}Best mount, {abs(step):.0f} m to the {compass(step)}: {what}.")
        elif place.lane_gap_m < -ON_MOUNT_M / 2:
            yield Finding("pass", "", f"Mount: {what}, but the map puts this point in a traffic lane.")
        else:
            yield Finding("pass", "", f"Mount: {what}.")
        if place.on_island:
            yield Finding(
                "pass",
                "island",
                "The mount has traffic on both sides, so reaching it may take a lane closure.",
            )
    if radio.directional and place.aim_assumed and site.passages is None:
        yield Finding("pass", "", "It has no aim_deg, so the antenna is drawn pointing north.")
