"""The maps on the sheets, drawn straight into the PDF."""

import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from reportlab.lib.colors import HexColor, black, white

from field.core.geometry import Positions, Shapes, group_limits, positions_of
from field.core.roads import column, half_width_m, is_class
from field.core.surroundings import Surroundings
from field.crew.lettering import Lettering
from field.crew.stops import Units, printable

VERDICT_COLOURS = {"pass": HexColor("#007a59"), "warn": HexColor("#b86e00"), "fail": HexColor("#c22e00")}
GREY, BLUE = HexColor("#5a6068"), HexColor("#0b5cad")
_GROUND, _BUILDING, _KERB = HexColor("#f3f2ee"), HexColor("#d2cdc4"), HexColor("#9aa0a6")
_LEAST_HALF_SPAN_M = 60.0
_LOCAL_SPAN_RADII = 1.15
_ALONG_LABEL = np.linspace(-0.5, 0.5, 12)
# A site's map is at most this much wider than it is high.
LOCAL_ASPECT = 1.9


def local_reach_m(radius_m: Any) -> Any:
    """Return half the ground that a site's map shows from top to bottom."""
    return np.fmax(np.multiply(radius_m, _LOCAL_SPAN_RADII), _LEAST_HALF_SPAN_M)


@dataclass(frozen=True)
class View:
    """A box on the page, in points, and the ground that it shows."""

    x: float
    y: float
    width: float
    height: float
    centre: complex
    scale: float

    @property
    def ground(self) -> tuple[float, float, float, float]:
        half = complex(self.width, self.height) / 2 / self.scale
        low, high = self.centre - half, self.centre + half
        return low.real, low.imag, high.real, high.imag

    def on_page(self, positions: Any) -> Any:
        return (positions - self.centre) * self.scale + complex(
            self.x + self.width / 2, self.y + self.height / 2
        )

    @cached_property
    def _box(self) -> shapely.Polygon:
        return shapely.box(*self.ground)

    def rows_of(self, layer: shapely.STRtree) -> np.ndarray:
        return np.sort(layer.query(self._box))

    def shapes_of(self, layer: shapely.STRtree) -> Shapes:
        return layer.geometries[self.rows_of(layer)]


