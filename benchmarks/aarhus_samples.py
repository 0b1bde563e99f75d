"""Compare the samples that Bluesite predicts for Aarhus's 63 installed sensors with those that they gave.

    python benchmarks/aarhus_samples.py

There is no target: this reports how good the prediction is for a user with a map and nothing else. It runs
`check` with default options, and no counts or history. The observed figure is the city's count of matched
vehicles, as a mean over weekdays in the busiest hour.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import slp

AARHUS = Path(__file__).resolve().parents[2] / "shared/data/aarhus"
ENDS = ["from_site", "to_site"]
ROWS_AN_INTERVAL = 3  # the city's rows are 5 minutes, the plan's interval 15


def weekday_rows() -> pd.DataFrame:
    rows = pd.read_csv(AARHUS / "travel_times.csv.gz", parse_dates=["TIMESTAMP"], engine="pyarrow")
    rows = rows[rows["TIMESTAMP"].dt.day_of_week < 5].drop_duplicates(["REPORT_ID", "TIMESTAMP"])
    return rows.sort_values(["REPORT_ID", "TIMESTAMP"])


def shared_noise(rows: pd.DataFrame, apart: int) -> float:
    """Return the correlation of midday counts' noise so many rows apart, against rows 20 minutes apart."""
    midday = rows[rows["TIMESTAMP"].dt.hour.between(8, 11)]
    counts = midday.groupby(["REPORT_ID", midday["TIMESTAMP"].dt.day_of_year])["vehicleCount"]
    return 1 - (counts.diff(apart) ** 2).mean() / (counts.diff(4) ** 2).mean()


def observed_samples(rows: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Return each pair of sensors' length and samples per 15 minutes, and the busiest hour (UTC)."""
    hour = rows["TIMESTAMP"].dt.hour
    busiest = int(rows["vehicleCount"].groupby(hour).mean().idxmax())
    seen = rows[hour == busiest].groupby("REPORT_ID")["vehicleCount"].mean() * ROWS_AN_INTERVAL
    names = {"POINT_1_NAME": "from_site", "POINT_2_NAME": "to_site", "DISTANCE_IN_METERS": "listed_m"}
    listed = pd.read_csv(AARHUS / "segments.csv", dtype={"POINT_1_NAME": str, "POINT_2_NAME": str})
    listed = listed.rename(columns=names).join(seen.rename("seen"), on="REPORT_ID").dropna(subset="seen")
    return listed.groupby(ENDS)[["listed_m", "seen"]].mean(), busiest


def describe(words: str, predicted: pd.Series, seen: pd.Series) -> None:
    ratio = predicted / seen
    low, middle, high = ratio.quantile([0.25, 0.5, 0.75])
    print(
        f"{words}: predicted/observed {middle:.2f} (quartiles {low:.2f} and {high:.2f}), median error "
        f"{(ratio - 1).abs().median():.0%}, {ratio.between(0.75, 1.25).mean():.0%} within 25%, "
        f"{ratio.between(0.5, 2).mean():.0%} within a factor of 2"
    )


def main() -> int:
    rows = weekday_rows()
    observed, busiest = observed_samples(rows)
    checked = slp.check(AARHUS / "sensors.csv", AARHUS / "roads")
    both = checked.segments.set_index(ENDS).join(observed, how="inner")
    # A different length means that the city's segment takes another road.
    same = both[(both["length_m"] / both["listed_m"] - 1).abs() <= 0.25]
    table = same[same["seen"] > 0]
    print(
        f"The city reports {len(observed)} pairs of sensors and the check finds {len(checked.segments)} "
        f"segments; {len(same)} have the same ends and length, and {len(table)} of those ever had a sample."
    )
    predicted, seen, required = table["samples_expected"], table["seen"], table["samples_required"]
    print(
        f"Samples per 15 min from {busiest:02d}:00 to {busiest + 1:02d}:00 UTC: median predicted "
        f"{predicted.median():.1f}, observed {seen.median():.1f}; rank correlation "
        f"{predicted.corr(seen, method='spearman'):.2f}"
    )
    describe("With the default match rate", predicted, seen)
    # Each segment's rate comes from the others alone.
    scale = np.array([(seen / predicted).drop(ends).median() for ends in table.index])
    rate = checked.summary["options"]["match_rate"] * np.median(scale)
    describe(f"With the rate of the other segments ({rate:.1%})", predicted * scale, seen)
    print(
        f"Counts 5 min apart share {shared_noise(rows, 1):.0%} of their noise, and 10 min apart "
        f"{shared_noise(rows, 2):.0%}. A moving 10-minute count would share 50% and none."
    )
    describe("With the default match rate, if each count is of 10 min", predicted, seen / 2)
    for verdict, own in table.groupby("verdict"):
        print(
            f"Of {len(own)} segments marked {verdict}, {(own['seen'] >= required[own.index]).sum()} had the "
            f"required samples in 15 min; {(own['seen'] / 2 >= required[own.index]).sum()} if each count is "
            "of 10 min."
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
