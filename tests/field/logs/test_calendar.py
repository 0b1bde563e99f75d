import numpy as np

from field.logs.calendar import DAY_MS, HOUR_MS, Calendar, to_utc_ms

BERLIN = "Europe/Berlin"


def ms(*texts):
    return np.array(texts, "datetime64[ms]").astype(np.int64)


def test_the_repeated_hour_is_told_apart_by_the_order_of_rows():
    clock = ms(
        "2025-10-26T01:50", "2025-10-26T02:10", "2025-10-26T02:55", "2025-10-26T02:05", "2025-10-26T03:00"
    )
    utc, in_doubt = to_utc_ms(clock, np.zeros(5, int), BERLIN)
    assert ((clock - utc) // HOUR_MS).tolist() == [2, 2, 2, 1, 1]
    assert in_doubt == 0


def test_sorted_rows_in_the_repeated_hour_are_kept_and_counted():
    clock = ms("2025-10-26T02:05", "2025-10-26T02:10")
    utc, in_doubt = to_utc_ms(clock, np.zeros(2, int), BERLIN)
    assert (((clock - utc) // HOUR_MS).tolist(), in_doubt) == ([2, 2], 2)


def test_a_clock_that_has_not_yet_sprung_forward_is_on_winter_time():
    assert to_utc_ms(ms("2025-03-30T02:30"), np.zeros(1, int), BERLIN)[0] == ms("2025-03-30T01:30")


def test_intervals_follow_local_time():
    calendar = Calendar(BERLIN)
    times = ms("2025-10-26T00:20", "2025-10-26T01:20")
    hours, days = (calendar.iso(calendar.interval_start_ms(times, size)) for size in (HOUR_MS, DAY_MS))
    assert hours == ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]
    assert days == ["2025-10-26T00:00:00+02:00"] * 2
    india = Calendar("Asia/Kolkata")
    assert india.iso(india.interval_start_ms(times[:1], HOUR_MS)) == ["2025-10-26T05:00:00+05:30"]
