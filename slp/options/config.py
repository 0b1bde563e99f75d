"""Options stored in a TOML file."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from field.core.options import option_named
from slp.errors import InputError

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000


def read_config(path: Path, groups: Sequence[type]) -> dict[str, Any]:
    """Return the file's options by field name. Paths in it are relative to the file."""
    entries = _flattened(_parsed(path), path)
    version = entries.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, which this Bluesite cannot read: upgrade it."
        )
    given: dict[str, Any] = {}
    for key, value in entries.items():
        try:
            declared = option_named(key, groups)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if declared.name in given:
            raise InputError(f"{path} sets {declared.flag} twice: keep one.")
        is_path = declared.kind is Path and isinstance(value, str)
        given[declared.name] = path.parent / Path(value).expanduser() if is_path else value
    return given


def config_text(settings: dict[str, Any]) -> str:
    """Return a config file of these options. JSON's numbers, strings and lists are TOML's too."""
    entries = {"format_version": FORMAT_VERSION} | settings
    lines = [
        f"{name} = {json.dumps(value, ensure_ascii=False)}\n"
        for name, value in entries.items()
        if value is not None
    ]
    return "".join(lines)


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}): check the path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, too large for a file of options: check the path.")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not Unicode text: save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML ({error}): write lines such as sensors = 40.") from None


def _flattened(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """Section headings only group lines for the reader."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        entries = _flattened(value, path) if isinstance(value, dict) else {key: value}
        if twice := flat.keys() & entries.keys():
            raise InputError(f"{path} sets {min(twice)} twice: keep one.")
        flat |= entries
    return flat
