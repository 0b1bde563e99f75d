import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slp.errors import InputError
from slp.matching.reading.read_logs import read_logs
from slp.matching.reading.readers import Readers
from slp.options.reading import ReadOptions

READERS = Readers({"A": 0, "007": 1}, np.full(2, np.nan))
MAC = "00:1E:7C:4D:A3:9B"
LAYOUTS = {
    "plain": f"site_id,time,device\nA,2010-12-03 13:00:05,{MAC}\n007,2010-12-03 13:01:10,{MAC}\n",
    "no header": f"A,2010-12-03T13:00:05,{MAC}\n007,2010-12-03T13:01:10,{MAC}\n",
    "another order": f"{MAC};A;2010-12-03 13:00:05\n{MAC};007;2010-12-03 13:01:10\n",
    "retyped": f"MAC;Date;Time;Reader\n{MAC};03.12.2010;13:00:05;a\n001e7c4da39b;03.12.2010;13:01:10;7\n",
    "portal": "record_id,host_read_time,field_device_read_time,reader_identifier,device_address\n"
    f"f3a1,12/03/2010 01:00:06 PM,12/03/2010 01:00:05 PM,A,{MAC}\n"
    f"77b2,12/03/2010 01:01:11 PM,12/03/2010 01:01:10 PM,007,{MAC}\n",
    "raw": f"12/03/2010 01:00:06 PM,192.0.2.1,12/03/2010 01:00:05 PM,A,{MAC}\n"
    f"12/03/2010 01:01:11 PM,192.0.2.2,12/03/2010 01:01:10 PM,007,{MAC}\n",
}


def read(folder, *texts, zone=None, written_in=None):
    paths = [folder / f"{number}.csv" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_logs(paths, READERS, ReadOptions(), zone, written_in)


def local_times(logs):
    return logs.calendar.iso(logs.detections.time_ms)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_detections(tmp_path, layout):
    logs = read(tmp_path, LAYOUTS[layout])
    assert logs.detections.site.tolist() == [0, 1]
    assert local_times(logs) == ["2010-12-03T13:00:05", "2010-12-03T13:01:10"]
    assert len(set(logs.detections.device)) == 1
    assert (logs.ahead_s is not None) == (layout in ("portal", "raw"))
    assert logs.ledger.warnings == []


def test_a_folder_may_mix_layouts_packed_and_empty_files(tmp_path):
    read(tmp_path, LAYOUTS["raw"], gzip.compress(LAYOUTS["plain"].encode()), "", "site_id,time,device\n")
    logs = read_logs([tmp_path, tmp_path / "0.csv"], READERS, ReadOptions(), None, None)
    assert (len(logs.detections), len(set(logs.detections.device))) == (4, 1)
    assert logs.ledger.warnings == ["2.csv has no rows.", "3.csv has no rows."]


def test_each_run_has_its_own_key(tmp_path):
    assert len({read(tmp_path, LAYOUTS["plain"]).detections.device[0] for _ in range(2)}) == 2


def test_every_row_is_accounted_for(tmp_path):
    now = "2010-12-03 13:00:05"
    odd = [
        "A,soon,x1",
        "A,2010-12-03,x1",
        f",{now},x1",
        f"A,{now},",
        f"{MAC},{now},A",
        f"A,{now},x,y",
        f"Z9,{now},x",
    ]
    ledger = read(tmp_path, LAYOUTS["plain"] + "\n".join(odd)).ledger
    assert (ledger.rows, ledger.used, ledger.unknown_readers) == (9, 2, {"Z9": 1})
    assert sorted(row[1:] for row in ledger.bad_rows) == [
        (4, "no readable time"),
        (5, "no readable time"),
        (6, "no reader id"),
        (7, "no device address"),
        (8, "reader and device swapped"),
        (9, "cannot be split into the columns"),
    ]


@pytest.mark.parametrize("reader", ["11:22:33:44:55:66", "112233445566", "phone-of-7", "phone-of-7A"])
def test_an_unknown_reader_that_could_be_an_address_is_counted_but_not_named(tmp_path, reader):
    rows = f"A,2010-12-03 13:00:05,phone-of-7\n{reader},2010-12-03 13:00:05,x\n"
    ledger = read(tmp_path, LAYOUTS["plain"] + rows).ledger
    assert (ledger.unknown, ledger.unknown_readers) == (1, {})
    assert reader not in ledger.warnings[0]


def test_stated_offsets_are_kept_across_the_change_to_summer_time(tmp_path):
    times = ["2025-03-30T01:59:30+01:00", "2025-03-30T03:00:40+02:00"]
    logs = read(tmp_path, "site_id,time,device\n" + "".join(f"A,{time},x\n" for time in times))
    assert np.diff(logs.detections.time_ms) == 70_000
    assert local_times(logs) == times


def test_times_in_utc_are_reported_in_the_local_zone(tmp_path):
    logs = read(tmp_path, LAYOUTS["plain"], zone="America/Chicago", written_in="UTC")
    assert local_times(logs)[0] == "2010-12-03T07:00:05-06:00"


def test_rows_with_no_offset_take_that_of_the_others_with_a_warning(tmp_path):
    logs = read(tmp_path, "site_id,time,device\nA,2025-06-01T08:00:00+02:00,x\n007,2025-06-01 08:01:00,x\n")
    assert np.diff(logs.detections.time_ms) == 60_000
    assert "--time-zone" in logs.ledger.warnings[0]


def test_a_date_that_could_be_either_way_round_is_refused(tmp_path):
    with pytest.raises(InputError, match="--date-order"):
        read(tmp_path, "site_id,time,device\nA,03/04/2025 13:00:00,x\n")


CELLS = [
    MAC,
    "A",
    "007",
    "2010-12-03 13:00:05",
    "12/03/2010 01:00:06 PM",
    "",
    '"',
    "time",
    "device",
    "site_id",
    "é",
]


@given(
    st.sampled_from(["", *LAYOUTS.values()]),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=6), max_size=6),
)
def test_any_text_is_read_or_refused_without_showing_an_address(tmp_path, start, rows):
    try:
        said = repr(read(tmp_path, start + "\n".join(",".join(row) for row in rows)).ledger)
    except InputError as error:
        said = str(error)
    assert MAC not in said
