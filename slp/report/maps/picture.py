"""Draw a plan as a picture, for a slide or a README."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from shapely.plotting import patch_from_polygon

from slp.errors import InputError
from slp.planning.result import PlanData
from slp.report.maps.palette import BUILDING, LAND, RAILWAY, ROAD_LOOKS, VERDICT_COLOURS, VERDICTS
from slp.report.maps.scene import Bounds, Scene, drawable, scene_of
from slp.report.pages import heading

_LONG_SIDE_IN, _HEADER_IN, _DPI = 11.0, 0.5, 130
_DART = np.array([1, -0.8 + 0.6j, -0.4, -0.8 - 0.6j])
_MARKERS = dict(zip(VERDICTS, "o^s", strict=True))
_DASHES: dict[str, Any] = dict(zip(VERDICTS, ("solid", "dashed", "dotted"), strict=True))
_HALO = [patheffects.withStroke(linewidth=2.5, foreground=LAND)]


def draw_plan(plan: PlanData, path: Path | str, bounds: Bounds | None = None) -> Path:
    """Write a PNG of the whole plan, or of `bounds`: west, south, east and north in the plan's CRS."""
    if plan.sites.crs is None:
        raise InputError("A network with no CRS has no map: give --crs.")
    scene = scene_of(plan)
    west, south, east, north = bounds or scene.bounds
    inches_per_m = _LONG_SIDE_IN / max(east - west, north - south)
    width_in, height_in = max((east - west) * inches_per_m, 6), max((north - south) * inches_per_m, 4)
    figure = Figure(figsize=(width_in, height_in + _HEADER_IN), facecolor=LAND)
    axes = figure.add_axes((0, 0, 1, height_in / (height_in + _HEADER_IN)))
    axes.set_axis_off()
    half = np.array([-0.5, 0.5]) / inches_per_m
    axes.set(xlim=(west + east) / 2 + half * width_in, ylim=(south + north) / 2 + half * height_in)
    metres_per_pt = 1 / inches_per_m / 72
    _draw_background(axes, scene, metres_per_pt)
    _draw_segments(axes, plan, scene.drives_on * 1.5 * metres_per_pt)
    _draw_sites(axes, plan)
    _draw_margins(axes, plan)
    # The font lacks some scripts; a box in a label is no reason for a page of warnings.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(path, dpi=_DPI)
    return Path(path)


def _add_lines(axes: Axes, lines: Any, **style: Any) -> None:
    points, owner = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    if len(points):
        axes.add_collection(
            LineCollection(np.split(points, np.flatnonzero(np.diff(owner)) + 1), **style), False
        )


def _add_areas(axes: Axes, areas: Any, **style: Any) -> None:
    view = shapely.box(*np.transpose([axes.get_xlim(), axes.get_ylim()]).ravel())
    paths = [patch_from_polygon(area).get_path() for area in areas[shapely.intersects(areas, view)]]
    axes.add_collection(PathCollection(paths, **style), False)


def _draw_background(axes: Axes, scene: Scene, metres_per_pt: float) -> None:
    if metres_per_pt < 8:
        _add_areas(axes, scene.buildings, facecolor=BUILDING, linewidth=0)
    _add_lines(axes, scene.railways, color=RAILWAY, linewidth=0.4, alpha=0.35)
    for tunnel in (True, False):
        for road_class, (colour, least_px, true_m) in ROAD_LOOKS.items():
            width = max(0.75 * least_px, true_m / metres_per_pt)
            style = {"alpha": 0.35} if tunnel else {"capstyle": "round"}
            _add_lines(
                axes, scene.roads_of(road_class, tunnel=tunnel), color=colour, linewidth=width, **style
            )


def _draw_segments(axes: Axes, plan: PlanData, offset_m: float) -> None:
    segments = plan.segments[drawable(plan.segments)]
    for verdict, colour in VERDICT_COLOURS.items():
        lines = segments.geometry[segments["verdict"] == verdict].to_numpy()
        lines = shapely.offset_curve(shapely.simplify(lines, abs(offset_m) / 3), -offset_m)
        _add_lines(axes, lines, color=colour, linewidth=1.9, linestyle=_DASHES[verdict], zorder=4)
        for line in lines[shapely.length(lines) > 20 * abs(offset_m)]:
            tail, head = (line.interpolate(share, normalized=True) for share in (0.6, 0.61))
            dart = _DART * np.exp(1j * math.atan2(head.y - tail.y, head.x - tail.x))
            marker: Any = np.column_stack([dart.real, dart.imag])
            axes.plot(head.x, head.y, marker=marker, markersize=10, color=colour, mew=0, zorder=4)


def _draw_sites(axes: Axes, plan: PlanData) -> None:
    sites = plan.sites[drawable(plan.sites)]
    for verdict, colour in VERDICT_COLOURS.items():
        chosen = sites[sites["verdict"] == verdict]
        zones = plan.zones[plan.zones["site_id"].isin(chosen["site_id"]) & drawable(plan.zones)]
        _add_areas(axes, zones.geometry.to_numpy(), color=colour, alpha=0.2, linewidth=0.6, zorder=3)
        points = shapely.get_coordinates(chosen.geometry.to_numpy()).T
        axes.plot(*points, _MARKERS[verdict], color=colour, markeredgecolor="white", markersize=8, zorder=5)
    if len(sites) <= 150:
        for site_id, point in zip(sites["site_id"], sites.geometry, strict=True):
            style: dict[str, Any] = {
                "fontsize": 7.5,
                "fontweight": "bold",
                "path_effects": _HALO,
                "parse_math": False,
            }
            axes.annotate(site_id, (point.x, point.y), (5, 4), textcoords="offset points", zorder=6, **style)


def _draw_margins(axes: Axes, plan: PlanData) -> None:
    width_m = float(np.ptp(axes.get_xlim()))
    power = 10 ** math.floor(math.log10(width_m / 6))
    bar_m = next(digit * power for digit in (5, 2, 1) if digit * power <= width_m / 6)
    axes.plot([0.02, 0.02 + bar_m / width_m], [0.025] * 2, "k|-", transform=axes.transAxes, zorder=7)
    style: dict[str, Any] = {
        "transform": axes.transAxes,
        "path_effects": _HALO,
        "parse_math": False,
        "zorder": 7,
    }
    axes.text(0.025, 0.035, f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m", fontsize=9, **style)
    axes.text(0.985, 0.01, plan.provenance.credit, ha="right", fontsize=8, color="#555", **style)
    axes.text(
        0.02, 1.01, heading(plan.provenance.title)[:50], va="bottom", fontsize=15, fontweight="bold", **style
    )
    present = {*plan.sites["verdict"], *plan.segments["verdict"]}
    keys = [
        Line2D([], [], color=colour, marker=_MARKERS[verdict], linestyle=_DASHES[verdict], label=verdict)
        for verdict, colour in VERDICT_COLOURS.items()
        if verdict in present
    ]
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, handlelength=3
    )
