"""Compare the pairs that Bluesite finds among Aarhus's 63 sensors with the 216 that the city times.

    python benchmarks/aarhus_pairs.py

Targets: at least 200 of the city's pairs are found, among no more than 270; and, given as `--pairs`, at
least 200 have the city's length to within 25%.
"""

import sys
from pathlib import Path

import pandas as pd

import slp

AARHUS = Path(__file__).resolve().parents[2] / "shared/data/aarhus"
ENDS = ["from_site", "to_site"]
LEAST_RIGHT, MOST_FOUND, LENGTH_ERROR = 200, 270, 0.25


def city_pairs(folder: Path) -> pd.DataFrame:
    names = {"POINT_1_NAME": "from_site", "POINT_2_NAME": "to_site", "DISTANCE_IN_METERS": "listed_m"}
    table = pd.read_csv(folder / "segments.csv", dtype={"POINT_1_NAME": str, "POINT_2_NAME": str})
    return table.rename(columns=names)[[*ENDS, "listed_m", "REPORT_ID"]]


def of_the_same_length(pairs: pd.DataFrame, city: pd.DataFrame) -> pd.DataFrame:
    both = pairs.merge(city)
    return both[(both["length_m"] / both["listed_m"] - 1).abs() <= LENGTH_ERROR]


def main() -> int:
    city, inputs = city_pairs(AARHUS), (AARHUS / "sensors.csv", AARHUS / "roads")
    found, listed = slp.check(*inputs).pairs, slp.check(*inputs, pairs=AARHUS / "segments.csv").pairs
    shared, same = len(found.merge(city)), len(of_the_same_length(listed, city))
    print(f"Of the city's {len(city)} pairs, {shared} are among the {len(found)} found.")
    print(f"Given as --pairs, {len(listed)} come back, and {same} have the city's length to within 25%.")
    return int(min(shared, same) < LEAST_RIGHT or len(found) > MOST_FOUND)


if __name__ == "__main__":
    sys.exit(main())
