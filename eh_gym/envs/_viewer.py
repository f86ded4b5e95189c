"""Rendering: the recent queue, battery, channel and spending of each node."""

from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..physics import Array
from ..scenarios import Scenario
from ..simulator import Indices, Record, State

MODES = ("rgb_array", "ansi")
FPS = 20
_LABELS = ("queue", "battery", "channel", "spent")
_COLOURS = ("#D55E00", "#009E73", "#0072B2", "#CC79A7")
_WINDOW = 100
_BARS = " ▁▂▃▄▅▆▇█"


class Viewer:
    def __init__(self, scenario: Scenario, mode: str, count: int) -> None:
        if mode not in MODES:
            raise InputError(unknown("render_mode", mode, MODES))
        self._mode, self._name = mode, scenario.name
        model, first = scenario.model, "age" if scenario.model.ages else "sent" if scenario.model.saturated else "queue"
        self._labels, usual = (first, *_LABELS[1:]), model.mean_harvest
        best_gain = 4 * model.mean_gain if model.channel.continuous else model.best_gain
        self._tops = np.array([4 * model.units.cost, scenario.node.battery or 4 * usual, best_gain, 2 * usual])
        self._history = np.zeros((_WINDOW, len(_LABELS), count))  # a ring
        self._now = 0
        self._began = np.zeros(count, dtype=np.int64)
        self._chart: tuple[Any, list[Any]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_chart": None}

    def _before_spending(self, state: State) -> Array:
        """A row for each label."""
        nothing = np.zeros_like(state.gain)
        return np.array([nothing if self._labels[0] == "sent" else state.queue, state.energy, state.gain, nothing])

    def restart(self, which: Indices, state: State) -> None:
        self._began[which] = self._now
        self._history[self._now % _WINDOW][:, which] = self._before_spending(state)[:, which]

    def add(self, state: State, record: Array) -> None:
        """Energy is shown in the slot whose state it was spent in, so the newest slot has none yet."""
        self._history[self._now % _WINDOW, -1] = Record._make(record).spent
        if self._labels[0] == "sent":
            self._history[self._now % _WINDOW, 0] = Record._make(record).sent
        self._now += 1
        self._history[self._now % _WINDOW] = self._before_spending(state)

    def render(self, i: int) -> Any:
        began = int(self._began[i])
        times = np.arange(max(began, self._now - _WINDOW + 1), self._now + 1)
        rows = self._history[times % _WINDOW, :, i].T
        # Axes grow by doubling, so that they do not jitter from frame to frame.
        tops = self._tops * 2 ** np.ceil(np.log2(np.maximum(rows.max(axis=1) / self._tops, 1)))
        return (self._text if self._mode == "ansi" else self._picture)(times - began, rows, tops)

    def _text(self, slots: Any, rows: Array, tops: Array) -> str:
        lines = [f"{self._name}, slot {slots[-1]}"]
        for label, row, top in zip(self._labels, rows[:, -60:], tops, strict=True):
            bars = "".join(_BARS[level] for level in np.ceil(8 * row / top).clip(0, 8).astype(int))
            latest = row[-2] if label in ("spent", "sent") and len(row) > 1 else row[-1]
            lines.append(f"{label:<8}{latest:>9.3g} |{bars:<60}|")
        return "\n".join(lines) + "\n"

    def _picture(self, slots: Any, rows: Array, tops: Array) -> Any:
        self._chart = self._chart or self._new_chart()
        canvas, steps = self._chart
        edges = np.append(slots, slots[-1] + 1)
        for stairs, row, top in zip(steps, rows, tops, strict=True):
            stairs.set_data(row, edges)
            stairs.axes.set(xlim=(edges[0], edges[0] + _WINDOW), ylim=(0, 1.05 * top))
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def _new_chart(self) -> tuple[Any, list[Any]]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 5), dpi=80)
        axes = figure.subplots(4, sharex=True, gridspec_kw={"left": 0.14, "right": 0.96, "top": 0.93})
        axes[0].set_title(self._name, parse_math=False)
        axes[-1].set_xlabel("slot")
        steps = []
        for axis, label, colour in zip(axes, self._labels, _COLOURS, strict=True):
            axis.set_ylabel(label)
            axis.yaxis.set_label_coords(-0.11, 0.5)
            steps.append(axis.stairs([0], [0, 1], fill=True, color=colour))
        return FigureCanvasAgg(figure), steps
