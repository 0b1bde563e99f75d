"""The printable sheets: an overview, the bill of materials, the list of stops and a page for each."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import segno
from geopandas import GeoDataFrame
from reportlab import rl_config
from reportlab.lib.colors import HexColor, black
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.pdfgen.canvas import Canvas

from field.core.geometry import compass
from field.core.surroundings import Surroundings
from field.crew.lettering import Lettering
from field.crew.maps import GREY, LOCAL_ASPECT, VERDICT_COLOURS, Maps
from field.crew.options import CrewOptions
from field.crew.stops import Units, mount_of, printable, title_of
from field.crew.wording import bill_of_materials, checklist, power_of

_MARGIN = 40.0
_BODY, _SMALL, _LEADING = 8.5, 7.0, 1.35
_QR_SIZE = 84.0
_RECORD_HEIGHT = 62.0
_MOST_NOTE_LINES, _MOST_PARTNER_LINES = 9, 6
_TALLEST_MAP = 400.0
_MAP_KEY = (
    "Blue area: the predicted zone. Blue line: a measured segment. ■ signal  ● street light  "
    "○ advised mount. Dashed: a railway or tunnel."
)


def write_sheets(
    path: Path,
    stops: GeoDataFrame,
    partners: dict[str, list[str]],
    segments: GeoDataFrame,
    zones: GeoDataFrame,
    roads: GeoDataFrame | None,
    surroundings: Surroundings,
    options: CrewOptions,
    title: str,
    credit: str,
) -> list[str]:
    """Write the PDF and return warnings about text that it cannot show."""
    units = Units(options.units == "feet")
    paper = LETTER if (options.paper or ("letter" if units.feet else "a4")) == "letter" else A4
    canvas = Canvas(str(path), pagesize=paper, invariant=True)
    canvas.setTitle(f"{title}: crew sheets" if title else "Crew sheets")
    canvas.setAuthor("Bluesite")
    text = Lettering(canvas, options.font)
    maps = Maps(text, units, stops, segments, zones, roads, surroundings)
    has_phases = stops["phase"].nunique() > 1
    sheets = _Sheets(text, maps, units, paper, " · ".join(filter(None, [title, credit])), has_phases)
    sheets.overview(stops, title)
    sheets.lists(stops)
    for stop in stops.itertuples():
        sheets.site(stop, len(stops), partners[stop.site_id])
    # reportlab has only a global switch for ASCII85, which would take a third of the time for no gain.
    was_on, rl_config.useA85 = rl_config.useA85, 0
    try:
        canvas.save()
    finally:
        rl_config.useA85 = was_on
    return text.warnings


class _Sheets:
    """Lays out pages from the top down; `y` is where the next line goes."""

    def __init__(
        self,
        text: Lettering,
        maps: Maps,
        units: Units,
        paper: tuple[float, float],
        footer: str,
        has_phases: bool,
    ) -> None:
        self.text, self.canvas, self.maps, self.units, self.footer = text, text.canvas, maps, units, footer
        self.width, self.top = paper[0] - 2 * _MARGIN, paper[1] - _MARGIN
        self.right, self.y, self.has_phases = _MARGIN + self.width, self.top, has_phases

    def overview(self, stops: GeoDataFrame, title: str) -> None:
        self._bookmark("Overview")
        self._lines(self.text.wrapped(title or "Sensor sites", 20, self.width, bold=True)[:2], 20, bold=True)
        verdicts = Counter(stops["verdict"])
        counts = ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in VERDICT_COLOURS)
        installed = (
            f", of which {stops['existing'].sum()} already installed" if stops["existing"].any() else ""
        )
        self._paragraph(
            f"Crew sheets for {len(stops)} Bluetooth sensor site{'s' * (len(stops) != 1)}{installed}: "
            f"{counts}.",
            10,
        )
        self._paragraph(
            "Stops are numbered in driving order, joined by the dotted line. Blue roads are measured. "
            "● pass; ▲ warn: read its page first; ■ fail: do not install as planned. "
            "Zones and mounts are predicted from the map, not surveyed."
        )
        self.maps.overview(_MARGIN, _MARGIN + 10, self.width, self.y - _MARGIN - 20)
        self._turn_page()

    def lists(self, stops: GeoDataFrame) -> None:
        self._bookmark("Materials and stops")
        self._heading("Bill of materials", 13)
        items = [(str(count), item) for item, count in bill_of_materials(stops)]
        if items:
            self._table(("Count", "Item"), (0.08, 0.92), items)
            self._paragraph(
                "For new sites only, with no spares. Where the map shows no pole, a new post is counted."
            )
        else:
            self._paragraph("No new site is planned, so nothing is needed.")
        self.y -= 10
        self._heading("Stops in driving order", 13)
        rows = [
            (
                str(stop.stop),
                stop.site_id,
                stop.name,
                "installed" if stop.existing else stop.mount,
                stop.verdict,
                _coordinates(stop),
            )
            for stop in stops.itertuples()
        ]
        headings = ("Stop", "Site", "Name", "Mount", "Verdict", "Latitude, longitude")
        self._table(headings, (0.06, 0.15, 0.39, 0.09, 0.08, 0.23), rows)
        self._turn_page()

    def site(self, stop: Any, stops: int, partners: list[str]) -> None:
        self._bookmark(f"{stop.stop}. {title_of(stop)}")
        self._site_heading(stop, stops)
        notes = _at_most(
            self.text.wrapped(self.units.in_text(stop.notes), _BODY, self.width),
            _MOST_NOTE_LINES,
            "sites.geojson",
        )
        partners = [self.text.fitted(line, _BODY, self.width) for line in partners] or ["None."]
        partners = _at_most(partners, _MOST_PARTNER_LINES, "as_built.gpkg")
        steps = [self.text.wrapped(step, _BODY, self.width - 14) for step in checklist(stop, self.units)]

        # The map takes the room that the text leaves.
        lines = len(notes) + len(partners) + sum(map(len, steps))
        room = self.y - _MARGIN - _RECORD_HEIGHT - lines * _BODY * _LEADING - 3 * 21 - 2 * len(steps) - 24
        if stop.directions:
            height = min(room, _TALLEST_MAP)
            self.y -= height + 6
            self.maps.site(stop, _MARGIN, self.y, min(self.width, height * LOCAL_ASPECT), height)
            self._lines([_MAP_KEY], _SMALL, colour=GREY)
        self._heading("Checks")
        self._lines(notes or ["This site has not been checked."])
        self._heading("Partner sites")
        self._lines(partners)
        self._heading("Checklist")
        self.canvas.setStrokeColor(black)
        self.canvas.setLineWidth(0.6)
        for step in steps:
            self.canvas.rect(_MARGIN, self.y - _BODY * _LEADING - 0.5, 7, 7)
            self._lines(step, indent=14)
            self.y -= 2
        self._record()
        self._turn_page()

    def _site_heading(self, stop: Any, stops: int) -> None:
        width = self.width - _QR_SIZE - 12
        self.y -= 10
        self.maps.badge(complex(_MARGIN + 5, self.y + 3.5), stop.verdict, 5)
        self.canvas.setFillColor(VERDICT_COLOURS.get(stop.verdict, GREY))
        self.text.draw(_MARGIN + 15, self.y, stop.verdict.upper(), 10, bold=True)
        self.canvas.setFillColor(black)
        label = f"Stop {stop.stop} of {stops} · Site {stop.site_id}" + " · already installed" * stop.existing
        label += f" · Phase {stop.phase}" * self.has_phases
        self.text.draw(_MARGIN + 60, self.y, self.text.fitted(label, 10, width - 60), 10)
        self.y -= 2
        name = stop.name or stop.site_id
        size = 15 if self.text.width(name, 15, bold=True) <= width else 11.5
        self._lines(self.text.wrapped(name, size, width, bold=True)[:3], size, bold=True)
        self.y -= 3
        for label, value in self._facts(stop):
            self.canvas.setFillColor(GREY)
            self.text.draw(_MARGIN, self.y - _BODY * _LEADING, label, _BODY)
            self._lines(self.text.wrapped(value, _BODY, width - 60)[:3], indent=60)
        if stop.directions:
            self._qr_code(stop.directions, self.right - _QR_SIZE, self.top)
        self.y = min(self.y - 4, self.top - _QR_SIZE - 16)

    def _facts(self, stop: Any) -> list[tuple[str, str]]:
        mount = mount_of(stop)
        if stop.mount_distance_m > 0 and not stop.existing and math.isfinite(abs(stop.mount_at)):
            mount += (
                f"; advised {self.units.length(stop.mount_distance_m)} to the "
                f"{compass(stop.mount_at - stop.at)}, "
                f"at {stop.mount_lat:.6f}, {stop.mount_lon:.6f}"
            )
        antenna = [
            "omnidirectional" if math.isnan(stop.aim_deg) else f"aimed at {stop.aim_deg:.0f}° from north"
        ]
        if not math.isnan(stop.height_m):
            antenna.append(f"{self.units.length(stop.height_m)} above the road")
        if not math.isnan(stop.radius_m):
            antenna.append(f"reaching {self.units.length(stop.radius_m)} in open air")
        facts = [
            ("Position", f"{_coordinates(stop)} (latitude, longitude)"),
            ("Mount", mount),
            ("Antenna", ", ".join(antenna)),
        ]
        if not stop.existing:
            facts.append(("Power", power_of(stop)))
        if not math.isnan(stop.coverage_lost):
            facts.append(
                (
                    "If it fails",
                    f"coverage of traffic drops by {100 * stop.coverage_lost:.1f} percentage points",
                )
            )
        return facts

    def _qr_code(self, link: str, x: float, top: float) -> None:
        # Any mask can be read; searching for the best takes most of the encoder's time.
        matrix = segno.make_qr(link, error="m", mask=2).matrix
        bars = (
            f"{run.start()} {row} {len(run[0])} 1 re"
            for row, modules in enumerate(matrix)
            for run in re.finditer(b"\x01+", bytes(modules))
        )
        module = _QR_SIZE / len(matrix)
        self.canvas.addLiteral(
            f"q 0 g {module:.4f} 0 0 {-module:.4f} {x:.2f} {top:.2f} cm {' '.join(bars)} f Q"
        )
        self.canvas.linkURL(link, (x, top - _QR_SIZE, x + _QR_SIZE, top))
        self.canvas.setFillColor(GREY)
        self.text.draw(x + _QR_SIZE / 2, top - _QR_SIZE - 15, "Directions", _SMALL, align=0.5)

    def _record(self) -> None:
        """Draw the blank boxes of the as-built record."""
        top, half = _MARGIN + _RECORD_HEIGHT, _RECORD_HEIGHT / 2 - 3
        labels = ("Status", "Serial number", f"Height ({'ft' if self.units.feet else 'm'})", "Date")
        boxes = [
            (label, _MARGIN + at * self.width / 4, top, self.width / 4) for at, label in enumerate(labels)
        ]
        self.canvas.setFillColor(GREY)
        self.canvas.setStrokeColor(GREY)
        for label, x, y, width in [*boxes, ("Notes", _MARGIN, top - half, self.width)]:
            self.canvas.rect(x, y - half, width, half)
            self.text.draw(x + 3, y - 9, label, _SMALL)

    def _table(self, headings: Sequence[str], shares: Sequence[float], rows: Sequence[Sequence[str]]) -> None:
        def draw(cells: Sequence[str], *, bold: bool = False) -> None:
            self.y -= 14
            self.canvas.setFillColor(black)
            x = _MARGIN
            for cell, share in zip(cells, shares, strict=True):
                self.text.draw(
                    x, self.y, self.text.fitted(cell, 8, share * self.width - 4, bold=bold), 8, bold=bold
                )
                x += share * self.width
            self.canvas.setStrokeColor(HexColor("#cccccc"))
            self.canvas.setLineWidth(0.4)
            self.canvas.line(_MARGIN, self.y - 4, self.right, self.y - 4)

        draw(headings, bold=True)
        for row in rows:
            if self.y < _MARGIN + 25:
                self._turn_page()
                draw(headings, bold=True)
            draw(row)
        self.y -= 6

    def _heading(self, words: str, size: float = 10) -> None:
        self.y -= 6
        self._lines([words], size, bold=True)
        self.y -= 1.5

    def _paragraph(self, words: str, size: float = _BODY) -> None:
        self.y -= 3
        self._lines(self.text.wrapped(words, size, self.width), size)

    def _lines(
        self,
        lines: list[str],
        size: float = _BODY,
        *,
        bold: bool = False,
        indent: float = 0,
        colour: Any = black,
    ) -> None:
        self.canvas.setFillColor(colour)
        for line in lines:
            self.y -= size * _LEADING
            self.text.draw(_MARGIN + indent, self.y, line, size, bold=bold)

    def _bookmark(self, label: str) -> None:
        key = f"page{self.canvas.getPageNumber()}"
        self.canvas.bookmarkPage(key)
        self.canvas.addOutlineEntry(label, key)

    def _turn_page(self) -> None:
        self.canvas.setFillColor(GREY)
        self.text.draw(
            _MARGIN, _MARGIN - 12, self.text.fitted(printable(self.footer), _SMALL, self.width - 80), _SMALL
        )
        self.text.draw(
            self.right, _MARGIN - 12, f"Bluesite · page {self.canvas.getPageNumber()}", _SMALL, align=1
        )
        self.canvas.showPage()
        self.y = self.top


def _coordinates(stop: Any) -> str:
    return f"{stop.lat:.6f}, {stop.lon:.6f}" if stop.directions else "unknown"


def _at_most(lines: list[str], most: int, where: str) -> list[str]:
    return lines if len(lines) <= most else [*lines[: most - 1], f"… and more, in {where}."]
