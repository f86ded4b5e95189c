"""Rendering a network, as a picture or as text.

A frame has a row for each node. The row shows whether the node was silent, sent or was blocked in each recent slot, and
then the node's current state and battery. A node is blocked when it is outbid or collides. One viewer serves a whole
batch of environments. Matplotlib is imported only when a picture is drawn.
"""

from typing import Any

import numpy as np

from ..physics import Array, objective_of
from ..scenarios import Scenario
from ..simulator import Indices, Record, State
from ._viewer import AXIS_LABELS, HEADROOM, axis_top, check_mode, pixels_of

_SHOWN_SLOTS = 60

# One of these events happens to a node in each slot. Each has a character for text and a colour for pictures.
_SILENT, _SENT, _BLOCKED = range(3)
_MARKS = ".#x"
_COLOURS = ("#F2F2F2", "#0072B2", "#D55E00")


class NetworkViewer:
    """The recent slots of `count` networks. Tell it of each reset with `restart`, and of each step with `add`."""

    def __init__(self, scenario: Scenario, mode: str, count: int) -> None:
        check_mode(mode)
        self._mode = mode
        self._name = scenario.name

        model = scenario.model
        state_name = objective_of(model).state_name
        self._state_label = "queue" if state_name is None else state_name
        self._blocked_label = "collided" if model.collides else "outbid"
        self._least_state_top = HEADROOM * model.units.queue
        self._least_battery_top = HEADROOM * model.mean_harvest

        self._events = np.full((count, model.nodes, _SHOWN_SLOTS), _SILENT, np.int8)  # The newest slot is the last.
        self._queues = np.zeros((count, model.nodes))
        self._energies = np.zeros((count, model.nodes))
        self._slots = np.zeros(count, np.int64)  # This counts the slots of each environment's episode.

    def restart(self, which: Indices, state: State) -> None:
        """Begin a new episode in the environments `which`."""
        self._events[which] = _SILENT
        self._slots[which] = 0
        self._copy_state(state)

    def add(self, state: State, record: Array) -> None:
        """Add the slot that has this record, and that led to this state."""
        events = np.where(Record._make(record).spent > 0, _SENT, _SILENT)
        events[state.blocked != 0] = _BLOCKED
        self._events = np.roll(self._events, -1, axis=2)
        self._events[..., -1] = events.reshape(self._queues.shape)
        self._slots += 1
        self._copy_state(state)

    def _copy_state(self, state: State) -> None:
        self._queues[:] = state.queue.reshape(self._queues.shape)
        self._energies[:] = state.energy.reshape(self._energies.shape)

    def render(self, env: int) -> Any:
        """Return one environment's frame, as a string or as an RGB array of shape (height, width, 3)."""
        return self._text(env) if self._mode == "ansi" else self._picture(env)

    def _text(self, env: int) -> str:
        lines = [
            f"{self._name}, slot {self._slots[env]}: {_MARKS[_SENT]} sent, {_MARKS[_BLOCKED]} {self._blocked_label}",
            f"node{self._state_label:>9}  battery",
        ]
        for number, events in enumerate(self._events[env]):
            marks = "".join(_MARKS[event] for event in events)
            lines.append(f"{number:>4}{self._queues[env, number]:>9.3g}{self._energies[env, number]:>9.3g} |{marks}|")
        return "\n".join(lines) + "\n"

    def _picture(self, env: int) -> Any:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch

        figure = Figure(figsize=(8, 4.4), dpi=80)
        margins = {"left": 0.08, "right": 0.97, "top": 0.9, "bottom": 0.16, "wspace": 0.2}
        event_axis, state_axis, battery_axis = figure.subplots(
            1, 3, sharey=True, width_ratios=(5, 1, 1), gridspec_kw=margins
        )
        self._draw_events(event_axis, env)
        _draw_bars(state_axis, self._state_label, self._queues[env], self._least_state_top)
        _draw_bars(battery_axis, "battery", self._energies[env], self._least_battery_top)
        legend = [
            Patch(color=_COLOURS[_SENT], label="Sent"),
            Patch(color=_COLOURS[_BLOCKED], label=self._blocked_label.capitalize()),
        ]
        figure.legend(handles=legend, loc="upper right", ncols=2, frameon=False)
        return pixels_of(FigureCanvasAgg(figure))

    def _draw_events(self, axis: Any, env: int) -> None:
        """Draw a coloured cell for each node and slot, with node 0 at the top."""
        from matplotlib.colors import ListedColormap
        from matplotlib.ticker import MaxNLocator

        events = self._events[env]
        now = self._slots[env]
        axis.imshow(
            events,
            ListedColormap(_COLOURS),
            aspect="auto",
            interpolation="nearest",
            vmin=_SILENT,
            vmax=_BLOCKED,
            extent=(now - _SHOWN_SLOTS, now, len(events) - 0.5, -0.5),
        )
        axis.set(xlabel="Time (slots)", ylabel="Node")
        axis.set_title(self._name, loc="left", parse_math=False)
        axis.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_bars(axis: Any, label: str, values: Array, least_top: float) -> None:
    """Draw a horizontal bar for each node's value."""
    edges = np.arange(len(values) + 1) - 0.5
    axis.stairs(values, edges, orientation="horizontal", fill=True, color="#777777")
    axis.set_xlabel(AXIS_LABELS[label], size=9)
    axis.set_xlim(0, axis_top(least_top, values.max()))
