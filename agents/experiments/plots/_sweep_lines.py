"""The picture of a sweep: one quantity against the values of a scenario's key, with a line for each policy.

A point that has no number, as when the policy is unstable, breaks its line. A strip above the plot says why.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from eh_gym.physics import Array

from ._labels import Units, axis_label, is_percentage
from ._layout import add_legend, add_title, far_enough_apart, new_figure, wrapped
from ._palette import BLACK
from ._policy_styles import Style, styles
from ._scenario_keys import key_label, value_label
from ._style import log_axis, spread_out_low_lines

_OPTIMUM_LAYER = 3  # The optimum, which alone is black, is drawn on top, since a good agent's line would hide it.
_LOG_RATIO = 8  # An axis is logarithmic if its largest value is at least this multiple of its smallest.
_LEAST_GAP = 0.1  # An axis does not magnify gaps below this many percent, which may be the solver's own error.
_AXIS_CHARACTERS = 48  # About this many characters fit side by side along the x axis.
_NARROWEST_TICK_LABEL = 9  # If a label would have room for fewer characters than this, all labels are slanted.
_INCHES_A_CHARACTER = 0.05  # The figure grows by this much for each character of a label beside or below the plot.
_STRIP_LINE_INCHES = 0.18  # This is the height of each line of text in the strip.
_PLOT_INCHES = 3.2  # This is the height of the plot below it.


class Mark(NamedTuple):
    """One point of a line: a number with the ends of its interval, or else the word that is shown in its place."""

    value: float | None
    ends: tuple[float, float] | None = None
    missing: str = ""


def sweep_figure(
    title: str, key: str, column: str, values: Sequence[Any], marks: Mapping[str, Sequence[Mark]], units: Units
) -> Figure:
    """Draw a column, named as for `axis_label`, against the `values` of `key`. Each line has a mark for each value."""
    number_count = sum(_is_number(value) for value in values)
    all_numbers = number_count == len(values)
    # Unless all the values are numbers, they are evenly spaced.
    positions = np.array(values if all_numbers else range(len(values)), dtype=np.float64)
    style = styles(marks)

    missing = _missing_points(positions, marks)
    figure = new_figure(5.4, _PLOT_INCHES + 0.8)
    axes = _add_panels(figure, missing, style)

    scale = 100 if is_percentage(column) else 1
    for name, line in marks.items():
        _draw_line(axes, positions, line, scale, style[name], joined=number_count > 1)
    labels = [value_label(key, value) for value in values]
    if all_numbers:
        _set_number_axis(axes, positions, labels)
    else:
        _set_choice_axis(figure, axes, positions, labels)
    axes.set(xlabel=wrapped(key_label(key, units), 60), ylabel=axis_label(column, units))
    if _spans_wide_range(axes.dataLim.y0, axes.dataLim.y1):
        log_axis(axes)
    elif column == "gap":
        _spread_out_small_gaps(axes, marks, scale)
    axes.grid(alpha=0.25)
    add_legend(figure)
    add_title(figure, title)
    return figure


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _spans_wide_range(smallest: float, largest: float) -> bool:
    return smallest > 0 and largest >= _LOG_RATIO * smallest


def _spread_out_small_gaps(axes: Axes, marks: Mapping[str, Sequence[Mark]], scale: float) -> None:
    """Keep a good agent's gaps readable beside a poor rule's. The optimum's gap of 0 rules out a logarithmic axis."""
    heights = []
    for line in marks.values():
        sizes = [scale * abs(mark.value) for mark in line if mark.value]
        if sizes:
            heights.append(max(*sizes, _LEAST_GAP))
    spread_out_low_lines(axes, heights, least_value=min(axes.dataLim.y0, 0.0))


def _draw_line(axes: Axes, positions: Array, line: Sequence[Mark], scale: float, style: Style, joined: bool) -> None:
    """Draw one policy's or bound's points with their error bars. NumPy reads None as NaN, which breaks the line."""
    middle = scale * np.array([mark.value for mark in line], dtype=np.float64)
    low, high = scale * np.array([mark.ends or (np.nan, np.nan) for mark in line], dtype=np.float64).T
    errors = np.nan_to_num([middle - low, high - middle], nan=0.0, posinf=0.0).clip(min=0)

    keywords = style.line() if joined else style.line(linestyle="none")
    layer = _OPTIMUM_LAYER if style.colour == BLACK else None
    axes.plot(positions, middle, label=wrapped(style.label), zorder=layer, **keywords)
    if errors.any():
        axes.errorbar(positions, middle, yerr=errors, fmt="none", color=style.colour, linewidth=1, capsize=2)


