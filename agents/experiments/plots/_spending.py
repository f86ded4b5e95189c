"""What policies spend, as the queue, the stored energy and the gain change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from eh_gym import Model, Scenario
from eh_gym.physics import Array
from eh_gym.simulator import FeatureKind, as_actions, columns_of

from ...policies import Predictor, ready_to_run
from ...rollouts import Distribution
from ._style import as_plain_text, log_axis, styles

_UNLIMITED_BATTERY = 20  # mean harvests that are drawn of it
_POINTS = 201
_RAREST = 1e-3  # the least probability drawn


def middling_gain(model: Model) -> float:
    gains = model.channel.means
    return (
        model.mean_gain
        if model.hidden or model.channel.continuous
        else float(gains[np.abs(gains - model.mean_gain).argmin()])
    )


def _spending(scenario: Scenario, policy: Predictor, queue: ArrayLike, energy: ArrayLike, gain: ArrayLike) -> Array:
    """Any other column of the observation has its usual value, and the time is noon."""
    rest = [one.unit / 2 if one.form == FeatureKind.PHASE else one.unit for one in columns_of(scenario.model)[3:]]
    observations = np.column_stack(np.broadcast_arrays(queue, energy, gain, *rest)).astype(np.float32)
    count = len(observations)
    asked = as_actions(ready_to_run(policy).predict(observations, None, np.ones(count, dtype=bool), True)[0], count)
    return scenario.model.energy_drawn(energy, asked)


def _axes_of(scenario: Scenario, longest_queue: float, points: int) -> tuple[Array, Array]:
    model = scenario.model
    tops = min(longest_queue, model.data_buffer), scenario.node.battery or _UNLIMITED_BATTERY * model.mean_harvest
    queues, energies = (np.linspace(0, top, points) for top in tops)
    if model.objective != "queue":
        queues = np.ones(1) if model.saturated else np.unique(queues.round().clip(min=1))
    return (np.unique(queues.round()), np.unique(energies.round())) if model.quantised else (queues, energies)


def _first_name(model: Model) -> str:
    return "age" if model.ages else "queue"


@dataclass(frozen=True)
class SpendingMap:
    queues: list[float]
    energies: list[float]
    gain: float
    spent: list[list[float]]  # a row for each energy
    first: str = "queue"  # what `queues` are
    gains: list[float] = field(default_factory=list)
    by_gain: list[float] = field(default_factory=list)  # where the other two cuts cross

    @classmethod
    def of(cls, scenario: Scenario, policy: Predictor, longest_queue: float, gain: float, points: int) -> "SpendingMap":
        queues, energies = _axes_of(scenario, longest_queue, points)
        queue, energy = (values.ravel() for values in np.meshgrid(queues, energies))
        spent = _spending(scenario, policy, queue, energy, gain).reshape(len(energies), -1)
        (row, column), gains = _crossing(len(energies), len(queues)), _gains_of(scenario.model, points)
        by_gain = _spending(scenario, policy, queues[column], energies[row], gains)
        first = _first_name(scenario.model)
        return cls(queues.tolist(), energies.tolist(), gain, spent.tolist(), first, gains.tolist(), by_gain.tolist())


def _crossing(energies: int, queues: int) -> tuple[int, int]:
    """A half-full battery, and a queue of a few slots' data."""
    return energies // 2, queues // 4


def _draw_lines(axis: Axes, along: ArrayLike, lines: Mapping[str, ArrayLike], label: str, title: str) -> None:
    few = np.size(along) <= 12
    for order, (name, style) in enumerate(styles(lines).items()):
        staggered = (0.15 * order / len(lines), 0.15)  # so that a line under another still shows
        marks: dict[str, Any] = {"markevery": 1 if few else staggered, "lw": 2 if name == "optimal" else 1.2}
        axis.plot(along, lines[name], label=as_plain_text(name), **style, **marks)
    axis.set(xlabel=label, ylabel="energy spent", xlim=(0, None), ylim=(0, None))
    axis.set_title(title, size=9.5)
    axis.grid(alpha=0.25)


