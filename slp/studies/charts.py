"""The studies' charts. Markers and dashes repeat what colours say."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from slp.studies.variation import Variation

_LOOKS = (
    ("#1565c0", "o", "-"),
    ("#e08a00", "s", "--"),
    ("#2e7d32", "^", "-."),
    ("#6b6b6b", "D", ":"),
    ("#8e6bbf", "v", ":"),
)
_QUIET = "#5a6472"
_COVERAGE = {
    "covered_delivered": "Traffic delivered",
    "covered_volume": "Traffic measured",
    "covered_od": "Trips",
    "covered_links": "Roads",
    "covered_nodes": "Candidate sites",
}
# File name: title, and the columns drawn with their labels.
_CURVES = {
    "coverage": ("Share covered", _COVERAGE),
    "cost": ("Cost", {"cost": "Spent", "budget": "Budget"}),
    "objective": ("Objective", {"objective": "Best plan", "bound": "Bound"}),
    "cov": ("Mean COV of travel time", {"mean_cov": "Covered", "network_mean_cov": "Whole network"}),
    "error": ("Mean prediction error", {"mean_error": "Covered", "network_mean_error": "Whole network"}),
    "time": ("Solution time (s)", {"solve_seconds": "Time"}),
}


def sensitivity(table: pd.DataFrame, variation: Variation) -> dict[str, Figure]:
    """Return the thesis's figures 4.3 to 4.15, leaving out any with nothing to show."""
    figures = {}
    for name, (title, columns) in _CURVES.items():
        drawn = {column: label for column, label in columns.items() if table[column].notna().any()}
        if next(iter(columns)) not in drawn:
            continue
        figures[name] = Figure(figsize=(6.4, 4), layout="constrained")
        counts_sensors = name == "objective" and table["model"].iloc[0] == "fewest"
        axes = _plain(figures[name].subplots(), "New sensors" if counts_sensors else title)
        for (column, label), (colour, marker, dash) in zip(drawn.items(), _LOOKS, strict=False):
            is_reference = column in ("bound", "budget") or column.startswith("network")
            look = {"color": _QUIET} if is_reference else {"color": colour, "marker": marker, "markersize": 5}
            axes.plot(table["value"], table[column], linestyle=dash, label=label, **look)
        _mark_values(axes, table, variation)
        if name in ("coverage", "cost", "time"):
            axes.set_ylim(bottom=0)
        if name == "coverage":
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        elif name == "cost" or counts_sensors:
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.legend(frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3)
    return figures


def _mark_values(axes: Any, table: pd.DataFrame, variation: Variation) -> None:
    axes.set_xlabel(variation.label)
    if variation.percent:
        axes.xaxis.set_major_formatter(PercentFormatter())
    if variation.name == "sensors":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for value in table.loc[table["critical"], "value"]:
        axes.axvline(value, color="#c62828", linewidth=1, label=f"Critical: {variation.spelled(value)}")
    if len(failed := table.loc[table["objective"].isna(), "value"]):
        on_axis = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(failed, np.zeros(len(failed)), "x", color="#c62828", label="No plan", **on_axis)


def trade_off(table: pd.DataFrame) -> Figure:
    """Return each other term against the volume covered, with the plans numbered as in the table."""
    terms = {"covered_od": "Trips covered", "covered_cov": "COV covered", "sensors": "New sensors"}
    if table["covered_error"].any():
        terms["covered_error"] = "Prediction error taken on"
    plans = table.dropna(subset="objective").drop_duplicates("sites")
    figure = Figure(figsize=(10, 7) if len(terms) == 4 else (13, 4.4), layout="constrained")
    grid = figure.subplots(*((2, 2) if len(terms) == 4 else (1, 3)))
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "On the Pareto front": (plans["pareto"], {"color": _LOOKS[0][0]}),
        "Beaten by another plan": (~plans["pareto"], {"color": _QUIET, "marker": "x"}),
        "The given weights": (
            plans["value"] == 1,
            {"facecolors": "none", "edgecolors": _LOOKS[1][0], "s": 150},
        ),
    }
    for axes, (column, title) in zip(np.ravel(grid), terms.items(), strict=True):
        _plain(axes, title).set_xlabel("Traffic measured")
        x, y = plans["covered_volume"], plans[column].astype(float)
        for label, (rows, look) in kinds.items():
            if rows.any():
                axes.scatter(x[rows], y[rows], label=label, **look)
        for number, point in zip(plans["value"], zip(x, y, strict=True), strict=True):
            axes.annotate(f"{number:g}", point, xytext=(5, 4), textcoords="offset points", fontsize=8)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        if column == "sensors":
            axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        else:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def comparison(table: pd.DataFrame) -> Figure:
    """Return a bar for each plan under each of the main figures."""
    panels = {
        "covered_delivered": ("Traffic delivered", "{:.0%}"),
        "covered_volume": ("Traffic measured", "{:.0%}"),
        "covered_od": ("Trips", "{:.0%}"),
        "sensors": ("New sensors", "{:,.0f}"),
        "cost": ("Cost", "{:,.0f}"),
        "score": ("Balanced score", "{:.3f}"),
    }
    figure = Figure(figsize=(12, 3.4), layout="constrained")
    colours = [_LOOKS[0][0] if model else "#9aa5b3" for model in table["model"]]
    for axes, (column, (title, form)) in zip(figure.subplots(1, 6, sharey=True), panels.items(), strict=True):
        values = table[column].astype(float)
        bars = _plain(axes, title).barh(table["plan"], values.fillna(0), color=colours)
        axes.bar_label(
            bars, ["no plan" if np.isnan(value) else form.format(value) for value in values], padding=3
        )
        axes.margins(x=0.55)
        axes.set_xticks([])
        axes.grid(visible=False)
        axes.spines["bottom"].set_visible(False)
    axes.invert_yaxis()
    return figure


def _plain(axes: Any, title: str) -> Any:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e4e7eb")
    axes.set_axisbelow(True)
    return axes


def png_of(figure: Figure, credit: str) -> bytes:
    picture = io.BytesIO()
    if credit:
        figure.supxlabel(credit, x=0.995, ha="right", fontsize=7, color=_QUIET, parse_math=False)
    # A credit in a script that the font lacks is still whole in the study's JSON file.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()
