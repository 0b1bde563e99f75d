"""Turn a file, however it was packed and encoded, into blocks of whole lines of text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from slp.errors import InputError
from slp.formats.tables.unpack import MAX_RATIO

BLOCK_CHARACTERS = 8 << 20
MAX_LINE_CHARACTERS = 4 << 20
# An NPMRDS download packs this table of road sections beside its readings.
TMC_TABLE = "tmc_identification"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def require_file(path: Path) -> None:
    """Raise unless the path is a file with something in it."""
    if not path.exists():
        raise InputError(f"{path} does not exist: check the path.")
    if not path.is_file():
        raise InputError(f"{path} is not a file: name the file itself.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty: export it again.")


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open a plain, gzip, bzip2 or xz file, or the table in a zip file, by its content."""
    require_file(path)
    try:
        with ExitStack() as stack:
            stream: Any = stack.enter_context(path.open("rb"))
            start = stream.peek(10)[:10]
            if start.startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.open(stream))
            elif start.startswith(b"BZh") and start[4:] == b"1AY&SY":
                stream = stack.enter_context(bz2.open(stream))
            elif start.startswith(b"\xfd7zXZ"):
                stream = stack.enter_context(lzma.open(stream))
            elif start.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(_only_table(archive, path)))
            yield stream
    except PermissionError:
        raise InputError(f"{path} cannot be opened: close it elsewhere, or allow reading it.") from None
    except (*_DAMAGE, OSError):
        raise InputError(f"{path} is damaged or cut short: copy or export it again.") from None


def tables_in_zip(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Return the members that are delimited text, judged by name."""
    members = [item for item in archive.infolist() if not item.filename.startswith("__MACOSX")]
    for suffixes in ((".csv", ".tsv"), (".txt", ".log")):
        if found := [item for item in members if item.filename.lower().endswith(suffixes)]:
            return found
    return []


def _only_table(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    tables = tables_in_zip(archive)
    tables = [item for item in tables if TMC_TABLE not in item.filename.lower()] or tables
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} CSV files: unpack it and name one, or save it as CSV.")
    if tables[0].flag_bits & 1:
        raise InputError(f"{path} is locked with a password: unpack it first.")
    return tables[0]


def text_blocks(
    path: Path, encoding: str | None, limit_bytes: int, warnings: list[str], *, lines: bool = True
) -> Iterator[str]:
    """Yield the file's text with `\\n` line ends, adding to `warnings` if its code page is a guess.

    Blocks end with a line, unless `lines` is false.
    """
    with unpacked(path) as raw:
        too_large = InputError(f"{path} holds more than {limit_bytes >> 20:,} MB of text: cut it down.")
        if (file_bytes := path.stat().st_size) > limit_bytes:
            raise too_large
        unicode_form = _unicode_form(raw.peek(4096)[:4096], path)  # type: ignore[attr-defined]
        wide = unicode_form.startswith(("utf-16", "utf-32"))
        stream = io.TextIOWrapper(raw, unicode_form, errors="strict" if wide else "surrogateescape")
        size = 0
        while block := _next_block(stream, path, lines):
            size += len(block)
            if size > limit_bytes:
                raise too_large
            if size > max(MAX_RATIO * file_bytes, 2 * BLOCK_CHARACTERS):
                raise InputError(f"{path} unpacks to over {MAX_RATIO} times its size: unpack it yourself.")
            if not block.isascii() and _UNDECODED.search(block):
                data = block.encode("utf-8", "surrogateescape")
                if encoding is None:
                    encoding = guess_code_page(data)
                    warnings.append(code_page_warning(path, encoding))
                block = _decoded(block, data, encoding)
            yield block.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")


def code_page_warning(path: Path, encoding: str) -> str:
    """Return the sentence that owns up to a guessed code page."""
    return f"{path.name} is not Unicode and was read as {encoding}: if names look wrong, set --encoding."


def _unicode_form(start: bytes, path: Path) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    for at, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[at::2].count(0) > len(start) / 3 and start[1 - at :: 2].count(0) < len(start) / 20:
            return name
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(f"{path} is not a text file: give a CSV or .xlsx file.")
    return "utf-8"


def _next_block(stream: IO[str], path: Path, lines: bool) -> str:
    try:
        if not lines:
            return stream.read(BLOCK_CHARACTERS)
        parts = [stream.read(BLOCK_CHARACTERS), stream.readline(MAX_LINE_CHARACTERS)]
        if len(parts[1]) == MAX_LINE_CHARACTERS:
            raise InputError(f"{path} has a line of over {MAX_LINE_CHARACTERS >> 20} MB: give a CSV file.")
        # A quoted value may hold line breaks; a lone inch mark must not make the block endless.
        quotes = sum(part.count('"') for part in parts)
        while quotes % 2 and parts[-1].endswith("\n") and len(parts) < 200:
            parts.append(stream.readline(MAX_LINE_CHARACTERS))
            quotes += parts[-1].count('"')
    except UnicodeError:
        raise InputError(f"{path} is damaged or cut short: save it again as UTF-8.") from None
    return "".join(parts)


def _decoded(block: str, data: bytes, encoding: str) -> str:
    if encoding == "cp1252":
        # Letter by letter, so that one stray byte does not spoil the UTF-8 around it.
        return block.translate(
            {0xDC00 + at: bytes([at]).decode(encoding, "replace") for at in range(128, 256)}
        )
    return data.decode(encoding, "replace")


def guess_code_page(data: bytes) -> str:
    """Return the likeliest Windows code page of text that is not UTF-8.

    General detectors need prose, and fail on a few street names; these rules go by the shape of words.
    """
    sample = b" ".join([line[:2000] for line in data.splitlines() if not line.isascii()][:500])
    text = sample.decode("utf-8", "surrogateescape")
    if len(_UNDECODED.findall(text)) * 2 < len(re.findall("[\x80-\ud7ff]", text)):
        return "cp1252"  # UTF-8 with a few stray bytes
    if re.search(rb"(?:[\x81-\x9f][\x40-\xfc]){2}", sample) and _decodes(sample, "cp932"):
        return "cp932"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Accents stand alone among plain letters; other scripts come in runs.
    if sum(len(run) for run in runs if len(run) > 2) < 0.4 * sum(map(len, runs)):
        polish_or_czech = re.search(
            rb"[A-Za-z][\xb3\xb9\xbf\x9f\x9d\x9e][a-z]|\b[\xa3\xaf\x8c][a-z\xf3]", sample
        )
        return "cp1250" if polish_or_czech else "cp1252"
    words = [run.decode("cp1251", "replace") for run in runs if len(run) > 1]
    if sum(word.isalpha() and (word[1:].islower() or word.isupper()) for word in words) > 0.8 * len(words):
        return "cp1251"
    if all(re.fullmatch(rb"(?:[\xa1-\xa3\xb0-\xc8][\xa1-\xfe])+", run) for run in runs):
        return "cp949"
    trials = {"gb2312": "gbk", "cp932": "cp932", "gbk": "gbk"}
    return next((page for trial, page in trials.items() if _decodes(sample, trial)), "cp1252")


def _decodes(data: bytes, encoding: str) -> bool:
    return "\ufffd" not in data.decode(encoding, "replace")
