"""The picture of every policy's gap to the optimum."""

import numpy as np
from matplotlib.figure import Figure

from ...evaluation import OPTIMAL
from ..plots import COLOURS, as_plain_text
from ._summary import Report


def gap_figure(report: Report) -> Figure | None:
    rows = [row for row in report.summary if row.median_gap is not None and row.policy != OPTIMAL]
    if not rows:
        return None
    tasks, policies = (
        list(dict.fromkeys(row.task for row in rows)),
        [name for name in report.best_first() if any(row.policy == name for row in rows)],
    )
    columns = min(len(tasks), 3)
    lines = -(-len(tasks) // columns)
    figure = Figure(
        figsize=(2.9 * columns + 0.7 + 0.07 * max(map(len, policies)), lines * (0.2 * len(policies) + 0.6) + 0.5),
        layout="constrained",
    )
    axes = list(figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).flat)
    widest = 10.0
    for row in rows:
        axis, place = axes[tasks.index(row.task)], policies.index(row.policy)
        if row.stable and row.median_gap is not None and row.median_gap_ci95:
            colour, widest = COLOURS[0 if row.learner else -1], max(widest, row.median_gap)
            axis.plot(100 * np.minimum(row.median_gap_ci95, 1e3), [place, place], color=colour)
            axis.plot(100 * row.median_gap, place, "o", color=colour, ms=4.5)
        else:
            at_right = axis.get_yaxis_transform()
            axis.text(0.98, place, row.missing, transform=at_right, ha="right", va="center", size=8, color=COLOURS[1])
    for axis, task in zip(axes, tasks, strict=False):
        axis.set_xscale("symlog", linthresh=1, linscale=0.6)
        axis.set_xticks([0, 1, 10, 100, 1000], ["0", "1%", "10%", "100%", "1000%"])
        axis.set_yticks(range(len(policies)), map(as_plain_text, policies), size=9)
        axis.set_title(as_plain_text(task), size=10)
        axis.grid(alpha=0.25)
    for axis in axes[len(tasks) :]:
        axis.set_visible(False)
    axes[0].set(xlim=(-0.4, 250 * widest), ylim=(len(policies) - 0.4, -0.6))
    figure.supxlabel("median gap to the optimum, with its 95% interval", size=10)
    return figure
