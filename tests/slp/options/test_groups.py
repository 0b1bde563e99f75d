import pytest
import typer.main

import slp.cli  # noqa: F401
from field.core.options import options_of
from slp.cli.app import app
from slp.errors import InputError
from slp.options.groups import GROUPS, Options

DECLARED = [item for group in GROUPS for item in options_of(group)]


def test_names_and_flags_are_unique():
    spellings = [spelling for item in DECLARED for spelling in {item.name, item.flag.replace("-", "_")}]
    assert len(spellings) == len(set(spellings))


def test_the_command_line_and_the_api_share_options_and_defaults():
    flags = {item.name: item for item in typer.main.get_command(app).commands["plan"].params}
    defaults = Options.of().as_json()
    for item in DECLARED:
        assert f"--{item.flag}" in flags[item.name].opts
        assert flags[item.name].default is None
        assert defaults[item.name] == item.default


@pytest.mark.parametrize(
    "given",
    [
        {"sensors": -1}, {"sensors": 2.5}, {"sensors": True}, {"sensors": "many"}, {"budget": "-5"},
        {"budget": "nan%"}, {"min_volume": 50}, {"gap": float("nan")}, {"time_limit": 0}, {"model": "best"},
        {"min_length": 9000}, {"sensorz": 3},
    ],
)  # fmt: skip
def test_bad_values_are_refused_by_name(given):
    with pytest.raises(InputError, match=next(iter(given)).replace("_", "-")):
        Options.of(**given)


@pytest.mark.parametrize(("budget", "amount"), [("30%", 60), (" 12.5 % ", 25), (150, 150), ("1e2", 100)])
def test_a_budget_is_an_amount_or_a_share(budget, amount):
    assert Options.of(budget=budget).goal.budget_amount(200) == pytest.approx(amount)
