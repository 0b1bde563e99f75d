import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import slp
from slp.cli.run import run
from slp.studies.sensitivity import TERMS, knee, undominated


class Cluster(ThreadPoolExecutor):
    """Like a real cluster, it can take only what can be pickled."""

    sent = 0

    def submit(self, *job):
        self.sent += 1
        return super().submit(*pickle.loads(pickle.dumps(job)))


def test_a_budget_sweep_writes_its_table_and_charts(avenue, tmp_path, capsys):
    flags = ["--segments=links", "--vary=budget=10:70:10", f"--out={tmp_path}", "--json"]
    assert run(["sweep", str(avenue), *flags]) == 0
    summary, table = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "sweep.csv")
    assert table["status"].tolist() == ["no plan"] + ["optimal"] * 6
    assert "the cheapest needs 20" in table["note"][0]
    assert table["objective"][1:].is_monotonic_increasing
    alone = slp.plan(avenue, segments="links", budget=30).summary
    assert (table["sites"][2], table["objective"][2]) == (
        ";".join(alone["sites"]),
        pytest.approx(alone["objective"]),
    )
    assert table.loc[2, ["mean_cov", "least_cov", "mean_error"]].tolist() == pytest.approx([0.28, 0.26, 0.15])
    assert table.loc[table["critical"], "value"].tolist() == [summary["critical"]] == [50]
    assert len(list(tmp_path.glob("sweep-*.png"))) == 6
    page = (tmp_path / "sweep.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 6
    assert "the cheapest needs 20" in page
    assert "bluesite check sites/budget-50.csv" in page
    again = slp.check(tmp_path / table["sites_file"][2], avenue, segments="links").summary
    assert (again["sites"], again["coverage"]) == (alone["sites"], pytest.approx(alone["coverage"]))


def test_delivered_coverage_can_be_the_threshold_and_phases_draw_a_warning(town_map):
    study = slp.sweep(town_map, vary="min-delivered=10%:45%:35%", phases="1,1")
    table = study.table
    assert (table["covered_delivered"] >= [0.1, 0.45]).all()
    assert (table["covered_delivered"] < table["covered_volume"]).all()
    assert table["sensors"][1] > 2
    assert any("--phases has no effect" in warning for warning in study.summary["warnings"])


def test_a_threshold_sweep_means_fewest_and_uses_the_caller_s_executor(avenue):
    with Cluster(1) as cluster:
        table = slp.sweep(avenue, vary="min-volume=0.4:0.9:0.25", segments="links", executor=cluster).table
        assert (cluster.sent, cluster.submit(abs, -1).result()) == (3, 1)
    assert (set(table["model"]), table["sensors"].tolist()) == ({"fewest"}, [2, 3, 4])


def test_the_weights_give_a_pareto_table_and_chart(avenue, tmp_path):
    slp.sweep(avenue, vary="weights=6", segments="links", sensors=5).write(tmp_path)
    front = pd.read_csv(tmp_path / "pareto.csv")
    assert front["sites"].is_unique
    assert len(front) > 1
    assert (tmp_path / "pareto.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"vary": "min-od=0:1:0.5", "model": "flow"}, slp.InputError, "give --model fewest"),
        ({"vary": "min-od=0:2:1"}, slp.InputError, "--min-od cannot be 2"),
        ({"vary": "sensors=1:2:0.5"}, slp.InputError, "whole number"),
        ({"vary": "budget=1:5:2"}, slp.NoPlanError, "the cheapest needs 20"),
    ],
)
def test_a_pointless_sweep_is_refused(avenue, options, error, words):
    with pytest.raises(error, match=words):
        slp.sweep(avenue, segments="links", **options)


def test_only_a_bent_curve_has_a_knee():
    spent = np.arange(5.0)
    assert [knee(spent, np.array(gained)) for gained in ([0, 5, 9, 10, 10], spent, [1] * 5)] == [
        2,
        None,
        None,
    ]


def test_a_plan_is_beaten_only_on_every_term():
    rows = [[0.5, 0.5, 0.5, 0.2, 4], [0.5, 0.5, 0.5, 0.2, 5], [0.6, 0.1, 0.1, 0.9, 9], [np.nan] * 5]
    assert undominated(pd.DataFrame(rows, columns=list(TERMS))).tolist() == [True, False, True, False]
