import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from slp.formats.tables.read_table import read_table
from slp.formats.tables.write_table import write_table


def test_names_stay_text_and_columns_are_fixed(tmp_path):
    frame = pd.DataFrame({"name": ["=1+1", "-12", None], "lon": [-1.5, 0, None], "old": [True, False, True]})
    write_table(frame, tmp_path / "t.csv", ["name", "lon", "old", "absent"])
    assert (
        tmp_path / "t.csv"
    ).read_text() == "name,lon,old,absent\n'=1+1,-1.5,true,\n-12,0.0,false,\n,,true,\n"


@given(
    st.lists(
        st.tuples(
            st.text("=+-@'\",;\n aé1").map(str.strip), st.floats(allow_nan=False, allow_infinity=False)
        ),
        min_size=1,
    )
)
def test_what_is_written_reads_back(tmp_path, rows):
    frame = pd.DataFrame(rows, columns=["name", "value"])
    write_table(frame, tmp_path / "t.csv")
    table = read_table(tmp_path / "t.csv", expect=frame.columns)
    assert list(zip(table.text("name"), table.numbers("value"), strict=True)) == rows
