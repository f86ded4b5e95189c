"""Maps of what a policy spends, over the queue and the stored energy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from eh_gym import Scenario
from eh_gym.simulator import FeatureKind, as_actions, columns_of

from ...policies import Predictor
from ._style import as_plain_text

_UNLIMITED_BATTERY = 20  # mean harvests that are drawn of it


@dataclass(frozen=True)
class SpendingMap:
    queues: list[float]
    energies: list[float]
    gain: float
    spent: list[list[float]]  # a row for each energy

    @classmethod
    def of(cls, scenario: Scenario, policy: Predictor, longest_queue: float, gain: float, points: int) -> "SpendingMap":
        """Any other column of the observation has its usual value, and the time is noon."""
        model = scenario.model
        tops = min(longest_queue, model.data_buffer), scenario.node.battery or _UNLIMITED_BATTERY * model.mean_harvest
        queues, energies = (
            np.arange(np.ceil(top) + 1) if model.quantised else np.linspace(0, top, points) for top in tops
        )
        queue, energy = (values.ravel() for values in np.meshgrid(queues, energies))
        rest = [
            column.unit / 2 if column.form == FeatureKind.PHASE else column.unit for column in columns_of(model)[3:]
        ]
        observations = np.column_stack(np.broadcast_arrays(queue, energy, gain, *rest)).astype(np.float32)
        asked = as_actions(policy.predict(observations, None, np.ones(len(queue), dtype=bool), True)[0], len(queue))
        spent = np.clip(asked, 0, np.minimum(energy, model.peak_energy)).reshape(len(energies), -1)
        return cls(queues.tolist(), energies.tolist(), gain, spent.tolist())


def map_figure(title: str, maps: Mapping[str, SpendingMap], columns: int) -> Figure:
    """Panels on one colour scale, which the first column sets."""
    rows = -(-len(maps) // columns)
    figure = Figure(figsize=(2.1 * columns + 1.2, 1.85 * rows + 0.8), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    scale = PowerNorm(0.6, 0, max(np.max(drawn.spent) for drawn in list(maps.values())[::columns]) or 1)
    for axis, (name, drawn) in zip(axes.flat, maps.items(), strict=False):
        mesh = axis.pcolormesh(drawn.queues, drawn.energies, drawn.spent, norm=scale, rasterized=True)
        axis.set_title(as_plain_text(name), fontsize=9)
    for axis in axes.flat[len(maps) :]:
        axis.set_visible(False)
    figure.colorbar(mesh, ax=axes, label="energy spent", extend="max", aspect=12 * rows + 4)
    figure.suptitle(as_plain_text(title))
    figure.supxlabel("queue", fontsize=10)
    figure.supylabel("stored energy", fontsize=10)
    return figure


def policies_figure(scenario: Scenario, policies: Mapping[str, Predictor], longest_queue: float) -> Figure:
    """A column for each policy, and a row for each channel state that the node can see."""
    gains = [scenario.model.mean_gain] if scenario.model.hidden else sorted(set(scenario.channel.gains))
    maps = {
        name + (f", gain {gain:g}" if len(gains) > 1 else ""): SpendingMap.of(scenario, policy, longest_queue, gain, 80)
        for gain in gains
        for name, policy in policies.items()
    }
    return map_figure(scenario.name, maps, len(policies))
