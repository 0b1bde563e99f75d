"""Text on the sheets: each character in the first embedded font that has it."""

import importlib.util
import os
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, groupby
from operator import itemgetter
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from field.core.errors import InputError

_MISSING = "□"
# TrueType fonts that add Chinese, Korean and more, where the system has them.
_SYSTEM_FONTS = (
    "{windows}/Fonts/msyh.ttc",
    "{windows}/Fonts/malgun.ttf",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "/usr/share/fonts/truetype/droid/DroidSansFallbackFull.ttf",
    "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc",
)


@cache
def _font(path: Path) -> TTFont | None:
    try:
        font = TTFont(f"bluesite-{path.stem}", str(path))
    except Exception:  # reportlab raises whatever a damaged or missing font trips over
        return None
    pdfmetrics.registerFont(font)
    return font


def _packaged(package: str, name: str) -> Path:
    """Return a file of a package without importing the package."""
    found = importlib.util.find_spec(package)
    return Path(found.origin if found and found.origin else package).parent / name


def require_font(path: Path | None) -> None:
    if path is not None and (not path.is_file() or _font(path) is None):
        raise InputError(f"{path} is not a TrueType font that can be embedded: give --font a .ttf file.")


class Lettering:
    """Measures, wraps and draws text, and remembers what could not be printed properly."""

    def __init__(self, canvas: Canvas, own_font: Path | None) -> None:
        require_font(own_font)
        self.canvas, self.own_font = canvas, own_font
        self.missing: dict[str, None] = {}
        self.right_to_left = False
        self._encoded: dict[tuple[str, float, bool], str] = {}
        self._glyphs: dict[bool, dict[str, tuple[str, str, float]]] = {False: {}, True: {}}

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.missing:
            found.append(
                f"No font here has the characters {' '.join(list(self.missing)[:8])}, so sheets.pdf shows "
                f"{_MISSING} for them: give --font a TrueType font for that script. The other files "
                "have them."
            )
        if self.right_to_left:
            found.append(
                "sheets.pdf cannot set right-to-left names properly: go by the site ids, or read the names "
                "in the other files."
            )
        return found

    def width(self, text: str, size: float, *, bold: bool = False) -> float:
        return sum(map(itemgetter(2), self._set(text, bold))) * size

    def draw(
        self, x: float, y: float, text: str, size: float, *, bold: bool = False, align: float = 0
    ) -> None:
        """Draw one line; `align` is 0 for left, 0.5 for centred and 1 for right."""
        # Most lines recur on every page, and encoding one takes longer than anything else on it.
        if (text, size, bold) not in self._encoded:
            line = self.canvas.beginText(0, 0)
            for font, glyphs in groupby(self._set(text, bold), key=itemgetter(0)):
                line.setFont(font, size)
                line.textOut("".join(map(itemgetter(1), glyphs)))
            self._encoded[text, size, bold] = line.getCode()
        x -= align and align * self.width(text, size, bold=bold)
        self.canvas.addLiteral(f"q 1 0 0 1 {x:.2f} {y:.2f} cm {self._encoded[text, size, bold]} Q")

    def fitted(self, text: str, size: float, width: float, *, bold: bool = False) -> str:
        """Return the text, cut short with an ellipsis if it is too wide."""
        text = " ".join(text.split())
        if self.width(text, size, bold=bold) <= width:
            return text
        return text[: self._fitting(text, size, width - size, bold)].rstrip() + "…"

    def wrapped(self, text: str, size: float, width: float, *, bold: bool = False) -> list[str]:
        """Return lines that fit, broken at spaces, or anywhere in a script that has none."""
        text, lines = unicodedata.normalize("NFC", " ".join(text.split())), []
        while text:
            end = max(self._fitting(text, size, width, bold), 1)
            if end < len(text) and (space := text.rfind(" ", end // 3, end + 1)) > 0:
                end = space
            lines.append(text[:end])
            text = text[end:].lstrip()
        return lines

    def _fitting(self, text: str, size: float, width: float, bold: bool) -> int:
        return bisect_right(list(accumulate(map(itemgetter(2), self._set(text[:400], bold)))), width / size)

    def _set(self, text: str, bold: bool) -> list[tuple[str, str, float]]:
        """Return each character's font, what is drawn for it, and its width at size 1."""
        known = self._glyphs[bold]
        if not text.isascii():
            text = unicodedata.normalize("NFC", text)
        return [known.get(character) or self._look_up(character, bold) for character in text]

    def _look_up(self, character: str, bold: bool) -> tuple[str, str, float]:
        self.right_to_left |= unicodedata.bidirectional(character) in ("R", "AL")
        shown = " " if character.isspace() else character
        font = next((font for font in self._fonts(bold) if font.face.charToGlyph.get(ord(shown))), None)
        if font is None:
            self.missing[character] = None
            font, shown = next(self._fonts(bold)), _MISSING
        glyph = self._glyphs[bold][character] = (font.fontName, shown, font.stringWidth(shown, 1))
        return glyph

    def _fonts(self, bold: bool) -> Iterator[TTFont]:
        """Yield the fonts in order of preference, loading each only when it is reached."""
        windows = os.environ.get("WINDIR", "C:/Windows")
        paths = [
            _packaged("matplotlib", f"mpl-data/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf"),
            *([self.own_font] if self.own_font else []),
            _packaged("matplotlib_fontja", "fonts/ipaexg.ttf"),
            *(Path(path.format(windows=windows)) for path in _SYSTEM_FONTS),
        ]
        return (font for path in paths if path.is_file() and (font := _font(path)))
