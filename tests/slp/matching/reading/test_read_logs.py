import base64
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
    assert logs.tally.warnings == []


def test_a_folder_may_mix_layouts_packed_and_empty_files(tmp_path):
    read(tmp_path, LAYOUTS["raw"], gzip.compress(LAYOUTS["plain"].encode()), "", "site_id,time,device\n")
    logs = read_logs([tmp_path, tmp_path / "0.csv"], READERS, ReadOptions(), None, None)
    assert (len(logs.detections), len(set(logs.detections.device))) == (4, 1)
    assert logs.tally.warnings == ["2.csv has no rows.", "3.csv has no rows."]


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
    tally = read(tmp_path, LAYOUTS["plain"] + "\n".join(odd)).tally
    assert (tally.rows, tally.used, tally.unknown_readers) == (9, 2, {"Z9": 1})
    assert sorted(row[1:] for row in tally.bad_rows) == [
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
    tally = read(tmp_path, LAYOUTS["plain"] + rows).tally
    assert (tally.unknown, tally.unknown_readers) == (1, {})
    assert reader not in tally.warnings[0]


@pytest.mark.parametrize("spell", [lambda x: x[:3].hex(":"), lambda x: x[:4].hex(), base64.b64encode])
@pytest.mark.parametrize("count", [1, 40])
def test_a_log_with_swapped_columns_shows_no_address(tmp_path, spell, count):
    addresses = [spell(np.random.default_rng(seed).bytes(6)) for seed in range(count)]
    addresses = [text if isinstance(text, str) else text.decode() for text in addresses]
    rows = [f"{text},2010-12-03 13:00:05,lamar_{at}" for text in addresses for at in range(3)]
    tally = read(tmp_path, LAYOUTS["plain"], "\n".join(["site_id,time,device", *rows])).tally
    assert (tally.unknown, tally.unknown_readers) == (3 * count, {})


def test_an_id_that_behaves_like_a_reader_is_named_whatever_its_form(tmp_path):
    busy = [f"AA:BB:CC:DD:EE:01,2010-12-03 13:00:05,car{number}" for number in range(30)]
    quiet = "lamar_5th,2010-12-03 13:00:05,11:22:33:44:55:66\n"
    tally = read(tmp_path, LAYOUTS["plain"] + quiet + "\n".join(busy)).tally
    assert tally.unknown_readers == {"AA:BB:CC:DD:EE:01": 30, "lamar_5th": 1}


@pytest.mark.parametrize("last", ["", "soon,5d41402abc4b2a76,-60,A\n"])
def test_acyclica_writes_seconds_since_1970(tmp_path, last):
    rows = "1291381205.25,5d41402abc4b2a76,-62,A\n1291381270,5d41402abc4b2a76,-71,007\n"
    logs = read(tmp_path, "Timestamp,MAC Hash,Strength,Serial\n" + rows + last, zone="America/Denver")
    assert (logs.detections.site.tolist(), len(set(logs.detections.device))) == ([0, 1], 1)
    assert local_times(logs) == ["2010-12-03T06:00:05-07:00", "2010-12-03T06:01:10-07:00"]
    assert np.diff(logs.detections.time_ms) == 64_750


def test_a_list_names_logs_relative_to_itself(tmp_path):
    read(tmp_path, LAYOUTS["plain"], LAYOUTS["raw"], LAYOUTS["portal"])
    (tmp_path / "logs.lst").write_text(f'0.csv\r\n\r\n"{tmp_path / "1.csv"}"\r\n', encoding="utf-16")
    assert read_logs([tmp_path / "logs.lst"], READERS, ReadOptions(), None, None).tally.files == 2
    (tmp_path / "logs.lst").write_text(f"0.csv\n{MAC}\n")
    with pytest.raises(InputError, match=r"^Line 2 of .* names no file: list one log or folder a line\.$"):
        read_logs([tmp_path / "logs.lst"], READERS, ReadOptions(), None, None)


def test_a_log_time_zone_that_no_row_needs_draws_a_warning(tmp_path):
    logs = read(tmp_path, "site_id,time,device\nA,2025-06-01T08:00:00+02:00,x\n", written_in="UTC")
    assert "--log-time-zone has no effect" in logs.tally.warnings[0]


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
    assert "--time-zone" in logs.tally.warnings[0]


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
        said = repr(read(tmp_path, start + "\n".join(",".join(row) for row in rows)).tally)
    except InputError as error:
        said = str(error)
    assert MAC not in said
