"""Rendering a lone node, as a picture or as text.

A frame has four panels, which show the recent slots of the node's state, its battery, its channel's gain and the energy
that it spent. If the objective's state never changes, the first panel shows the bits sent instead. One viewer serves a
whole batch of environments. Matplotlib is imported only when a picture is drawn.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown
from ..physics import Array, objective_of
from ..scenarios import Scenario, typical_harvest
from ..simulator import Indices, Record, State

MODES = ("rgb_array", "ansi")
FPS = 20  # A video has this many frames a second.
HEADROOM = 4  # An axis starts at this many times the typical value of what it shows.

_STATE, _BATTERY, _CHANNEL, _SPENT = range(4)  # These are the positions of the panels, from the top.
_COLOURS = ("#D55E00", "#009E73", "#0072B2", "#CC79A7")  # Each panel has one of these.
# Text uses the panels' short names, and pictures use these labels.
AXIS_LABELS = {
    "queue": "Queue length\n(data units)",
    "age": "Age\n(slots)",
    "sent": "Data sent\n(data units)",
    "battery": "Stored energy\n(energy units)",
    "channel": "Channel gain\n(power ratio)",
    "spent": "Energy spent\n(energy units)",
}
_PICTURE_SLOTS = 100  # A picture shows this many slots.
_TEXT_SLOTS = 60  # A line of text shows this many slots.
_BARS = " ▁▂▃▄▅▆▇█"


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise InputError(unknown("render_mode", mode, MODES))


def axis_top(least_top: ArrayLike, largest_value: ArrayLike) -> Any:
    """Double `least_top` until it reaches the largest value. An axis that grows so does not jitter between frames."""
    doublings = np.ceil(np.log2(np.maximum(np.divide(largest_value, least_top), 1)))
    return np.multiply(least_top, 2**doublings)


class Viewer:
    """The recent slots of `count` environments. Tell it of each reset with `restart`, and of each step with `add`."""

    def __init__(self, scenario: Scenario, mode: str, count: int) -> None:
        check_mode(mode)
        self._mode = mode
        self._name = scenario.name

        model = scenario.model
        state_name = objective_of(model).state_name
        self._shows_sent = state_name is None
        self._labels = ("sent" if state_name is None else state_name, "battery", "channel", "spent")

        # A node whose state never changes is judged by the bits that it sends, so they are about as large as its cost.
        typical_first = model.units.cost if self._shows_sent else model.units.queue
        battery_top = HEADROOM * typical_harvest(model) if scenario.node.battery is None else model.battery
        gain_top = HEADROOM * model.mean_gain if model.channel.continuous else model.best_gain
        spent_top = 2 * typical_harvest(model)
        self._least_tops = np.array([HEADROOM * typical_first, battery_top, gain_top, spent_top])

        # The history is a ring buffer, which keeps the time t in the row t % _PICTURE_SLOTS.
        self._history = np.zeros((_PICTURE_SLOTS, len(self._labels), count))
        self._now = 0  # This counts the steps since the viewer was made.
        self._episode_starts = np.zeros(count, dtype=np.int64)  # Each environment was last reset at this time.
        self._chart: tuple[Any, list[Any]] | None = None  # This is made for the first picture, and then reused.

    def __getstate__(self) -> dict[str, Any]:
        """Leave Matplotlib's objects out of a copy. The copy makes its own."""
        return {**vars(self), "_chart": None}

    def restart(self, which: Indices, state: State) -> None:
        """Begin a new episode in the environments `which`."""
        self._episode_starts[which] = self._now
        current_slot = self._history[self._now % _PICTURE_SLOTS]
        current_slot[:, which] = self._values_at_start_of_slot(state)[:, which]

    def add(self, state: State, record: Array) -> None:
        """Complete the current slot with what was spent and sent in it, and begin the next one in the new `state`."""
        outcome = Record._make(record)
        current_slot = self._history[self._now % _PICTURE_SLOTS]
        current_slot[_SPENT] = outcome.spent
        if self._shows_sent:
            current_slot[_STATE] = outcome.sent
        self._now += 1
        self._history[self._now % _PICTURE_SLOTS] = self._values_at_start_of_slot(state)

    def _values_at_start_of_slot(self, state: State) -> Array:
        """Return an array of shape (panels, environments), in which nothing has been spent or sent yet."""
        values = np.zeros(self._history.shape[1:])
        if not self._shows_sent:
            values[_STATE] = state.queue
        values[_BATTERY] = state.energy
        values[_CHANNEL] = state.gain
        return values

    def render(self, env: int) -> Any:
        """Return one environment's frame, as a string or as an RGB array of shape (height, width, 3)."""
        episode_start = int(self._episode_starts[env])
        times = np.arange(max(episode_start, self._now - _PICTURE_SLOTS + 1), self._now + 1)
        slots = times - episode_start
        panels = self._history[times % _PICTURE_SLOTS, :, env].T  # This has the shape (panels, slots).
        tops = axis_top(self._least_tops, panels.max(axis=1))
        if self._mode == "ansi":
            return self._text(slots, panels, tops)
        return self._picture(slots, panels, tops)

    def _text(self, slots: Indices, panels: Array, tops: Array) -> str:
        """Return a line for each panel, with its latest value and a bar for each slot."""
        tallest_bar = len(_BARS) - 1
        lines = [f"{self._name}, slot {slots[-1]}"]
        for label, values, top in zip(self._labels, panels[:, -_TEXT_SLOTS:], tops, strict=True):
            heights = np.ceil(tallest_bar * values / top).clip(0, tallest_bar).astype(int)
            bars = "".join(_BARS[height] for height in heights)
            latest = values[-1]
            if label in ("spent", "sent") and len(values) > 1:
                latest = values[-2]  # The newest slot has only just begun.
            lines.append(f"{label:<8}{latest:>9.3g} |{bars:<{_TEXT_SLOTS}}|")
        return "\n".join(lines) + "\n"

    def _picture(self, slots: Indices, panels: Array, tops: Array) -> Any:
        if self._chart is None:
            self._chart = self._new_chart()
        canvas, curves = self._chart
        edges = np.append(slots, slots[-1] + 1)
        for curve, values, top in zip(curves, panels, tops, strict=True):
            curve.set_data(values, edges)
            curve.axes.set(xlim=(edges[0], edges[0] + _PICTURE_SLOTS), ylim=(0, 1.05 * top))
        return pixels_of(canvas)

    def _new_chart(self) -> tuple[Any, list[Any]]:
        """Return a canvas with empty panels, and the step curve of each panel."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 5), dpi=80)
        margins = {"left": 0.17, "right": 0.96, "top": 0.93, "hspace": 0.25}
        axes = figure.subplots(len(self._labels), sharex=True, gridspec_kw=margins)
        axes[0].set_title(self._name, parse_math=False)
        axes[-1].set_xlabel("Time (slots)")
        curves = []
        for axis, label, colour in zip(axes, self._labels, _COLOURS, strict=True):
            axis.set_ylabel(AXIS_LABELS[label], size=9)
            axis.yaxis.set_label_coords(-0.12, 0.5)
            curves.append(axis.stairs([0], [0, 1], fill=True, color=colour))
        return FigureCanvasAgg(figure), curves


def pixels_of(canvas: Any) -> Any:
    """Draw a Matplotlib canvas, and return a copy of it as an RGB array of shape (height, width, 3)."""
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
