"""The picture of a sweep: one quantity against the values of a scenario's key, with a line for each policy.

A point that has no number, as when the policy is unstable, breaks its line. A strip above the plot says why.
"""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from eh_gym.physics import Array

from ._style import as_plain_text, is_bound, log_axis, styles

_LOG_RATIO = 8  # An axis is logarithmic if its largest value is at least this multiple of its smallest.
_MOST_TICKS = 12  # A logarithmic x axis has a tick at each value, unless there are more values than this.
_LEGEND_WIDTH = 24  # A bound's name is wrapped at this many characters.
_STRIP_ROW_INCHES = 0.2  # This is the height of each policy's row in the strip.


class Mark(NamedTuple):
    """One point of a line: a number with the ends of its interval, or else the word that is shown in its place."""

    value: float | None
    ends: tuple[float, float] | None = None
    missing: str = ""


def sweep_figure(
    title: str, key: str, label: str, values: Sequence[Any], marks: Mapping[str, Sequence[Mark]]
) -> Figure:
    """Draw the quantity called `label` against the `values` of `key`. Each line of `marks` has one for each value."""
    number_count = sum(_is_number(value) for value in values)
    all_numbers = number_count == len(values)
    # Unless all the values are numbers, they are evenly spaced.
    positions = np.array(values if all_numbers else range(len(values)), dtype=np.float64)
    style = styles(marks)

    incomplete = {name: line for name, line in marks.items() if any(mark.missing for mark in line)}
    strip_height = _STRIP_ROW_INCHES * len(incomplete)
    figure = Figure(figsize=(6.8, 3.9 + strip_height), layout="constrained")
    if incomplete:
        strip, axes = figure.subplots(2, sharex=True, height_ratios=[strip_height + 0.05, 3.3])
        _draw_strip(strip, positions, incomplete, style)
    else:
        axes = figure.subplots()

    for name, line in marks.items():
        _draw_line(axes, positions, name, line, style[name], joined=number_count > 1)
    _set_x_axis(axes, positions, values, all_numbers)
    if _spans_wide_range(axes.dataLim.y0, axes.dataLim.y1):
        log_axis(axes)
    axes.set(xlabel=as_plain_text(key), ylabel=label)
    axes.grid(alpha=0.25)
    figure.axes[0].set_title(as_plain_text(title), size=11)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def value_text(value: Any) -> str:
    """Return a value of the varied key as tables, pictures and the names of jobs show it."""
    if value is None:
        return "none"
    if isinstance(value, str):
        return value
    return json.dumps(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _spans_wide_range(smallest: float, largest: float) -> bool:
    return smallest > 0 and largest >= _LOG_RATIO * smallest


def _draw_line(
    axes: Axes, positions: Array, name: str, line: Sequence[Mark], style: dict[str, Any], joined: bool
) -> None:
    """Draw one policy's or bound's points with their error bars. NumPy reads None as NaN, which breaks the line."""
    middle = np.array([mark.value for mark in line], dtype=np.float64)
    low, high = np.array([mark.ends or (np.nan, np.nan) for mark in line], dtype=np.float64).T
    errors = np.nan_to_num([middle - low, high - middle], nan=0.0, posinf=0.0).clip(min=0)

    if not joined:
        dashes = "none"
    elif is_bound(name):
        dashes = "--"
    else:
        dashes = "-"
    label = textwrap.fill(name, _LEGEND_WIDTH) if is_bound(name) else name
    axes.errorbar(
        positions,
        middle,
        yerr=errors if errors.any() else None,
        label=as_plain_text(label),
        linewidth=1.2,
        linestyle=dashes,
        capsize=2,
        **style,
    )


def _draw_strip(
    strip: Axes, positions: Array, lines: Mapping[str, Sequence[Mark]], style: Mapping[str, dict[str, Any]]
) -> None:
    """Give each line a row, and write in it the word that stands for each of its missing numbers."""
    for row, (name, line) in enumerate(lines.items()):
        for position, mark in zip(positions, line, strict=True):
            if mark.missing:
                strip.text(position, row, mark.missing, color=style[name]["color"], size=7, ha="center", va="center")
    strip.set(ylim=(len(lines) - 0.4, -0.6), frame_on=False)  # The first row is at the top.
    strip.set_yticks(range(len(lines)), map(as_plain_text, lines), size=7)
    strip.tick_params(which="both", length=0)


def _set_x_axis(axes: Axes, positions: Array, values: Sequence[Any], all_numbers: bool) -> None:
    if not all_numbers:
        axes.set_xticks(positions, [as_plain_text(value_text(value)) for value in values])
    elif _spans_wide_range(positions.min(), positions.max()):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        if len(values) <= _MOST_TICKS:
            axes.set_xticks(positions, [f"{value:g}" for value in values])
    # The axis must also cover the values at which no line has a number.
    axes.update_datalim([(position, 1) for position in positions], updatey=False)
    axes.autoscale_view()
    axes.margins(x=0.07)
