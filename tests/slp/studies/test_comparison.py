import pandas as pd

import slp
from slp.cli.run import run


def test_every_plan_is_scored_alike_and_none_beats_balanced(avenue, tmp_path, capsys):
    flags = ["--segments=links", "--sensors=3", "--crs=EPSG:32633", f"--out={tmp_path}"]
    assert run(["compare", str(avenue), *flags]) == 0
    assert "busiest-800m" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "compare.csv", index_col="plan")
    assert table.index.tolist() == ["balanced", "fewest", "flow", "od-survey", "busiest", "busiest-800m"]
    balanced, fewest = table.loc["balanced"], table.loc["fewest"]
    assert table["score"].max() == balanced["score"] == balanced["objective"]
    assert (fewest["min_volume"], fewest["min_cov"]) == (balanced["covered_volume"], balanced["least_cov"])
    assert table["sites"][-2:].tolist() == ["n0;n1;n2", "n1;n3;n5"]
    assert (tmp_path / "compare.png").stat().st_size > 10_000


def test_without_a_crs_only_the_spaced_rule_is_left_out(avenue):
    table = slp.compare(avenue, segments="links", budget=30).table
    assert table.loc[table["score"].isna(), "note"].tolist() == ["Spacing needs real distances: give --crs."]
