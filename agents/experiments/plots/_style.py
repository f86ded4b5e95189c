"""Pictures of learning curves and of policies. Users' names are never read as markup."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from eh_gym import InputError, Scenario
from eh_gym.envs._episodes import as_actions
from eh_gym.physics._jit import Array

from ...policies._base import Predictor
from ...storage._files import atomic

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")


def plain(text: str) -> str:
    """Matplotlib takes $ for maths, and hides a legend entry that starts with _."""
    return text.replace("$", r"\$").replace("_", " _", text.startswith("_"))


def log_axis(axis: Any) -> None:
    """A log y axis that is labelled in plain numbers."""
    axis.set_yscale("log")
    low, high = axis.get_ylim()
    marks = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9) if high < 4 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.yaxis.set(major_locator=LogLocator(subs=marks), major_formatter=StrMethodFormatter("{x:,g}"))
    axis.yaxis.set_minor_formatter(NullFormatter())
    axis.grid(alpha=0.25)


def save(figure: Figure, path: Path) -> None:
    if path.suffix[1:].lower() not in (kinds := ("png", "pdf", "svg", "jpg")):
        raise InputError(f"{path}: a picture's name should end in one of {', '.join(kinds)}")
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=150)


def data_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def curve_figure(title: str, curves: Mapping[str, Sequence[Any]], lines: Mapping[str, float]) -> Figure:
    """`curves` has, for each learner, each seed's rows of steps, seconds and cost. `lines` are the baselines."""
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axis, alone = figure.subplots(), len(curves) == 1
    ends = list(lines.values())
    for i, (name, seeds) in enumerate(curves.items()):
        for seed, rows in enumerate(map(np.array, seeds)):
            style: dict[str, Any] = {"color": COLOURS[i % len(COLOURS)], "lw": 1.8 if len(seeds) == 1 else 1}
            axis.plot(rows[:, 0 if alone else 1], rows[:, 2], label=None if seed else plain(name), **style)
            ends.append(rows[-1, 2])
    dashes = iter(["--", ":", "-."] * len(lines))
    for name, cost in lines.items():
        best = name == "optimal"
        axis.axhline(
            cost,
            color="black" if best else "#777777",
            ls="-" if best else next(dashes),
            lw=1,
            label=plain(name),
        )
    axis.set(title=plain(title), xlabel="training steps" if alone else "training seconds, one core", xlim=(0, None))
    axis.set(ylabel="mean cost in a short run", ylim=(0.9 * min(ends), 1.4 * max(ends)))
    if alone:
        axis.xaxis.set_major_formatter(EngFormatter(sep=""))
    log_axis(axis)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def map_axes(scenario: Scenario, top: float, points: int) -> tuple[Array, Array]:
    """The queues, up to `top`, and the energies over which a policy is drawn."""
    tops = (
        min(top, scenario._physics.data_buffer),
        scenario.node.battery or 20 * scenario._laws["harvest"].mean,
    )
    if scenario.node.quantised:
        return np.arange(np.ceil(tops[0]) + 1), np.arange(np.ceil(tops[1]) + 1)
    return np.linspace(0, tops[0], points), np.linspace(0, tops[1], points)


def spending_map(scenario: Scenario, policy: Predictor, queues: Array, energies: Array, gain: float) -> Array:
    """Energy spent for each energy (rows) and queue (columns); at noon, if there is a clock."""
    queue, energy = (values.ravel() for values in np.meshgrid(queues, energies))
    rest = [np.full(len(queue), value) for value in ([gain, 0.5] if scenario._slots_a_day else [gain])]
    seen = np.column_stack([queue, energy, *rest]).astype(np.float32)
    asked = as_actions(policy.predict(seen, None, np.ones(len(seen), dtype=bool), True)[0], len(seen))
    return np.asarray(asked.clip(0, np.minimum(energy, scenario._physics.peak_energy)).reshape(len(energies), -1))


def map_figure(title: str, queues: Array, energies: Array, maps: Mapping[str, Any], columns: int) -> Figure:
    """Panels on one colour scale, which the first column sets."""
    rows = -(-len(maps) // columns)
    figure = Figure(figsize=(2.1 * columns + 1.2, 1.85 * rows + 0.8), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    scale = PowerNorm(0.6, 0, max(np.max(values) for values in list(maps.values())[::columns]) or 1)
    for axis, (name, values) in zip(axes.flat, maps.items(), strict=False):
        mesh = axis.pcolormesh(queues, energies, values, norm=scale, rasterized=True)
        axis.set_title(plain(name), fontsize=9)
    for axis in axes.flat[len(maps) :]:
        axis.set_visible(False)
    figure.colorbar(mesh, ax=axes, label="energy spent", extend="max", aspect=12 * rows + 4)
    figure.suptitle(plain(title))
    figure.supxlabel("queue", fontsize=10)
    figure.supylabel("stored energy", fontsize=10)
    return figure


def policies_figure(scenario: Scenario, policies: Mapping[str, Predictor], top: float) -> Figure:
    """A column for each policy, and a row for each channel state that the node can see."""
    queues, energies = map_axes(scenario, top, 80)
    gains = [scenario._physics.mean_gain] if scenario.channel.hidden else sorted(set(scenario.channel.gains))
    maps = {
        name + (f", gain {gain:g}" if len(gains) > 1 else ""): spending_map(scenario, policy, queues, energies, gain)
        for gain in gains
        for name, policy in policies.items()
    }
    return map_figure(scenario.name, queues, energies, maps, len(policies))
