"""What the sheets list: the materials for the whole job, and each site's partners and steps."""

import math
from collections import Counter, defaultdict
from typing import Any

from geopandas import GeoDataFrame

from field.crew.stops import Units, phases_of, printable, title_of

_FIXINGS = {
    "signal": "Pole bracket with two bands",
    "junction": "Pole bracket with two bands",
    "lamp": "Pole bracket with two bands",
    "roadside": "New post with footing and bracket",
    "bridge": "Parapet bracket",
    "wall": "Wall bracket or slim post",
}
_SIGNAL_POWER = "Power lead from the signal cabinet"
_LAMP_POWER = "Street-light tap, with a battery if the light is switched by day"
_OWN_POWER = "Solar panel and battery, or a mains connection"
_PERMISSIONS = {
    "signal": "Confirm that the signal's owner allows this pole, and find its cabinet.",
    "junction": "Choose the signal pole nearest the mark that sees every approach, and find its cabinet.",
    "lamp": "Confirm that the light's owner allows this pole, and that it has power by day.",
    "roadside": "Look for an unmapped pole within a few steps; before digging, have buried services located.",
    "bridge": "Confirm that the bridge's owner allows a fixing, and tether every part.",
    "wall": "Confirm that the wall's owner allows a fixing, and keep the footway clear.",
}


def bill_of_materials(stops: GeoDataFrame) -> list[tuple[str, int]]:
    """Return each item and how many the new sites need."""
    new = stops[~stops["existing"]]
    directional = int(new["aim_deg"].notna().sum())
    items = [
        ("Bluetooth reader in a weatherproof housing, with a data link", len(new)),
        ("Omnidirectional antenna with cable", len(new) - directional),
        ("Directional antenna with cable", directional),
        *Counter(_FIXINGS.get(mount, "Fixing to be chosen on site") for mount in new["mount"]).most_common(),
        *Counter(map(power_of, new.itertuples())).most_common(),
    ]
    return [(item, count) for item, count in items if count]


def power_of(stop: Any) -> str:
    """A site that is priced as one at signals takes their power, whatever it is mounted on."""
    if stop.at_signals:
        return _SIGNAL_POWER
    return _LAMP_POWER if stop.mount == "lamp" else _OWN_POWER


def partner_lines(
    stops: GeoDataFrame, other_phases: GeoDataFrame, pairs: GeoDataFrame, units: Units
) -> dict[str, list[str]]:
    """Return, for each site, a line about each site that it is timed against."""
    labels = {stop.site_id: (f"stop {stop.stop}", title_of(stop)) for stop in stops.itertuples()}
    named = other_phases.reindex(columns=["site_id", "name"]).map(printable)
    for site, phase in zip(named.itertuples(), phases_of(other_phases), strict=True):
        labels[site.site_id] = (f"a site of phase {phase}", title_of(site))
    legs: dict[tuple[str, str], list[tuple[str, float]]] = defaultdict(list)
    for pair in pairs.itertuples():
        legs[pair.from_site, pair.to_site].append(("to", pair.length_m))
        legs[pair.to_site, pair.from_site].append(("from", pair.length_m))
    lines = defaultdict(list)
    for (site, other), found in legs.items():
        if other in labels:
            ways = {way for way, _ in found}
            way = "To and from" if len(ways) == 2 else ways.pop().capitalize()
            length_m = min(length_m for _, length_m in found)
            length = "" if math.isnan(length_m) else f", {units.length(length_m)}"
            lines[site].append(f"{way} {labels[other][0]}{length}: {labels[other][1]}")
    return lines


def checklist(stop: Any, units: Units) -> list[str]:
    height = "" if math.isnan(stop.height_m) else f" {units.length(stop.height_m)} above the road,"
    aim = "upright" if math.isnan(stop.aim_deg) else f"aimed at {stop.aim_deg:.0f}° from north"
    install = [
        _PERMISSIONS.get(
            stop.mount, "Choose a mount outside the lanes, and confirm that its owner allows it."
        ),
        f"Fix the antenna{height} {aim}, on the road side of the mount and clear of signs and foliage.",
    ]
    return [
        "Park safely and set out traffic control. The kerbs on the map are estimates.",
        *(
            ["This sensor is already installed: inspect its fixings, antenna and cable."]
            if stop.existing
            else install
        ),
        f"Set the reader's id to {stop.site_id}, and synchronise its clock.",
        "Carry a test device to the far lane of each measured road, and see that it is logged.",
        "Photograph the mount, and fill in the record below or in as_built.gpkg.",
    ]
