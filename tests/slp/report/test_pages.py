import math

import pandas as pd
import pytest

from slp.report.pages import amount, number, percent, write_page


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.001, "<1%"), (0.543, "54%"), (0.999, ">99%"), (1, "100%"), (None, "–")]
)
def test_a_share_never_rounds_to_none_or_all(share, text):
    assert percent(share) == text


def test_numbers():
    assert [number(value) for value in (1234.6, -0.2, math.nan, math.inf, pd.NA)] == ["1,235", "0", *"–––"]
    assert [amount(value) for value in (5000.0, 1.25)] == ["5,000", "1.25"]


def test_the_base_page_needs_only_a_title(tmp_path):
    write_page(tmp_path / "page.html", "base.html", title="A & B")
    assert ">A &amp; B</h1>" in (tmp_path / "page.html").read_text(encoding="utf-8")
