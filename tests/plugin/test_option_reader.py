import ast
import dataclasses

import pytest
import typer

import slp.cli  # noqa: F401
from field.core.options import options_of
from plugin import option_reader
from slp.cli.app import app
from slp.options.groups import GROUPS
from slp.options.match import MatchOptions

COMMANDS = option_reader.read_commands()


@pytest.mark.parametrize(("command", "groups"), [("plan", GROUPS), ("match", [MatchOptions])])
def test_the_source_is_read_as_python_runs_it(command, groups):
    declared = [
        dataclasses.asdict(option)
        | {"kind": option.kind.__name__, "choices": list(option.choices), "group": group.__name__}
        | ({"default": []} if option.kind is tuple else {})
        for group in groups
        for option in options_of(group)
    ]
    assert COMMANDS[command] == declared


def test_every_command_has_the_flags_that_were_read():
    real = typer.main.get_command(app).commands
    assert COMMANDS.keys() == real.keys()
    for name, options in COMMANDS.items():
        # Only the flags that come from option groups have a panel in --help.
        flags = {item.opts[0] for item in real[name].params if getattr(item, "rich_help_panel", None)}
        assert {f"--{option['flag']}" for option in options} == flags, name


def test_a_declaration_that_cannot_be_read_stops_the_build():
    with pytest.raises(ValueError, match=r"cannot read os\.cpu_count"):
        option_reader._value("slp.options.groups", ast.parse("os.cpu_count()", mode="eval").body)
