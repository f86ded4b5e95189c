"""The pictures of lives: the regret against time, the battery and the losses through the year, and the least panels."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from eh_gym.physics import Array

from ...lives import Lives, Sizing
from ...rollouts import quantity_of, sign_of
from ._labels import Units, axis_label
from ._layout import add_legend, add_title, far_enough_apart, new_figure, wrapped
from ._palette import GREY
from ._policy_styles import styles
from ._style import spread_out_low_lines

_MARKERS_ON_A_LINE = 8
_FEWEST_MONTHS = 3  # A shorter life has days along its axis, and not the names of months.
_MOST_MONTH_TICKS = 13

SQUARE_CENTIMETRES = 1e4  # A square metre has this many.
_MOST_LABELS = 12  # About this many labels fit side by side along the axis of the batteries.


def regret_figure(lives: Lives) -> Figure:
    """Draw each row's cumulative regret with its 95% band. Where there is no optimum, draw its cumulative cost."""
    quantity = quantity_of(lives.scenario.model)
    figure = new_figure(6.4, 4.0)
    axes = figure.subplots()
    times = _times(lives, lives.calendar.edges)
    line_styles = _line_styles(lives)

    final_heights = []
    least_mean = 0.0
    for name, curves in lives.curves.items():
        if curves.regret is not None and curves.regret_band is not None:
            means, band = curves.regret, curves.regret_band
        else:
            means, band = sign_of(quantity) * curves.total_cost, sign_of(quantity) * curves.total_cost_band
        style = line_styles[name]
        axes.plot(times, np.append(0.0, means), **style)
        axes.fill_between(times, *np.pad(band, ((0, 0), (1, 0))), color=style["color"], alpha=0.2, linewidth=0)
        least_mean = min(least_mean, float(means.min()))
        final_heights.append(abs(float(means[-1])))

    if lives.optimum:
        label = "Cumulative regret (cost units)"
    else:
        label = axis_label(f"cumulative {quantity}", Units.of(lives.scenario))
    axes.set_ylabel(label)
    spread_out_low_lines(axes, final_heights, least_mean)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    _set_time_axis(axes, lives)
    _finish(figure, lives, with_bands=True)
    return figure


def year_figure(lives: Lives) -> Figure:
    """Draw the stored energy through a timed trace, and below it the share of data lost, if the objective has data."""
    has_data = any(score.loss_share is not None for score in lives.results)
    figure = new_figure(6.8, 5.6 if has_data else 3.4)
    panels = figure.subplots(2 if has_data else 1, sharex=True, squeeze=False)[:, 0]
    edges = _times(lives, lives.calendar.edges)
    middles = (edges[:-1] + edges[1:]) / 2

    for name, style in _line_styles(lives).items():
        curves = lives.curves[name]
        style = style | {"linewidth": 0.9}
        panels[0].plot(middles, curves.stored, **style)
        if has_data:
            panels[1].plot(middles, 100 * curves.loss_share, **style)

    units = Units.of(lives.scenario)
    panels[0].set(ylabel=axis_label("stored energy", units), ylim=(0, None))
    if has_data:
        highest_share = max(np.nanmax(curves.loss_share, initial=0.0) for curves in lives.curves.values())
        top = 1.05 * 100 * highest_share if highest_share > 0 else 1.0
        panels[1].set(ylabel=axis_label("loss_share", units), ylim=(-0.02 * top, top))
    figure.align_ylabels()
    _set_time_axis(panels[-1], lives)
    _finish(figure, lives, with_bands=False)
    return figure


def _line_styles(lives: Lives) -> dict[str, dict[str, Any]]:
    """Return the keywords of each row's line. Only a few points are marked, and they differ from line to line."""
    spacing = max(len(lives.calendar.edges) // _MARKERS_ON_A_LINE, 1)
    keywords = {}
    for order, (name, style) in enumerate(styles(lives.curves).items()):
        first_marked = spacing * (order + 1) // (len(lives.curves) + 1)
        keywords[name] = style.line(label=wrapped(style.label), markevery=slice(first_marked, None, spacing))
    return keywords


def _times(lives: Lives, slots: Any) -> Array:
    """Return these numbers of slots as days if the scenario has a clock, and otherwise as they are."""
    return np.asarray(np.divide(slots, lives.scenario.model.slots_per_day or 1))


def _set_time_axis(axes: Axes, lives: Lives) -> None:
    months = lives.calendar.months
    axes.set_xlim(0, float(_times(lives, lives.protocol.slots)))
    if _FEWEST_MONTHS <= len(months) <= _MOST_MONTH_TICKS:
        starts = _times(lives, [month.first_slot for month in months])
        axes.set_xticks(starts, [month.name[:3] for month in months], ha="left")
        axes.set_xlabel("Month")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(nbins=5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        unit = "days" if lives.scenario.model.slots_per_day else "slots"
        axes.set_xlabel(f"Time since the node was switched on ({unit})")


def _finish(figure: Figure, lives: Lives, with_bands: bool) -> None:
    count = lives.protocol.lives
    title = f"{lives.scenario.name}: one life" if count == 1 else f"{lives.scenario.name}: the mean of {count} lives"
    if with_bands and count > 1:
        title += ", with 95% bands"
    for panel in figure.axes:
        panel.grid(alpha=0.25)
    add_legend(figure)
    add_title(figure, title)


def sizing_figure(sizing: Sizing) -> Figure:
    """Draw the least panel against the battery. A battery for which no panel is enough has a vertical line."""
    style = styles([sizing.policy])[sizing.policy]
    figure = new_figure(6.4, 4.0)
    axes = figure.subplots()
    sizes = [size for size in sizing.results if not size.error]
    batteries = np.array([size.battery for size in sizes])
    areas = np.array([size.panel_area for size in sizes], dtype=np.float64) * SQUARE_CENTIMETRES
    is_upper_limit = np.array([size.is_upper_limit for size in sizes])
    least_areas = np.where(is_upper_limit, np.nan, areas)
    axes.plot(batteries, least_areas, label="Least panel", **style.line())
    if is_upper_limit.any():
        limits = (batteries[is_upper_limit], areas[is_upper_limit])
        axes.plot(*limits, "v", color=GREY, clip_on=False, label="Any panel is enough")

    # A marker would have a height, and so could be read as an area.
    for order, battery in enumerate(batteries[np.isnan(areas)]):
        axes.axvline(battery, color=GREY, linestyle="--", label="No panel is enough" if order == 0 else None)
    if len(axes.lines) > 1:
        figure.legend(loc="outside lower center", ncols=3, frameon=False)

    axes.set_xscale("log")
    labelled = far_enough_apart(batteries.tolist(), _MOST_LABELS)
    axes.set_xticks(labelled, [f"{battery:g}" for battery in labelled])
    axes.minorticks_off()
    axes.set_xlim(batteries.min() / 1.3, batteries.max() * 1.3)
    axes.set_ylim(0, 1.2 * np.nanmax(least_areas, initial=0.0) or 1.0)
    if np.isnan(least_areas).all():
        axes.set_yticks([])
    axes.set(xlabel="Battery capacity (J)", ylabel="Least panel area (cm²)")
    axes.grid(alpha=0.25)
    add_title(figure, f"{sizing.scenario.name}: losing at most {100 * sizing.max_loss:g}% under {style.label}")
    return figure
