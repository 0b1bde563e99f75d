"""QGIS 4 runs on PyQt 6. Its stubs say which Qt names exist there, with no Qt library loaded."""

import ast
import importlib.util
from functools import cache
from pathlib import Path

import pytest

from plugin.build_zip import ROOT


@cache
def qt_module(name):
    (folder,) = importlib.util.find_spec("PyQt6").submodule_search_locations
    return ast.parse(Path(folder, f"{name}.pyi").read_text(encoding="utf-8"))


def member(module, owner, name):
    """Return the module and the definition of a name in a stub's module or class, or in a base class."""
    for node in owner.body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        if name in [getattr(node, "name", None), *(getattr(target, "id", None) for target in targets)]:
            return module, node
    for base in getattr(owner, "bases", []):
        home, _, parent = ast.unparse(base).rpartition(".")
        if parent.startswith("Q") and (found := resolve(home or module, [parent, name])):
            return found
    return None


def resolve(module, names):
    found = module, qt_module(module)
    for name in names:
        found = found and member(*found, name)
    return found


def missing_names(source):
    """Return the dotted names, such as QMessageBox.Yes, that start at a Qt import and do not exist."""
    tree, homes = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt."):
            homes |= {alias.name: node.module.rpartition(".")[2] for alias in node.names}
    dotted = [ast.unparse(node).split(".") for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    used = [names for names in dotted if names[0] in homes and all(map(str.isidentifier, names))]
    return [".".join(x) for x in [*([name] for name in homes), *used] if not resolve(homes[x[0]], x)]


def test_every_qt_name_of_the_plugin_is_in_pyqt6():
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "plugin").rglob("*.py")}
    assert sum("qgis.PyQt." in text for text in sources.values()) >= 5
    assert {path: names for path, text in sources.items() if (names := missing_names(text))} == {}


@pytest.mark.parametrize("name", ["QMessageBox.Yes", "QMessageBox.exec_", "QAction"])
def test_a_name_that_only_pyqt5_has_is_caught(name):
    assert missing_names(f"from qgis.PyQt.QtWidgets import {name.split('.')[0]}\n{name}") == [name]
