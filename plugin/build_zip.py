"""Write dist/bluesite-VERSION.zip: the plugin, the engine's source, and the engine's options for the forms.

Usage: python plugin/build_zip.py [FOLDER]. It needs only the standard library, and stays out of the zip.
"""

from __future__ import annotations

import configparser
import json
import runpy
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MAX_BYTES = 25_000_000
_BUILD_TOOLS = ("build_zip.py", "option_reader.py")
_LITTER = (".pyc", ".pyo", ".nbi", ".nbc", ".orig", ".rej", "~")


def build(folder: Path) -> Path:
    """Write the zip into `folder` and return its path. The same source gives the same bytes."""
    from plugin.option_reader import read_commands

    version = runpy.run_path(str(ROOT / "slp" / "version.py"))["VERSION"]
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    if metadata["general"]["version"] != version:
        raise ValueError(f"metadata.txt does not have the engine's version: set version={version} in it.")

    own = [path for path in _files("plugin") if path.name not in _BUILD_TOOLS]
    engine = [ROOT / "pyproject.toml", ROOT / "README.md", ROOT / "LICENSE", *_files("slp"), *_files("field")]
    contents = {
        **{name: (ROOT / name).read_bytes() for name in ("metadata.txt", "LICENSE")},
        **{path.relative_to(ROOT / "plugin").as_posix(): path.read_bytes() for path in own},
        **{f"source/{path.relative_to(ROOT).as_posix()}": path.read_bytes() for path in engine},
        "forms/options.json": json.dumps(read_commands(), indent=1).encode(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    target, partial = folder / f"bluesite-{version}.zip", folder / f"bluesite-{version}.partial"
    with zipfile.ZipFile(partial, "w") as archive:
        for name, content in sorted(contents.items()):
            entry = zipfile.ZipInfo(f"bluesite/{name}", date_time=(2020, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    if partial.stat().st_size > MAX_BYTES:
        partial.unlink()
        raise ValueError(
            "The zip is over the repository's 25 MB: remove large files from slp, field and plugin."
        )
    return partial.replace(target)


def _files(package: str) -> list[Path]:
    return [
        path
        for path in (ROOT / package).rglob("*")
        if path.is_file()
        and not path.name.endswith(_LITTER)
        and not any(part.startswith(".") or part == "__pycache__" for part in path.relative_to(ROOT).parts)
    ]


if __name__ == "__main__":
    sys.path[0] = str(ROOT)
    try:
        print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
    except ValueError as error:
        sys.exit(f"Error: {error}")
