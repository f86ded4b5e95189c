"""Rendering a network: who sent and who was blocked in each recent slot, and each node's queue and battery."""

from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..physics import Array
from ..scenarios import Scenario
from ..simulator import Indices, Record, State
from ._viewer import MODES

_WINDOW = 60
_MARKS, _COLOURS = ".#x", ("#F2F2F2", "#0072B2", "#D55E00")  # silent, sent, blocked


class NetworkViewer:
    def __init__(self, scenario: Scenario, mode: str, count: int) -> None:
        if mode not in MODES:
            raise InputError(unknown("render_mode", mode, MODES))
        model = scenario.model
        self._mode, self._name, self._usual = mode, scenario.name, (4 * model.units.queue, 4 * model.mean_harvest)
        self._words, self._first = (
            ("sent", "collided" if model.collides else "outbid"),
            "age" if model.ages else "queue",
        )
        self._events = np.zeros((count, model.nodes, _WINDOW), np.int8)  # the newest last
        self._levels, self._slots = np.zeros((2, count, model.nodes)), np.zeros(count, np.int64)

    def restart(self, which: Indices, state: State) -> None:
        self._events[which], self._slots[which] = 0, 0
        self._levels = np.reshape([state.queue, state.energy], self._levels.shape)

    def add(self, state: State, record: Array) -> None:
        self._events = np.roll(self._events, -1, axis=2)
        self._events[..., -1] = np.where(state.blocked, 2, Record._make(record).spent > 0).reshape(len(self._slots), -1)
        self._levels, self._slots = np.reshape([state.queue, state.energy], self._levels.shape), self._slots + 1

    def render(self, i: int) -> Any:
        return self._text(i) if self._mode == "ansi" else self._picture(i)

    def _text(self, i: int) -> str:
        lines = [f"{self._name}, slot {self._slots[i]}: {_MARKS[1]} {self._words[0]}, {_MARKS[2]} {self._words[1]}"]
        lines.append(f"node{self._first:>9}  battery")
        for node, (events, queue, energy) in enumerate(zip(self._events[i], *self._levels[:, i], strict=True)):
            lines.append(f"{node:>4}{queue:>9.3g}{energy:>9.3g} |{''.join(_MARKS[event] for event in events)}|")
        return "\n".join(lines) + "\n"

    def _picture(self, i: int) -> Any:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.colors import ListedColormap
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch
        from matplotlib.ticker import MaxNLocator

        figure, nodes, now = Figure(figsize=(8, 4.4), dpi=80), self._events.shape[1], self._slots[i]
        margins = {"left": 0.08, "right": 0.97, "top": 0.9, "bottom": 0.13, "wspace": 0.15}
        raster, *bars = figure.subplots(1, 3, sharey=True, width_ratios=(5, 1, 1), gridspec_kw=margins)
        extent = now - _WINDOW, now, nodes - 0.5, -0.5
        raster.imshow(
            self._events[i],
            ListedColormap(_COLOURS),
            aspect="auto",
            interpolation="nearest",
            vmin=0,
            vmax=2,
            extent=extent,
        )
        raster.set(xlabel="slot", ylabel="node")
        raster.set_title(self._name, loc="left", parse_math=False)
        raster.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        keys = [Patch(color=colour, label=word) for colour, word in zip(_COLOURS[1:], self._words, strict=True)]
        figure.legend(handles=keys, loc="upper right", ncols=2, frameon=False)
        for axis, label, values, usual in zip(
            bars, (self._first, "battery"), self._levels[:, i], self._usual, strict=True
        ):
            axis.stairs(values, np.arange(nodes + 1) - 0.5, orientation="horizontal", fill=True, color="#777777")
            axis.set(xlabel=label, xlim=(0, usual * 2 ** np.ceil(np.log2(max(values.max() / usual, 1)))))  # by doubling
        (canvas := FigureCanvasAgg(figure)).draw()  # type: ignore[no-untyped-call]
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
