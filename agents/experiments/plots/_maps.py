"""What policies spend, as the queue, the stored energy and the gain change."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from eh_gym import Model, Scenario
from eh_gym.physics import Array
from eh_gym.simulator import FeatureKind, as_actions, columns_of

from ...measure import Distribution
from ...policies import Predictor
from ._style import as_plain_text, log_axis, styles

_UNLIMITED_BATTERY = 20  # mean harvests that are drawn of it
_POINTS = 201
_RAREST = 1e-3  # the least probability drawn


def middling_gain(model: Model) -> float:
    gains = model.channel.means
    return model.mean_gain if model.hidden else float(gains[np.abs(gains - model.mean_gain).argmin()])


def _spending(scenario: Scenario, policy: Predictor, queue: ArrayLike, energy: ArrayLike, gain: ArrayLike) -> Array:
    """Any other column of the observation has its usual value, and the time is noon."""
    rest = [one.unit / 2 if one.form == FeatureKind.PHASE else one.unit for one in columns_of(scenario.model)[3:]]
    observations = np.column_stack(np.broadcast_arrays(queue, energy, gain, *rest)).astype(np.float32)
    count = len(observations)
    asked = as_actions(policy.predict(observations, None, np.ones(count, dtype=bool), True)[0], count)
    return np.asarray(np.clip(asked, 0, np.minimum(energy, scenario.model.peak_energy)), np.float64)


def _axes_of(scenario: Scenario, longest_queue: float, points: int) -> tuple[Array, Array]:
    model = scenario.model
    tops = min(longest_queue, model.data_buffer), scenario.node.battery or _UNLIMITED_BATTERY * model.mean_harvest
    queues, energies = (np.linspace(0, top, points) for top in tops)
    return (np.unique(queues.round()), np.unique(energies.round())) if model.quantised else (queues, energies)


@dataclass(frozen=True)
class SpendingMap:
    queues: list[float]
    energies: list[float]
    gain: float
    spent: list[list[float]]  # a row for each energy

    @classmethod
    def of(cls, scenario: Scenario, policy: Predictor, longest_queue: float, gain: float, points: int) -> "SpendingMap":
        queues, energies = _axes_of(scenario, longest_queue, points)
        queue, energy = (values.ravel() for values in np.meshgrid(queues, energies))
        spent = _spending(scenario, policy, queue, energy, gain).reshape(len(energies), -1)
        return cls(queues.tolist(), energies.tolist(), gain, spent.tolist())


def _draw_lines(axis: Axes, along: ArrayLike, lines: Mapping[str, ArrayLike], label: str, title: str) -> None:
    few = np.size(along) <= 12
    for name, style in styles(lines).items():
        marks: dict[str, Any] = {"markevery": 1 if few else 0.15, "lw": 2 if name == "optimal" else 1.2}
        axis.plot(along, lines[name], label=as_plain_text(name), **style, **marks)
    axis.set(xlabel=label, ylabel="energy spent", xlim=(0, None), ylim=(0, None))
    axis.set_title(title, size=9.5)
    axis.grid(alpha=0.25)


def _finish(figure: Figure, title: str) -> Figure:
    figure.suptitle(as_plain_text(title), size=11)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def spending_figure(title: str, maps: Mapping[str, SpendingMap]) -> Figure:
    """Two cuts through each map: at a half-full battery, and at a queue of a few slots' data."""
    figure, first = Figure(figsize=(8.6, 3.6), layout="constrained"), next(iter(maps.values()))
    row, column = len(first.energies) // 2, len(first.queues) // 4
    left, right = figure.subplots(1, 2)
    by_queue = {name: drawn.spent[row] for name, drawn in maps.items()}
    by_energy = {name: np.array(drawn.spent)[:, column] for name, drawn in maps.items()}
    _draw_lines(left, first.queues, by_queue, "queue", f"with {first.energies[row]:.3g} stored")
    _draw_lines(right, first.energies, by_energy, "stored energy", f"with a queue of {first.queues[column]:.3g}")
    return _finish(figure, f"{title}, at a gain of {first.gain:g}")


def optimum_figure(scenario: Scenario, policies: Mapping[str, Predictor], queues: Mapping[str, Distribution]) -> Figure:
    """How policies differ where the first has a long queue, and what that does to the queue."""
    model, usual = scenario.model, next(iter(queues.values()))
    queue, gain = usual.percentile(98) or model.load, middling_gain(model)
    queue_axis, energy_axis = _axes_of(scenario, 3 * queue, _POINTS)
    energy, gains = energy_axis[len(energy_axis) // 2], np.unique([gain] if model.hidden else model.channel.means)
    state = {"queue": queue, "stored energy": energy} | ({"gain": gain} if len(gains) > 1 else {})
    columns = 2 if len(state) == 3 else 3
    figure = Figure(figsize=(8.6, 6) if columns == 2 else (10.5, 3.4), layout="constrained")
    *axes, tail = np.ravel(figure.subplots(4 - columns, columns))
    for axis, varied, along in zip(axes, state, (queue_axis, energy_axis, gains), strict=False):
        point = ({"queue": queue, "stored energy": energy, "gain": gain} | {varied: along}).values()
        lines = {name: _spending(scenario, policy, *point) for name, policy in policies.items()}
        others = ", ".join(f"{name} {value:.3g}" for name, value in state.items() if name != varied)
        _draw_lines(axis, along, lines, varied, f"at {others}")
    for name, style in styles(queues).items():
        values, weights = queues[name]
        tail.step([0, *values], [1, *(1 - weights.cumsum() / weights.sum())], where="post", color=style["color"])
    tail.set(xlabel="queue", ylabel="share of slots with a longer queue", ylim=(_RAREST, 1.2))
    tail.set_xlim(0, 3 * (usual.percentile(100 * (1 - _RAREST)) or queue))
    tail.set_title("simulated", size=9.5)
    log_axis(tail)
    return _finish(figure, scenario.name)
