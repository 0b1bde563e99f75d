"""The charts of the commissioning report, as images that a page can hold."""

import base64
import io
import warnings
from typing import Any

import numpy as np

from slp.matching.output.commissioning import Commissioning
from slp.report.maps.palette import VERDICT_COLOURS

_INK, _QUIET, _BARS = "#1b2430", "#5a6472", "#b9c6d6"
_MARKERS = dict(zip(VERDICT_COLOURS, "o^s", strict=True))
_MOST_COLUMNS = 600
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _QUIET,
    "xtick.color": _QUIET,
    "ytick.color": _QUIET,
    "svg.fonttype": "none",
    "svg.hashsalt": "bluesite",
    "text.parse_math": False,
}


def seen_against_predicted(data: Commissioning) -> str:
    """Return a point for each pair; on the diagonal, it delivers what the plan predicted."""
    with _styled():
        figure = _figure(5.4, 3.9)
        axes = figure.subplots()
        pairs = data.pairs
        top = 1.08 * max(np.nan_to_num(pairs[["samples_seen", "samples_predicted"]].to_numpy()).max(), 1)
        axes.fill_between([0, top], [0, 0.75 * top], [0, 1.25 * top], color="#eef1f5", label="within 25%")
        axes.plot([0, top], [0, top], color=_QUIET, linewidth=0.8)
        for verdict, own in pairs.groupby("verdict"):
            look = {"color": VERDICT_COLOURS[verdict], "marker": _MARKERS[verdict], "clip_on": False}
            axes.scatter(own["samples_predicted"], own["samples_seen"], 24, label=verdict, zorder=3, **look)
        axes.set(xlim=(0, top), ylim=(0, top), xlabel="Samples predicted", ylabel="Samples seen")
        axes.legend(frameon=False, loc="upper left")
        return _image(figure)


def samples_over_the_day(data: Commissioning) -> str:
    """Return the samples an hour on all pairs together, beside the plan's figure for the peak."""
    with _styled():
        figure = _figure(5.4, 3.9)
        axes = figure.subplots()
        hourly = data.figures.activity.hourly(data.figures.samples_by_slot.sum(axis=0))
        axes.bar(
            np.arange(24) + 0.5, np.nan_to_num(hourly), 0.85, color=VERDICT_COLOURS["pass"], label="seen"
        )
        predicted = data.pairs["samples_predicted"].sum() * 60 / data.summary["options"]["interval_min"]
        axes.axhline(predicted, color=_INK, linestyle="--", linewidth=1, label="predicted for the peak")
        axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel="Hour of the day", ylabel="Samples an hour")
        axes.margins(y=0.18)
        axes.legend(frameon=False, loc="upper left", ncols=2)
        return _image(figure)


