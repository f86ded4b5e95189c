"""The picture of a benchmark's gaps to the optimum. It has a panel for each task, with a row for each policy."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...evaluation import OPTIMAL
from ..plots import COLOURS, as_plain_text
from ._rows import Report, SummaryRow

_MOST_COLUMNS = 3  # This many panels stand side by side.

# Gaps are shares of the optimum, and are drawn as percentages.
_LEAST_RANGE = 10.0  # The axis has room for this gap at least.
_ROOM_ON_THE_RIGHT = 2.5  # The axis reaches this multiple of the widest gap.
_LARGEST_END = 1e3  # An interval may end at infinity, which cannot be drawn, so it is cut off here.

_LEARNER_COLOUR = COLOURS[0]
_BASELINE_COLOUR = COLOURS[-1]
_MISSING_COLOUR = COLOURS[1]


def gap_figure(report: Report) -> Figure | None:
    """Draw each policy's median gap with its interval. Return None if no policy has a gap."""
    rows = [row for row in report.summary if row.median_gap is not None and row.policy != OPTIMAL]
    if not rows:
        return None
    tasks = list(dict.fromkeys(row.task for row in rows))
    policies_with_gaps = {row.policy for row in rows}
    policies = [policy for policy in report.best_first() if policy in policies_with_gaps]

    figure = _figure_with_panels(len(tasks), policies)
    panels = dict(zip(tasks, figure.axes, strict=False))
    for row in rows:
        _draw_gap(panels[row.task], policies.index(row.policy), row)
    for task, panel in panels.items():
        panel.set_xscale("symlog", linthresh=1, linscale=0.6)  # It is linear up to 1%, and logarithmic beyond.
        panel.set_xticks([0, 1, 10, 100, 1000], ["0", "1%", "10%", "100%", "1000%"])
        panel.set_yticks(range(len(policies)), map(as_plain_text, policies), size=9)
        panel.set_title(as_plain_text(task), size=10)
        panel.grid(alpha=0.25)

    finite_gaps = [row.median_gap for row in rows if row.stable and row.median_gap is not None]
    widest = max([_LEAST_RANGE, *finite_gaps])
    # The panels share these limits, which put the best policy at the top.
    figure.axes[0].set(xlim=(-0.4, 100 * _ROOM_ON_THE_RIGHT * widest), ylim=(len(policies) - 0.4, -0.6))
    figure.supxlabel("median gap to the optimum, with its 95% interval", size=10)
    return figure


def _figure_with_panels(count: int, policies: list[str]) -> Figure:
    """Return a figure with `count` visible panels that share their axes, and with room for the policies' names."""
    columns = min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    names_width = 0.07 * max(len(policy) for policy in policies)  # These sizes are in inches.
    panel_height = 0.2 * len(policies) + 0.6
    figure = Figure(figsize=(2.9 * columns + 0.7 + names_width, rows * panel_height + 0.5), layout="constrained")
    figure.subplots(rows, columns, sharex=True, sharey=True)
    for unused in figure.axes[count:]:
        unused.set_visible(False)
    return figure


def _draw_gap(panel: Axes, height: int, row: SummaryRow) -> None:
    """Draw the gap as a dot on its interval, or else write at the right edge why there is none."""
    if row.stable and row.median_gap is not None and row.median_gap_ci95:
        colour = _LEARNER_COLOUR if row.learner else _BASELINE_COLOUR
        panel.plot(100 * np.minimum(row.median_gap_ci95, _LARGEST_END), [height, height], color=colour)
        panel.plot(100 * row.median_gap, height, "o", color=colour, markersize=4.5)
    else:
        x_as_share = panel.get_yaxis_transform()  # With this, x is a share of the panel's width.
        panel.text(
            0.98, height, row.missing, transform=x_as_share, ha="right", va="center", size=8, color=_MISSING_COLOUR
        )
