"""A figure of each policy against the values of a scenario's key."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ._style import as_plain_text, is_bound, log_axis, styles

_LOG_RATIO = 8  # an axis that spans this much is logarithmic
_LEGEND_WIDTH = 24  # characters


class Mark(NamedTuple):
    """A figure with its interval, or the word that stands in its place."""

    value: float | None
    ends: tuple[float, float] | None = None
    missing: str = ""


def series_figure(
    title: str, key: str, label: str, values: Sequence[Any], marks: Mapping[str, Sequence[Mark]]
) -> Figure:
    """A point with no figure breaks its line, and is named in a strip above the plot."""
    absent = [name for name in marks if any(mark.missing for mark in marks[name])]
    figure = Figure(figsize=(6.8, 3.9 + 0.2 * len(absent)), layout="constrained")
    heights = [0.2 * len(absent) + 0.05, 3.3] if absent else [1]
    *strip, axis = np.ravel(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    numbers = [isinstance(value, int | float) and not isinstance(value, bool) for value in values]
    numeric, rising = all(numbers), sum(numbers) > 1
    places = np.array(values if numeric else range(len(values)), dtype=np.float64)
    for name, style in styles(marks).items():
        middle = np.array([mark.value for mark in marks[name]], dtype=np.float64)
        low, high = np.array([mark.ends or (np.nan, np.nan) for mark in marks[name]], dtype=np.float64).T
        errors = np.nan_to_num([middle - low, high - middle], nan=0.0, posinf=0.0).clip(0)
        dashes = "none" if not rising else "--" if is_bound(name) else "-"
        bars = errors if errors.any() else None
        legend = textwrap.fill(name, _LEGEND_WIDTH) if is_bound(name) else name
        axis.errorbar(places, middle, bars, label=as_plain_text(legend), lw=1.2, ls=dashes, capsize=2, **style)
        for place, mark in zip(places, marks[name], strict=True):
            if mark.missing:
                strip[0].text(
                    place, absent.index(name), mark.missing, color=style["color"], size=7, ha="center", va="center"
                )
    if numeric and places.min() > 0 and places.max() >= _LOG_RATIO * places.min():
        axis.set_xscale("log")
        axis.xaxis.set_minor_locator(NullLocator())
    if not numeric or (axis.get_xscale() == "log" and len(values) <= 12):
        axis.set_xticks(places, [f"{value:g}" if numeric else as_plain_text(value_text(value)) for value in values])
    axis.update_datalim([(place, 1) for place in places], updatey=False)
    axis.autoscale_view()
    axis.margins(x=0.07)
    if axis.dataLim.y0 > 0 and not axis.dataLim.y1 < _LOG_RATIO * axis.dataLim.y0:
        log_axis(axis)
    axis.set(xlabel=as_plain_text(key), ylabel=label)
    axis.grid(alpha=0.25)
    for notes in strip:
        notes.set(ylim=(len(absent) - 0.4, -0.6), frame_on=False)
        notes.set_yticks(range(len(absent)), map(as_plain_text, absent), size=7)
        notes.tick_params(which="both", length=0)
    figure.axes[0].set_title(as_plain_text(title), size=11)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def value_text(value: Any) -> str:
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value)