def reader_activity(data: Commissioning) -> str:
    """Return a strip for each reader, dark when it is at its busiest and red when it is silent."""
    from matplotlib import colormaps, colors

    activity, ids = data.figures.activity, data.sites["site_id"].tolist()
    step = max(-(-len(activity.slot) // _MOST_COLUMNS), 3 if len(activity.slot) > 72 else 1)
    starts = np.arange(0, len(activity.slot), step)
    width = np.diff(starts, append=len(activity.slot))
    heard = np.add.reduceat(activity.passages, starts, axis=1) / width
    pixels = colormaps["Blues"](0.9 * heard / np.maximum(heard.max(axis=1, keepdims=True), 1e-9))
    is_down = np.add.reduceat(activity.down, starts, axis=1, dtype=int) * 2 > width
    pixels[is_down] = colors.to_rgba(VERDICT_COLOURS["fail"])
    with _styled():
        figure = _figure(11.5, 0.7 + 0.17 * min(len(ids), 150))
        axes = figure.subplots()
        axes.imshow(pixels, aspect="auto", interpolation="none", extent=(0, len(starts), len(ids), 0))
        named = range(0, len(ids), -(-len(ids) // 150))
        axes.set_yticks([row + 0.5 for row in named], [ids[row][:24] for row in named], fontsize=8)
        clock_ms = data.local_slot_ms[starts]
        ticks = _round_times(clock_ms)
        times = np.datetime_as_string(clock_ms[ticks].astype("datetime64[ms]"), "m")
        axes.set_xticks(ticks, [f"{text[11:]}\n{text[:10]}" for text in times], fontsize=8)
        axes.tick_params(axis="y", length=0)
        return _image(figure)


def pair_days(data: Commissioning, pairs: list[int]) -> list[str]:
    """Return for each pair its travel time over the day, above its samples."""
    if not pairs:
        return []
    hours = data.hourly.index.get_level_values("hour")
    step = data.summary["options"]["interval_min"] / 60
    first, last = np.floor(hours.min() - step / 2), min(np.ceil(hours.max() + step / 2), 24)
    images = []
    with _styled():
        # Making axes takes longer than drawing on them, so one figure serves every pair.
        figure = _figure(3.7, 2.3, layout=None)
        grid = {"left": 0.16, "right": 0.93, "top": 0.97, "bottom": 0.11, "height_ratios": (2, 1)}
        times, samples = figure.subplots(2, gridspec_kw=grid)
        ticks = np.arange(first, last + 0.1, np.ceil((last - first) / 4))
        samples.set_xticks(ticks, [f"{hour:02.0f}:00" for hour in ticks])
        times.set_xticks([])
        for axes, label in ((times, "seconds"), (samples, "samples")):
            axes.set(ylabel=label, xlim=(first, last))
            axes.yaxis.set_label_coords(-0.15, 0.5)
            axes.locator_params(axis="y", nbins=3)
        for pair in pairs:
            drawn = _draw_day(times, samples, data.hourly.loc[pair], data.pairs.iloc[pair], step)
            images.append(_image(figure))
            for artist in drawn:
                artist.remove()
    return images


def _draw_day(times: Any, samples: Any, own: Any, pair: Any, step: float) -> list[Any]:
    # A line is not drawn across intervals that have no sample.
    gaps = own.index[:-1][np.diff(own.index) > 1.5 * step] + step
    own = own.reindex(own.index.union(gaps))
    colour, hours = VERDICT_COLOURS["pass"], own.index.to_numpy()
    times.set_ylim(0, 1.1 * np.fmax(own["high_s"].max(), pair["planned_s"]))
    samples.set_ylim(0, 1.1 * np.fmax(own["samples"].max(), pair["samples_required"]))
    bars = np.column_stack([own["samples"].fillna(0), np.zeros(len(own))]).ravel()[:-1]
    dashed = {"color": _INK, "linestyle": "--", "linewidth": 0.8}
    return [
        times.fill_between(hours, own["low_s"], own["high_s"], color=colour, alpha=0.15, linewidth=0),
        *times.plot(hours, own["mean_s"], ".-", color=colour, markersize=2.5, linewidth=1),
        times.axhline(pair["planned_s"], **dashed),
        samples.stairs(bars, (hours[:, None] + step * np.array([-0.4, 0.4])).ravel(), fill=True, color=_BARS),
        samples.axhline(pair["samples_required"], **dashed),
    ]


def _round_times(clock_ms: Any) -> Any:
    """Return up to ten columns at which a round number of minutes, hours or days begins."""
    for minutes in (10, 30, 60, 180, 360, 720, 1440, 2880, 10_080, 40_320, 525_600):
        ticks = np.flatnonzero(
            np.diff(clock_ms // (minutes * 60_000), prepend=(clock_ms[0] - 1) // (minutes * 60_000))
        )
        if len(ticks) <= 10:
            break
    return ticks[np.diff(ticks, prepend=-len(clock_ms)) > len(clock_ms) / 16]


def _styled() -> Any:
    from matplotlib import rc_context

    return rc_context(_STYLE)


def _figure(width_in: float, height_in: float, layout: Any = "constrained") -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width_in, height_in), layout=layout)


def _image(figure: Any) -> str:
    buffer = io.BytesIO()
    # The browser draws the text, so a letter that Matplotlib's font lacks does no harm.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
