"""Options that say how to read the user's files."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from field.core.options import OptionGroup, option
from slp.errors import InputError


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """How to read layers and tables."""

    crs: str | None = option(None, "The road network's coordinate system, such as EPSG:2926.")
    layer: str | None = option(None, "The road layer to read, where the file holds several.")
    layouts: Path | None = option(None, "A TOML file that explains the columns and codes of your road layer.")
    name_field: str | None = option(None, "Column of street names.")
    class_field: str | None = option(None, "Column of road classes.")
    class_values: str | None = option(None, "What class codes mean, such as 1=motorway,2=primary,9=none.")
    oneway_field: str | None = option(None, "Column of one-way codes.")
    oneway_values: str | None = option(None, "What one-way codes mean, such as 1=forward,2=backward,3=both.")
    speed_field: str | None = option(None, "Column of speed limits.")
    speed_unit: str | None = option(None, "Unit of speeds.", choices=("kph", "mph"))
    lanes_field: str | None = option(None, "Column of lanes, in both directions together.")
    bridge_field: str | None = option(None, "Column that marks bridges, or gives each line's level.")
    volume_field: str | None = option(None, "Column of traffic volumes, in both directions together.")
    volume_unit: str | None = option(None, "Period of those volumes.", choices=("daily", "hourly"))
    peak_share: float = option(0.09, "Share of a day's traffic in the peak hour.", above=0, high=1)
    close_gaps_m: float = option(
        3.0, "Join a loose line end to a road within this distance (m).", flag="close-gaps", low=0, high=50
    )
    crossings: str = option(
        "auto",
        "Whether unmarked lines that cross without a shared vertex are a junction.",
        choices=("auto", "join", "separate"),
    )
    distance_weight: float | None = option(None, "For TNTP: minutes of cost per unit of length.", low=0)
    toll_weight: float | None = option(None, "For TNTP: minutes of cost per unit of toll.", low=0)
    time_unit: str | None = option(
        None, "For TNTP: the unit of free-flow times.", choices=("seconds", "minutes", "hours")
    )
    poles: Path | None = option(None, "Points of street lights or other poles that can carry a sensor.")
    signals: Path | None = option(None, "Points of traffic signals.")
    buildings: Path | None = option(None, "Polygons of buildings.")
    table_crs: str | None = option(None, "Coordinate system of other files that state none, if not --crs.")
    encoding: str | None = option(None, "Encoding of files that are not Unicode, such as cp1250.")
    decimal: str | None = option(None, "The decimal mark in tables.", choices=("point", "comma"))
    date_order: str | None = option(None, "How to read a date like 03/04/2024.", choices=("dmy", "mdy"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding cannot be {self.encoding!r}: give a name such as utf-8, cp1252 or cp932."
                ) from None
