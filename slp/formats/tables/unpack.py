"""Open a map file whatever its compression, within stated limits on size."""

import bz2
import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from slp.errors import InputError

MAX_UNPACKED_BYTES = 1_000_000_000
# Real map XML packs about 15 to 1. Far more than that marks a file that only wastes time and disk.
MAX_RATIO = 200
_CHUNK_BYTES = 4 << 20
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}


def _opener(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(3)
    return next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        with (_opener(path) or open)(path, "rb") as file:
            yield file
    except (EOFError, zlib.error, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path} ({error.strerror}): check the file and disk.") from None
        raise InputError(f"{path} is cut short or damaged ({error}): download or copy it again.") from None


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """Return the start of the file's content, unpacked."""
    with _opened(path) as file:
        return file.read(count)


@contextmanager
def unpacked(
    path: Path, limit: int = MAX_UNPACKED_BYTES, remedy: str = "cut it to your area"
) -> Iterator[Path]:
    """Yield the path of the file's unpacked content, which may have `limit` bytes."""
    packed_bytes = path.stat().st_size
    too_large = InputError(f"{path} is over the limit of {limit / 1e9:.1g} GB unpacked: {remedy}.")
    if packed_bytes > limit:
        raise too_large
    if _opener(path) is None:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="bluesite-") as folder:
        copy = Path(folder) / "unpacked"
        with _opened(path) as source, copy.open("wb") as target:
            while chunk := source.read(_CHUNK_BYTES):
                target.write(chunk)
                if target.tell() > limit:
                    raise too_large
                _check_ratio(path, target.tell(), packed_bytes)
        yield copy


def _check_ratio(path: Path, size: int, packed_bytes: int) -> None:
    if size > max(MAX_RATIO * packed_bytes, 4 * _CHUNK_BYTES):
        raise InputError(
            f"{path} unpacks to over {MAX_RATIO} times its size, which is the limit, and far more "
            "than a real map does: export the map again."
        )
