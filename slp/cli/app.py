"""The command tree, and the way a command gets its flags from option groups."""

import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from field.core.options import Option, options_of
from slp.options.config import read_config
from slp.options.groups import CHECK_GROUPS
from slp.options.match import MatchOptions
from slp.version import VERSION

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich")

Given = dict[str, Any]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Input = Annotated[
    Path | None,
    typer.Argument(
        metavar="INPUT", help="A map, a line layer, or a GMNS or TNTP folder.", show_default=False
    ),
]
Place = Annotated[str | None, typer.Option(help='Download this place instead, such as "Aachen, Germany".')]
Bbox = Annotated[
    str | None,
    typer.Option(metavar="W,S,E,N", help="Download this box of degrees; beside a file, it is the --area."),
]
_Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Read options from a TOML file; flags win.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bluesite {VERSION}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Choose and check sites for Bluetooth travel-time sensors."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def command(name: str, *groups: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command with `--config` and a flag for each option of the groups.

    The function takes a parameter `given`: the options that the user set, by field name.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        declared = {item.name: (item, group) for group in groups for item in options_of(group)}

        def run(config: Path | None = None, **arguments: Any) -> None:
            stored = read_config(config, (*CHECK_GROUPS, MatchOptions, *groups)) if config else {}
            flags = {key: arguments.pop(key) for key in declared}
            given = {key: value for key, value in stored.items() if key in declared}
            given |= {key: value for key, value in flags.items() if value not in (None, [])}
            function(given=given, **arguments)

        own = [item for item in inspect.signature(function).parameters.values() if item.name != "given"]
        parameters = [
            *(item.replace(kind=inspect.Parameter.KEYWORD_ONLY) for item in own),
            _keyword("config", _Config),
            *(_flag(item, group) for item, group in declared.values()),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {item.name: item.annotation for item in parameters}
        app.command(name, help=inspect.getdoc(function))(run)
        return function

    return register


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _flag(item: Option, group: type) -> inspect.Parameter:
    choices = f" One of: {', '.join(item.choices)}." if item.choices else ""
    setting = typer.Option(
        f"--{item.flag}/--no-{item.flag}" if item.kind is bool else f"--{item.flag}",
        help=item.description + choices,
        show_default=False if item.default in (None, "", ()) else str(item.default),
        metavar={int: "N", float: "X", Path: "FILE", str: "TEXT", tuple: "TEXT"}.get(item.kind),
        rich_help_panel=(inspect.getdoc(group) or "").splitlines()[0].rstrip("."),
    )
    kind: Any = list[str] if item.kind is tuple else item.kind
    return _keyword(item.name, Annotated[kind | None, setting])


def print_json(result: dict[str, Any]) -> None:
    """Print one JSON object on stdout."""
    typer.echo(json.dumps(result, allow_nan=False))
