"""Find the Pythons on this computer. `sys.executable` is no guide: in QGIS it is often QGIS itself."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

# The engine's libraries publish wheels late for a new Python, so the newest comes last.
MINORS = (12, 13, 11, 14)


def registered_pythons() -> list[tuple[str, Path]]:
    """Return the version and interpreter of each Python in the Windows registry (PEP 514)."""
    found: list[tuple[str, Path]] = []
    if sys.platform == "win32":
        import winreg

        def below(key: Any) -> list[Any]:
            keys = []
            for number in range(winreg.QueryInfoKey(key)[0]):
                with suppress(OSError):
                    name = winreg.EnumKey(key, number)
                    keys.append((name, winreg.OpenKey(key, name)))
            return keys

        def value(key: Any, name: str) -> str:
            with suppress(OSError):
                return str(winreg.QueryValueEx(key, name)[0])
            return ""

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\Python") as root:
                for tag, key in (entry for _, company in below(root) for entry in below(company)):
                    with suppress(OSError), winreg.OpenKey(key, "InstallPath") as install:
                        python = value(install, "ExecutablePath") or Path(value(install, ""), "python.exe")
                        found.append((value(key, "SysVersion") or tag, Path(python)))
    return found


@dataclass(frozen=True)
class Computer:
    """What the search needs to know. Tests describe other computers with it."""

    platform: str = sys.platform
    environ: Mapping[str, str] = field(default_factory=lambda: os.environ)
    executable: Path = Path(sys.executable or "")
    prefix: Path = Path(sys.base_prefix)
    minor: int = sys.version_info.minor
    root: Path = Path("/")
    registered: Callable[[], list[tuple[str, Path]]] = field(default_factory=lambda: registered_pythons)

    @property
    def is_windows(self) -> bool:
        return self.platform == "win32"

    @property
    def is_mac(self) -> bool:
        return self.platform == "darwin"

    @property
    def search_path(self) -> list[Path]:
        """The absolute folders of PATH."""
        entries = self.environ.get("PATH", "").split(";" if self.is_windows else ":")
        return [folder for entry in entries if (folder := Path(entry.strip('"'))).is_absolute()]


def python_in(environment: Path) -> Path | None:
    """Return the interpreter of a venv or conda folder, or the path itself if it is a file."""
    inside = ("Scripts/python.exe", "python.exe", "bin/python", "bin/python3", "python")
    return next(iter(_existing([environment, *(environment / name for name in inside)])), None)


def qgis_pythons(computer: Computer) -> list[Path]:
    """Return the interpreters that belong to the running QGIS."""
    if computer.is_windows:
        return _existing([computer.prefix / "python.exe"])
    folders = [computer.prefix / "bin"]
    if computer.is_mac:
        folders += [computer.executable.parent / "bin", computer.executable.parent]
    names = (f"python3.{computer.minor}", "python3", "python")
    return _existing(folder / name for folder in folders for name in names)[:1]


def candidates(computer: Computer) -> list[Path]:
    """Return the interpreters worth trying as the base of the engine's environment, best first."""
    own = qgis_pythons(computer)
    # On Linux, QGIS uses the system's Python. Elsewhere it bundles one that may not work without QGIS.
    if computer.is_windows:
        return _preferring_others(_on_windows(computer), own)
    names = [*(f"python3.{minor}" for minor in MINORS), "python3"]
    if computer.is_mac:
        return _preferring_others(_on_mac(computer, names), own)
    folders = [computer.root / "usr/bin", computer.root / "usr/local/bin", *computer.search_path]
    return _existing([*own, *(folder / name for name in names for folder in folders)])


def find_uv(computer: Computer, *folders: Path) -> Path | None:
    """Return uv, from these folders or from where the user installed it."""
    home = computer.environ.get("USERPROFILE" if computer.is_windows else "HOME")
    usual = [Path(home, ".local", "bin")] if home else []
    name = "uv.exe" if computer.is_windows else "uv"
    return next(iter(_existing(place / name for place in (*folders, *computer.search_path, *usual))), None)


def _on_windows(computer: Computer) -> list[Path]:
    homes = [
        Path(computer.environ[variable], below)
        for variable, below in (("LOCALAPPDATA", "Programs/Python"), ("PROGRAMFILES", ""))
        if computer.environ.get(variable)
    ]
    # The Store's Python redirects what it writes under AppData, where QGIS keeps its profiles.
    registered = [
        (version, python)
        for version, python in computer.registered()
        if python.is_absolute() and "windowsapps" not in str(python).lower()
    ]
    folders = []
    for minor in MINORS:
        folders += [python.parent for version, python in registered if version.startswith(f"3.{minor}")]
        folders += [home / f"Python3{minor}" for home in homes]
    # The python.exe in WindowsApps opens the Microsoft Store, and the one beside QGIS needs PYTHONHOME.
    folders += [
        folder
        for folder in computer.search_path
        if folder.name.lower() != "windowsapps" and folder != computer.executable.parent
    ]
    return [folder / "python.exe" for folder in folders]


def _on_mac(computer: Computer, names: list[str]) -> list[Path]:
    # A program started from the Dock does not get the shell's PATH.
    framework = computer.root / "Library/Frameworks/Python.framework/Versions"
    folders = [framework / f"3.{minor}" / "bin" for minor in MINORS]
    folders += [computer.root / name for name in ("opt/homebrew/bin", "usr/local/bin", "opt/local/bin")]
    # Apple's /usr/bin/python3 is a stub that offers to install Xcode.
    folders += [folder for folder in computer.search_path if folder != computer.root / "usr/bin"]
    return [folder / name for name in names for folder in folders]


def _preferring_others(found: list[Path], own: list[Path]) -> list[Path]:
    bundled = {path.parent for path in own}
    return _existing([*(path for path in found if path.parent not in bundled), *own])


def _existing(paths: Iterable[Path]) -> list[Path]:
    """Return the paths that are files, each file once. Links stay as they are: a venv's Python is one."""
    found: dict[str, Path] = {}
    for path in paths:
        # Unlike Path.is_file, this does not raise on a folder that we may not read.
        if os.path.isfile(path):  # noqa: PTH113
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())
