"""The list of the files that Bluesite wrote in a folder, which alone it may replace."""

import hashlib
import json
import os
from collections.abc import Collection
from pathlib import Path, PurePosixPath, PureWindowsPath

from slp.errors import InputError
from slp.report.folder import open_geopackage

STATE = ".bluesite"
FORMAT_VERSION = 1

# A file's path in the folder -> the command that wrote it, and the digest of what it wrote.
Manifest = dict[str, dict[str, str]]


def refuse_foreign_files(out: Path, command: str, names: Collection[str], manifest: Manifest) -> None:
    for name in names:
        parents = [out / parent for parent in PurePosixPath(name).parents[:-1]]
        in_the_way = [path for path in parents if os.path.lexists(path) and not path.is_dir()]
        if os.path.lexists(out / name) and (name not in manifest or not (out / name).is_file()):
            in_the_way.append(out / name)
        if in_the_way:
            raise InputError(
                f"{in_the_way[0]} was not written by Bluesite and would be overwritten: "
                "move it, or give --out another folder."
            )
        owner = manifest[name]["command"] if (out / name).exists() else ""
        if command and owner and owner != command:
            raise InputError(f"{out / name} holds results of `bluesite {owner}`: give --out another folder.")


def read_manifest(out: Path) -> Manifest:
    """Return what we wrote here. A damaged manifest claims nothing, so nothing is overwritten."""
    try:
        stored = json.loads((out / STATE / "manifest.json").read_bytes())
        is_newer = stored["format_version"] > FORMAT_VERSION
        files = {} if is_newer else stored["files"]
        manifest = {
            name: {"command": str(entry["command"]), "digest": str(entry["digest"])}
            for name, entry in files.items()
            if stays_inside(name)
        }
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    if is_newer:
        raise InputError(f"{out} was written by a newer Bluesite: upgrade, or give --out another folder.")
    return manifest


def stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # which knows both kinds of slash
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def digest(path: Path) -> str:
    with path.open("rb") as stream:
        if path.suffix == ".gpkg":
            stream.seek(open_geopackage.HEADER_BYTES)
        return hashlib.file_digest(stream, "sha256").hexdigest()