class Maps:
    """Draws the overview and each site's map from one plan's layers."""

    def __init__(
        self,
        text: Lettering,
        units: Units,
        stops: GeoDataFrame,
        segments: GeoDataFrame,
        zones: GeoDataFrame,
        roads: GeoDataFrame | None,
        surroundings: Surroundings,
    ) -> None:
        self.text, self.canvas, self.units = text, text.canvas, units
        roads = GeoDataFrame(geometry=[], crs=stops.crs) if roads is None else roads
        self.stops, self.roads, self.segments, self.zones = stops, *map(_indexed, (roads, segments, zones))
        self.buildings, self.railways = _indexed(surroundings.buildings), _indexed(surroundings.railways)
        self.poles = _indexed(poles := surroundings.poles)
        self.pole_kinds = np.empty(0, object) if poles is None else poles["kind"].to_numpy()
        self.zone_sites, self.lines = zones["site_id"].to_numpy(), self.roads.geometries
        self.width_m = (2 * half_width_m(roads)).round()
        self.tunnel, self.bridge = column(roads, "tunnel"), column(roads, "bridge")
        self.local = is_class(roads, "local")
        names, refs = column(roads, "name"), column(roads, "ref")
        self.names = np.where(names != "", names, refs)

    def overview(self, x: float, y: float, width: float, height: float) -> None:
        """Draw the main roads, the measured segments and the numbered stops."""
        placed = self.stops[np.isfinite(self.stops["at"].to_numpy())]
        at = placed["at"].to_numpy()
        framed = _without_strays(at)
        if not len(framed):
            return
        low, high = (
            complex(framed.real.min(), framed.imag.min()),
            complex(framed.real.max(), framed.imag.max()),
        )
        scale = min((width - 50) / max((high - low).real, 500), (height - 70) / max((high - low).imag, 500))
        view = View(x, y, width, height, (low + high) / 2, scale)
        with self._frame(view):
            rows = view.rows_of(self.roads)
            if len(rows) < 20_000:
                self._stroke(view, self.lines[rows[self.local[rows]]], HexColor("#dcdcd8"), 0.4)
            self._stroke(view, self.lines[rows[~self.local[rows]]], HexColor("#b4b8bc"), 0.8)
            self._stroke(view, self.segments.geometries, BLUE, 1.8)
            if len(framed) > 1:
                self._stroke(
                    view, np.array([shapely.linestrings(framed.real, framed.imag)]), black, 0.5, dash=(2, 3)
                )
            size = 8.0 if len(placed) <= 50 else 6.0
            for stop in placed.itertuples():
                spot = view.on_page(stop.at)
                self.badge(spot, stop.verdict, size)
                self.canvas.setFillColor(white)
                self.text.draw(
                    spot.real, spot.imag - size * 0.33, str(stop.stop), size * 0.9, bold=True, align=0.5
                )

    def site(self, stop: Any, x: float, y: float, width: float, height: float) -> None:
        """Draw the streets, buildings and poles around a stop, with its zone and mount."""
        view = View(x, y, width, height, stop.at, height / 2 / float(local_reach_m(stop.radius_m)))
        with self._frame(view):
            self._fill(view, view.shapes_of(self.buildings), _BUILDING)
            rows = view.rows_of(self.roads)
            self._stroke(view, self.lines[rows[self.tunnel[rows]]], _KERB, 1.5, dash=(4, 4))
            self._streets(view, rows[~self.tunnel[rows] & ~self.bridge[rows]], _KERB, round_ends=True)
            self._stroke(view, view.shapes_of(self.railways), GREY, 1.2, dash=(7, 2))
            self._streets(view, rows[~self.tunnel[rows] & self.bridge[rows]], GREY, round_ends=False)
            zones = view.rows_of(self.zones)
            shapes, own = self.zones.geometries[zones], self.zone_sites[zones] == stop.site_id
            self.canvas.saveState()
            self._fill(view, shapes[own], HexColor("#2f8fe0"), alpha=0.25)
            self.canvas.restoreState()
            self._stroke(view, shapely.boundary(shapes[own]), BLUE, 0.8)
            self._stroke(view, shapely.boundary(shapes[~own]), BLUE, 0.6, dash=(2, 2))
            self._stroke(view, view.shapes_of(self.segments), BLUE, 1.2)
            self._poles(view)
            self._street_names(view, rows)
            self._mount(view, stop)

    def badge(self, spot: complex, verdict: str, size: float) -> None:
        """Draw a verdict's mark: a disc, a triangle or a square, so that it reads in black and white."""
        self.canvas.setFillColor(VERDICT_COLOURS.get(verdict, GREY))
        self.canvas.setStrokeColor(white)
        self.canvas.setLineWidth(0.8)
        if verdict in ("warn", "fail"):
            corners = (
                [1.6j, -1.4 - 0.8j, 1.4 - 0.8j] if verdict == "warn" else [1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]
            )
            self.canvas.addLiteral(_path(spot + size * np.array(corners), np.array([0, len(corners)])) + " b")
        else:
            self.canvas.circle(spot.real, spot.imag, size, fill=1)

    @contextmanager
    def _frame(self, view: View) -> Iterator[None]:
        canvas = self.canvas
        canvas.saveState()
        box = canvas.beginPath()
        box.rect(view.x, view.y, view.width, view.height)
        canvas.setFillColor(_GROUND)
        canvas.clipPath(box, stroke=0, fill=1)
        canvas.setLineJoin(1)
        yield
        bar_m = self.units.scale_bar_m(view.width / 5 / view.scale)
        canvas.setFillColor(white)
        canvas.rect(view.x, view.y, max(bar_m * view.scale, 35) + 42, 24, stroke=0, fill=1)
        canvas.setFillColor(black)
        canvas.rect(view.x + 34, view.y + 6, bar_m * view.scale, 2, stroke=0, fill=1)
        self.text.draw(view.x + 34, view.y + 12, self.units.length(bar_m), 7)
        self.text.draw(view.x + 6, view.y + 8, "↑N", 10, bold=True)
        canvas.restoreState()
        canvas.setStrokeColor(GREY)
        canvas.setLineWidth(0.5)
        canvas.rect(view.x, view.y, view.width, view.height)

    def _stroke(
        self, view: View, lines: Shapes, colour: Any, width: float, dash: tuple[int, ...] = ()
    ) -> None:
        if len(lines) and (path := _path_of(view, shapely.get_parts(lines))):
            self.canvas.setStrokeColor(colour)
            self.canvas.setLineWidth(width)
            self.canvas.setDash(list(dash))
            self.canvas.addLiteral(f"{path} S")
            self.canvas.setDash([])

    def _fill(self, view: View, polygons: Shapes, colour: Any, alpha: float | None = None) -> None:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons)))
        if path := _path_of(view, rings):
            self.canvas.setFillColor(colour, alpha)
            self.canvas.addLiteral(f"{path} f")

    def _streets(self, view: View, rows: np.ndarray, kerb: Any, *, round_ends: bool) -> None:
        """Draw roads at their estimated width."""
        widths = self.width_m[rows]
        paths = {width: _path_of(view, self.lines[rows[widths == width]]) for width in np.unique(widths)}
        self.canvas.setLineCap(int(round_ends))
        for colour, extra in ((kerb, 0.6), (white, -0.6)):
            self.canvas.setStrokeColor(colour)
            for width_m, path in paths.items():
                self.canvas.setLineWidth(max(width_m * view.scale, 1.5) + extra)
                self.canvas.addLiteral(f"{path} S")
        self.canvas.setLineCap(0)

    def _poles(self, view: View) -> None:
        if len(rows := view.rows_of(self.poles)):
            spots = view.on_page(positions_of(self.poles.geometries[rows]))
            self.canvas.setFillColor(black)
            for spot, kind in zip(spots.tolist(), self.pole_kinds[rows], strict=True):
                if kind == "signal":
                    self.canvas.rect(spot.real - 1.8, spot.imag - 1.8, 3.6, 3.6, stroke=0, fill=1)
                else:
                    self.canvas.circle(spot.real, spot.imag, 1.4, stroke=0, fill=1)

    def _street_names(self, view: View, rows: np.ndarray) -> None:
        """Name each street once, along its longest stretch in view, where that hides nothing."""
        rows = rows[self.names[rows] != ""]
        stretches, owner = shapely.get_parts(
            shapely.clip_by_rect(self.lines[rows], *view.ground), return_index=True
        )
        if not len(stretches):
            return
        length_m = shapely.length(stretches)
        middle, before, after = (
            view.on_page(positions_of(shapely.line_interpolate_point(stretches, share, normalized=True)))
            for share in (0.5, 0.3, 0.7)
        )
        taken, named = view.on_page(view.centre) + np.array([0, 8, -8, 8j, -8j]), set()
        self.canvas.setFillColor(HexColor("#202428"))
        order = np.lexsort((-length_m, self.local[rows[owner]]))
        order = order[np.abs(after - before)[order] >= 6]
        for at, name in zip(order.tolist(), self.names[rows[owner[order]]], strict=True):
            if name in named:
                continue
            label = self.text.fitted(printable(name), 7, 150)
            along = (after[at] - before[at]) / abs(after[at] - before[at])
            along = -along if along.real < 0 else along
            # Just above the centre line, which may carry a segment.
            spots = middle[at] + along * (5j + _ALONG_LABEL * self.text.width(label, 7))
            inside = (abs(spots.real - view.x - view.width / 2) < view.width / 2 - 5) & (
                abs(spots.imag - view.y - view.height / 2) < view.height / 2 - 5
            )
            if inside.all() and np.abs(spots[:, None] - taken).min() > 9:
                taken = np.concatenate([taken, spots])
                named.add(name)
                self.canvas.saveState()
                self.canvas.transform(
                    along.real, along.imag, -along.imag, along.real, middle[at].real, middle[at].imag
                )
                self.text.draw(0, 2.5, label, 7, align=0.5)
                self.canvas.restoreState()

    def _mount(self, view: View, stop: Any) -> None:
        canvas, site, mount = self.canvas, view.on_page(stop.at), view.on_page(stop.mount_at)
        canvas.setStrokeColor(black)
        canvas.setLineWidth(1.4)
        if not math.isnan(stop.aim_deg):
            aim = cmath.rect(1, math.radians(90 - stop.aim_deg))
            arrow = site + aim * np.array([0, 36, 29 + 4j, 36, 29 - 4j])
            canvas.addLiteral(_path(arrow, np.array([0, 2, 5])) + " S")
        if abs(mount - site) > 0:
            canvas.line(site.real, site.imag, mount.real, mount.imag)
            canvas.setFillColor(white)
            canvas.circle(mount.real, mount.imag, 4, fill=1)
        self.badge(site, stop.verdict, 5)


def _indexed(layer: GeoDataFrame | None) -> shapely.STRtree:
    return shapely.STRtree([] if layer is None else layer.geometry.to_numpy())


def _without_strays(at: Positions) -> Positions:
    """Leave out of the frame any site so far from the rest that it would shrink them to a dot."""
    if not len(at):
        return at
    distance_m = np.abs(at - complex(np.median(at.real), np.median(at.imag)))
    return at[distance_m <= max(20 * np.median(distance_m), 20_000)]


def _path_of(view: View, lines: Shapes) -> str:
    coordinates, owner = shapely.get_coordinates(lines, return_index=True)
    return _path(view.on_page(coordinates[:, 0] + 1j * coordinates[:, 1]), group_limits(owner, len(lines)))


def _path(spots: Positions, limits: np.ndarray) -> str:
    """Return PDF path operators for many lines. reportlab's own path object takes ten times as long."""
    template = "".join(
        "%.1f %.1f m " + "%.1f %.1f l " * (size - 1) for size in np.diff(limits).tolist() if size
    )
    return template % tuple(np.ascontiguousarray(spots).view(float).tolist())
