"""The picture of a benchmark's gaps to the optimum. It has a panel for each task, with a row for each policy."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...evaluation import OPTIMAL
from ..plots import GREY, Style, new_figure, scenario_title, styles, wrapped
from ._rows import Report, SummaryRow

_MOST_COLUMNS = 3  # This many panels stand side by side.

# Gaps are shares of the optimum, and are drawn as percentages.
_LEAST_RANGE = 1000.0  # The axis has room for this percentage at least.
_ROOM_AT_THE_ENDS = 2.0  # The axis reaches this multiple of the widest gap.
_LARGEST_END = 1e12  # An interval may end at infinity, which cannot be drawn, so it is cut off here.
_MOST_DECADES = 4  # If the axis has more powers of ten than this, only some of them get a tick.


def gap_figure(report: Report) -> Figure | None:
    """Draw each policy's median gap with its interval. Return None if no policy has a gap."""
    rows = [row for row in report.summary if row.policy != OPTIMAL]
    rows_with_gaps = [row for row in rows if row.median_gap is not None]
    if not rows_with_gaps:
        return None
    tasks = list(dict.fromkeys(row.task for row in rows_with_gaps))
    policies_with_gaps = {row.policy for row in rows_with_gaps}
    policies = [policy for policy in report.best_first() if policy in policies_with_gaps]
    style = styles(policies)
    labels = [wrapped(style[policy].label) for policy in policies]

    figure = _figure_with_panels(len(tasks), labels)
    panels = dict(zip(tasks, figure.axes, strict=True))
    for row in rows:
        if row.task in panels and row.policy in policies:
            _draw_gap(panels[row.task], policies.index(row.policy), row, style[row.policy])

    percentages = [100 * row.median_gap for row in rows if row.stable and row.median_gap is not None]
    for task, panel in panels.items():
        _set_gap_axis(panel, percentages)
        panel.set_yticks(range(len(policies)), labels, size=9)
        panel.set_ylim(len(policies) - 0.4, -0.6)  # The best policy is at the top.
        panel.set_title(wrapped(scenario_title(task)), size=10)
        panel.grid(alpha=0.25)

    label = "Median gap to the optimum (%), with its 95% interval"
    scale = "The scale is linear up to 1% and logarithmic beyond."
    figure.supxlabel(f"{label}\n{scale}", size=10)
    return figure


def _figure_with_panels(count: int, labels: list[str]) -> Figure:
    """Return a figure with `count` panels that share their rows, and with room for the labels of those."""
    columns = min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    longest_line = max(len(line) for label in labels for line in label.split("\n"))
    most_lines = max(label.count("\n") + 1 for label in labels)

    labels_width = 0.07 * longest_line  # These sizes are in inches.
    panel_height = (0.05 + 0.14 * most_lines) * len(labels) + 0.75
    figure = new_figure(max(2.9 * columns, 4) + 0.3 + labels_width, rows * panel_height + 0.5)
    figure.subplots(rows, columns, sharey=True)
    for unused in figure.axes[count:]:
        unused.remove()
    return figure


def _set_gap_axis(panel: Axes, percentages: list[float]) -> None:
    """Make the x axis cover the percentages. One may be negative, since a policy can beat the optimum by chance."""
    widest = max([_LEAST_RANGE, *percentages])
    lowest = min([0.0, *percentages])
    panel.set_xscale("symlog", linthresh=1, linscale=0.8)
    decades = math.floor(math.log10(widest)) + 1
    ticks = [0, *(10**power for power in range(0, decades, math.ceil(decades / _MOST_DECADES)))]
    panel.set_xticks(ticks, [f"{tick:,}" for tick in ticks], size=9)
    panel.set_xlim(_ROOM_AT_THE_ENDS * lowest - 0.3, _ROOM_AT_THE_ENDS * widest)


def _draw_gap(panel: Axes, height: int, row: SummaryRow, style: Style) -> None:
    """Draw the gap as a marker on its interval. Beside the panel, write the gap, or else why there is none."""
    if row.stable and row.median_gap is not None and row.median_gap_ci95:
        ends = np.minimum(100 * np.array(row.median_gap_ci95), _LARGEST_END)
        panel.plot(ends, [height, height], color=style.colour, linewidth=1.3)
        panel.plot(100 * row.median_gap, height, **style.line(linestyle="none"))
        text = _percentage_text(100 * row.median_gap)
    else:
        text = row.missing
    x_as_share = panel.get_yaxis_transform()  # With this, x is a share of the panel's width.
    panel.text(1.03, height, text, transform=x_as_share, va="center", size=8, color=GREY)


def _percentage_text(percentage: float) -> str:
    if abs(percentage) < 1:
        return f"{percentage:z.2f}%"
    if abs(percentage) < 10:
        return f"{percentage:.1f}%"
    return f"{percentage:,.0f}%"
