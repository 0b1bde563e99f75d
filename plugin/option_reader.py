"""Read the engine's commands and options from its source, so that building the zip needs no library.

A test compares the result with what the running engine declares. This file stays out of the zip.
"""

from __future__ import annotations

import ast
import operator
from functools import cache
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[1]
_LIMITS = ("low", "high", "above", "below")
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
}


def read_commands() -> dict[str, list[dict[str, Any]]]:
    """Return each command's options, with the fields of `field.core.options.Option` and the group's name."""
    commands = {}
    for path in sorted((ROOT / "slp" / "cli").glob("*.py")):
        module = f"slp.cli.{path.stem}"
        for node in ast.walk(_tree(module)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "command":
                name, *groups = _items(module, node.args)
                commands[name] = list({item["name"]: item for group in groups for item in group}.values())
    return commands


def _path(module: str) -> Path:
    path = ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _tree(module: str) -> ast.Module:
    return ast.parse(_path(module).read_text(encoding="utf-8"))


def _definition(module: str, name: str) -> tuple[str, Any]:
    """Return the module that defines a name, following imports, and the class or the value assigned."""
    for node in _tree(module).body:
        if isinstance(node, ast.ClassDef) and node.name == name:
            return module, node
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return _definition(node.module or "", alias.name)
        if isinstance(node, (ast.Assign, ast.AnnAssign)):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if name in map(ast.unparse, targets):
                return module, node.value
    raise ValueError(f"{module} does not define {name}: declare options with literals and module constants.")


def _value(module: str, node: Any) -> Any:
    """Evaluate the few kinds of expression that declarations use. A dict yields only its keys."""
    if isinstance(node, ast.Name):
        return _value(*_definition(module, node.id))
    if isinstance(node, ast.ClassDef):
        return _group(module, node)
    if isinstance(node, (ast.Tuple, ast.List, ast.Dict)):
        return _items(module, node.keys if isinstance(node, ast.Dict) else node.elts)
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("tuple", "list"):
        return _value(module, node.args[0])
    if isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
        return _ARITHMETIC[type(node.op)](_value(module, node.left), _value(module, node.right))
    if isinstance(node, ast.JoinedStr):
        return "".join(_items(module, node.values))
    if isinstance(node, ast.FormattedValue):
        return format(
            _value(module, node.value), _value(module, node.format_spec) if node.format_spec else ""
        )
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise ValueError(
            f"{module}, line {node.lineno}: the plugin's forms cannot read {ast.unparse(node)}: "
            "declare options with literals and module constants."
        ) from None


def _items(module: str, nodes: list[Any]) -> list[Any]:
    items: list[Any] = []
    for node in nodes:
        items += _value(module, node.value) if isinstance(node, ast.Starred) else [_value(module, node)]
    return items


def _fields(group: ast.ClassDef) -> list[ast.AnnAssign]:
    return [node for node in group.body if isinstance(node, ast.AnnAssign)]


def _group(module: str, group: ast.ClassDef) -> list[dict[str, Any]]:
    return [
        {**_option(module, ast.unparse(node.target), node.annotation, node.value), "group": group.name}
        for node in _fields(group)
        if isinstance(node.value, ast.Call) and not ast.unparse(node.value.func).endswith("field")
    ]


def _option(module: str, name: str, annotation: ast.expr, call: ast.Call) -> dict[str, Any]:
    """Read `option(default, description, ...)`, or a call `(Group, "name")` that borrows another group's."""
    arguments = _items(module, call.args)
    if ast.unparse(call.func) != "option":
        lender, lent = arguments
        return next(option for option in lender if option["name"] == lent)
    return {
        "name": name,
        "flag": name.replace("_", "-"),
        "kind": ast.unparse(annotation).partition(" |")[0].partition("[")[0],
        "choices": [],
        **dict.fromkeys(_LIMITS),
        **dict(zip(("default", "description"), arguments)),
        **{str(word.arg): _value(module, word.value) for word in call.keywords},
    }