def _missing_points(positions: Array, marks: Mapping[str, Sequence[Mark]]) -> dict[tuple[str, str], list[float]]:
    """Return the positions at which numbers are missing, by the policy and the reason."""
    missing = defaultdict(list)
    for name, line in marks.items():
        for position, mark in zip(positions, line, strict=True):
            if mark.missing:
                missing[name, mark.missing].append(position)
    return missing


def _add_panels(figure: Figure, missing: Mapping[tuple[str, str], list[float]], style: Mapping[str, Style]) -> Axes:
    """Add the plot and return it. If any numbers are missing, add the strip too, and enlarge the figure for it.

    The strip has a row for each policy and reason, with the policy's marker wherever that reason holds.
    """
    if not missing:
        return figure.add_subplot()
    labels = [wrapped(f"{style[name].label}: {reason}") for name, reason in missing]
    line_counts = np.array([label.count("\n") + 1 for label in labels])
    heights = line_counts.cumsum() - line_counts / 2  # These are the rows' middles, in lines of text from the top.
    strip_inches = _STRIP_LINE_INCHES * line_counts.sum()
    longest_line = max(len(line) for label in labels for line in label.split("\n"))
    figure.set_size_inches(figure.get_size_inches() + np.array([_INCHES_A_CHARACTER * longest_line, strip_inches]))

    strip, _ = figure.subplots(2, sharex=True, height_ratios=[strip_inches, _PLOT_INCHES])
    for height, ((name, _), positions) in zip(heights, missing.items(), strict=True):
        strip.plot(positions, [height] * len(positions), **style[name].line(linestyle="none"))
    strip.set(ylim=(line_counts.sum(), 0), frame_on=False)
    strip.set_yticks(heights, labels, size=8)
    strip.tick_params(which="both", length=0)
    strip.grid(axis="y", alpha=0.25)
    return figure.axes[-1]


def _set_number_axis(axes: Axes, positions: Array, labels: list[str]) -> None:
    most_labels = max(_AXIS_CHARACTERS // (max(map(len, labels)) + 1), 1)
    if _spans_wide_range(positions.min(), positions.max()):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        label_at = dict(zip(positions.tolist(), labels, strict=True))
        ticks = far_enough_apart(sorted(label_at), most_labels)
        axes.set_xticks(ticks, [label_at[tick] for tick in ticks])
    else:
        all_whole = not (positions % 1).any()
        axes.xaxis.set_major_locator(MaxNLocator(min(most_labels, 6), steps=[1, 2, 5, 10], integer=all_whole))
    _cover(axes, positions)


def _set_choice_axis(figure: Figure, axes: Axes, positions: Array, labels: list[str]) -> None:
    """Label each of the evenly spaced values. Long labels are wrapped, or slanted if they would be too narrow."""
    room = _AXIS_CHARACTERS // len(labels)
    longest_word = max(len(word) for label in labels for word in label.split(" "))
    fits = max(map(len, labels)) <= room
    if fits or room >= max(longest_word, _NARROWEST_TICK_LABEL):
        axes.set_xticks(positions, [wrapped(label, max(room, 1)) for label in labels])
    else:
        slanted = [wrapped(label) for label in labels]
        axes.set_xticks(positions, slanted, rotation=45, ha="right", rotation_mode="anchor")
        longest_line = max(len(line) for label in slanted for line in label.split("\n"))
        figure.set_figheight(figure.get_figheight() + _INCHES_A_CHARACTER * longest_line)
    _cover(axes, positions)


def _cover(axes: Axes, positions: Array) -> None:
    """Make the x axis cover all the positions, even those at which no line has a number."""
    axes.update_datalim([(position, 1) for position in positions], updatey=False)
    axes.autoscale_view()
    axes.margins(x=0.07)