def _finish(figure: Figure, title: str) -> Figure:
    figure.suptitle(as_plain_text(title), size=11)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def spending_figure(title: str, maps: Mapping[str, SpendingMap]) -> Figure:
    """A cut through each map along every axis that has more than one point."""
    first = next(iter(maps.values()))
    row, column = _crossing(len(first.energies), len(first.queues))
    state = {first.first: first.queues[column], "stored energy": first.energies[row], "gain": first.gain}
    cuts: dict[str, tuple[list[float], dict[str, ArrayLike]]] = {
        first.first: (first.queues, {name: drawn.spent[row] for name, drawn in maps.items()}),
        "stored energy": (first.energies, {name: np.array(drawn.spent)[:, column] for name, drawn in maps.items()}),
    }
    if all(drawn.gains == first.gains for drawn in maps.values()):  # older jobs have none
        cuts["gain"] = first.gains, {name: drawn.by_gain for name, drawn in maps.items()}
    cuts = {name: cut for name, cut in cuts.items() if len(cut[0]) > 1}
    figure = Figure(figsize=(3.1 * len(cuts) + 2, 3.4), layout="constrained")
    for axis, (varied, cut) in zip(np.ravel(figure.subplots(1, len(cuts))), cuts.items(), strict=True):
        others = ", ".join(f"{name} {state[name]:.3g}" for name in state if name != varied and name in {*cuts, "gain"})
        _draw_lines(axis, *cut, varied, others and f"at {others}")
    return _finish(figure, title)


def optimum_figure(scenario: Scenario, policies: Mapping[str, Predictor], queues: Mapping[str, Distribution]) -> Figure:
    """How policies differ where the first has a long queue, and what that does to the queue."""
    model, usual, first = scenario.model, next(iter(queues.values())), _first_name(scenario.model)
    state = {first: usual.percentile(98) or model.units.queue, "stored energy": 0.0, "gain": middling_gain(model)}
    if model.ages:
        state[first] = usual.percentile(75) or 1
    cuts = dict(zip(state, (*_axes_of(scenario, 3 * state[first], _POINTS), _gains_of(model, _POINTS)), strict=True))
    state["stored energy"] = cuts["stored energy"][len(cuts["stored energy"]) // 2]
    cuts = {name: along for name, along in cuts.items() if len(along) > 1}
    panels = len(cuts) + (not model.saturated)
    figure = Figure(figsize=(8.6, 6) if panels == 4 else (3.1 * panels + 1.4, 3.4), layout="constrained")
    axes = np.ravel(figure.subplots(*((2, 2) if panels == 4 else (1, panels))))
    for axis, (varied, along) in zip(axes, cuts.items(), strict=False):
        lines = {
            name: _spending(scenario, policy, *(state | {varied: along}).values()) for name, policy in policies.items()
        }
        others = ", ".join(f"{name} {state[name]:.3g}" for name in cuts if name != varied)
        _draw_lines(axis, along, lines, varied, others and f"at {others}")
    if not model.saturated:
        _draw_tails(axes[-1], queues, first, 3 * (usual.percentile(100 * (1 - _RAREST)) or state[first]))
    return _finish(figure, scenario.name)


def _gains_of(model: Model, points: int) -> Array:
    if model.hidden:
        return np.array([model.mean_gain])
    if model.channel.continuous:
        return np.linspace(0, model.channel.quantiles(np.array([0.99]))[0], points)
    return np.unique(model.channel.means)


def _draw_tails(axis: Axes, queues: Mapping[str, Distribution], first: str, longest: float) -> None:
    for name, style in styles(queues).items():
        values, weights = queues[name]
        axis.step([0, *values], [1, *(1 - weights.cumsum() / weights.sum())], where="post", color=style["color"])
    axis.set(xlabel=first, ylabel=f"share of slots above this {first}", xlim=(0, longest), ylim=(_RAREST, 1.2))
    axis.set_title("simulated", size=9.5)
    log_axis(axis)
