"""Find which direction of travel each row of a table of counts is of."""

import numpy as np
import pandas as pd

from slp.formats.roads import directions
from slp.formats.tables.cells import key, words_of
from slp.formats.tables.columns import Table

DIRECTION = ("direction", "direction_of_travel", "travel_direction", "dir", "bound")
BEARING = ("bearing", "heading", "bearing_deg", "azimuth")
_NUMBER_OF_DIRECTIONS = ("directions", "number_of_directions", "num_directions")
_DIRECTION_WORDS = {"direction", "dir", "bound", "approach", "richtung", "richting", "sens", "sentido"}
# The N of "N Main St", and other things that have a direction.
_NOT_OF_TRAVEL = {"pre", "prefix", "suf", "suffix", "post", "st", "street", "cross", "wind", "factor", "peak"}
_ONE_DIRECTION = ("oneway", "1way", "one", "forward", "ft", "1")


def row_directions(table: Table, station: np.ndarray) -> pd.DataFrame:
    """Return whether each row is `one_way`, its `bearing`, and its `side`.

    A side is a label such as "inbound", which tells a station's directions apart but not which is which.
    """
    found = pd.DataFrame({"one_way": False, "bearing": np.nan, "side": ""}, index=range(len(table)))
    if column := _direction_column(table, station):
        found = _from_labels(table, column, station)
    elif (column := table.find(*BEARING)) and not table.is_blank(column).all():
        found["bearing"] = table.numbers(column, low=0, high=360)
        found["one_way"] = found["bearing"].notna()
        table.explain(column, "direction of travel, in degrees", found["one_way"].to_numpy())
    if (column := table.find(*_NUMBER_OF_DIRECTIONS)) and table.ids(column, required=False).isin(
        ("1", "2", "")
    ).all():
        number = table.numbers(column)
        found["one_way"] = np.where(np.isnan(number), found["one_way"], number == 1)
        table.explain(column, "whether a count is of one direction or both", ~np.isnan(number))
    return found.assign(bearing=found["bearing"].where(found["one_way"]))


def bearing_in_name(column: str) -> float:
    """Return the bearing in a column's name such as AADT_NB, or NaN."""
    bearings = {directions.bearing_of(word) for word in words_of(column) if word.endswith(("b", "bound"))}
    return min((bearing for bearing in bearings if not np.isnan(bearing)), default=np.nan)


def _direction_column(table: Table, station: np.ndarray) -> str | None:
    if column := table.find(*DIRECTION):
        return column
    for column in table.columns:
        words = set(words_of(column))
        named = (words & _DIRECTION_WORDS and not words & _NOT_OF_TRAVEL) or key(column) in BEARING
        labels = table.text(column)[~table.is_blank(column)]
        if labels.empty or (not named and labels.nunique() > 10):
            continue
        unique = labels.unique()
        compass = [label for label in unique if not np.isnan(directions.bearing_of(label))]
        understood = labels.isin([*compass, *filter(directions.means_both, unique)]).mean() > 0.9
        most_labels = labels.groupby(station[labels.index]).nunique().max()
        says_bound = all(label.lower().endswith(("b", "bound")) for label in compass)
        if compass and understood and (named or says_bound or most_labels > 1):
            return column
        if named and most_labels == 2 and key(column) not in BEARING:
            return column
    return None


def _from_labels(table: Table, column: str, station: np.ndarray) -> pd.DataFrame:
    labels = table.ids(column, required=False).mask(table.is_blank(column), "")
    unique = labels.unique()
    bearing = labels.map({label: directions.bearing_of(label) for label in unique}).astype(float)
    codes = labels.map({label: directions.plain_code(label) for label in unique})
    both = labels.isin(list(filter(directions.means_both, unique)))
    unnamed = bearing.isna() & (~both | codes.isin(("2", "b", "0")))
    # 2 and B mean "both", unless some station has them beside a 1 or an A.
    paired = (codes[unnamed].groupby(station[unnamed]).nunique() > 1).any()
    if paired:
        both &= ~unnamed
    else:
        unknown = bearing.isna() & ~both & ~codes.isin(_ONE_DIRECTION)
        table.refuse(unknown.to_numpy(bool), column, "is not a direction: write N, NE, E and so on, or both")
    table.explain(column, "direction of travel", (labels != "").to_numpy(bool))
    side = codes.where(unnamed & paired, "")
    return pd.DataFrame({"one_way": ~both.to_numpy(bool), "bearing": bearing, "side": side})
