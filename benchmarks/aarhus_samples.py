"""Compare the samples that Bluesite predicts for Aarhus's 63 installed sensors with those that they gave.

    python benchmarks/aarhus_samples.py

There is no target: this reports how good the prediction is for a user with a map and nothing else. It runs
`check --pairs` with default options, and no counts or history. The observed figure is the city's count of
matched vehicles, as a mean over weekdays in the busiest hour.
"""

import sys

import numpy as np
import pandas as pd
from aarhus_pairs import AARHUS, city_pairs

import slp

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
    """Return each pair's samples per 15 minutes, and the busiest hour (UTC)."""
    hour = rows["TIMESTAMP"].dt.hour
    busiest = int(rows["vehicleCount"].groupby(hour).mean().idxmax())
    seen = rows[hour == busiest].groupby("REPORT_ID")["vehicleCount"].mean() * ROWS_AN_INTERVAL
    return city_pairs(AARHUS).join(seen.rename("seen"), on="REPORT_ID"), busiest


def describe(words: str, predicted: pd.Series, seen: pd.Series) -> None:
    ratio = predicted / seen
    low, middle, high = ratio.quantile([0.25, 0.5, 0.75])
    print(
        f"  {words}: predicted/observed {middle:.2f} (quartiles {low:.2f} and {high:.2f}), median error "
        f"{(ratio - 1).abs().median():.0%}, {ratio.between(0.75, 1.25).mean():.0%} within 25%, "
        f"{ratio.between(0.5, 2).mean():.0%} within a factor of 2"
    )


def compare(table: pd.DataFrame, match_rate: float) -> None:
    predicted, seen, required = table["samples_expected"], table["seen"], table["samples_required"]
    print(
        f"  Median samples per 15 min: predicted {predicted.median():.1f}, observed {seen.median():.1f}; "
        f"rank correlation {predicted.corr(seen, method='spearman'):.2f}"
    )
    describe("With the default match rate", predicted, seen)
    # Each pair's rate comes from the others alone.
    scale = np.array([(seen / predicted).drop(row).median() for row in table.index])
    describe(
        f"With the rate of the other pairs ({match_rate * np.median(scale):.1%})", predicted * scale, seen
    )
    describe("With the default match rate, if each count is of 10 min", predicted, seen / 2)
    for verdict, own in table.groupby("verdict"):
        enough = [(own["seen"] * share >= required[own.index]).sum() for share in (1, 1 / 2, 4, 2)]
        print(
            f"  Of {len(own)} marked {verdict}, {enough[0]} had the required samples in 15 min and "
            f"{enough[2]} in an hour; {enough[1]} and {enough[3]} if each count is of 10 min."
        )


def main() -> int:
    rows = weekday_rows()
    observed, busiest = observed_samples(rows)
    checked = slp.check(AARHUS / "sensors.csv", AARHUS / "roads", pairs=AARHUS / "segments.csv")
    table = checked.pairs.merge(observed)
    is_segment = table["segment_id"].isin(checked.segments["segment_id"])
    print(
        f"The busiest hour is {busiest:02d}:00 to {busiest + 1:02d}:00 UTC. Counts 5 min apart share "
        f"{shared_noise(rows, 1):.0%} of their noise, and 10 min apart {shared_noise(rows, 2):.0%}. "
        "A moving 10-minute count would share 50% and none."
    )
    for words, own in (("pairs", table), ("segments", table[is_segment]), ("others", table[~is_segment])):
        print(f"{len(own)} {words}, of which {(own['seen'] > 0).sum()} ever had a sample:")
        compare(own, checked.summary["options"]["match_rate"])
    return 0


if __name__ == "__main__":
    sys.exit(main())
