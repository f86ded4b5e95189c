"""Pictures of the energy that policies spend, or of their action if a user's own dynamics have another.

Spending depends on three variables: the queue (or the age), the stored energy and the channel's gain. Each panel is a
*cut*, which varies one of them and holds the other two fixed. A variable that has only one value gets no panel.

`optimum_figure` asks the policies themselves. `spending_figure` draws `SpendingMap`s, which jobs record, because a
report is made from stored results and has no policies to ask.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from eh_gym import Model, Scenario
from eh_gym.physics import message_size, objective_of
from eh_gym.simulator import actions_of

from ...policies import Predictor
from ...rollouts import Distribution
from ._asking import energy_values, gain_values, held_conditions, middling_gain, queue_values, shown_modes, spending_of
from ._labels import Units, axis_label
from ._layout import add_legend, add_title, new_figure, wrapped
from ._policy_styles import styles
from ._style import log_axis

# The pictures call two of the variables this. The objective names the third.
_ENERGY = "stored energy"
_GAIN = "gain"
_ENERGY_SPENT = "energy spent"

_OPTIMUM_POINTS = 201  # A cut in the optimum's picture has at most this many points.
_FEW_POINTS = 12  # A line with no more points than this has a marker on each.
_MARKER_SPACING = 0.15  # On a longer line, markers are this share of the panel's diagonal apart.
_ACTION_NAME_WIDTH = 14  # An action's name is wrapped at this many characters.
_TAIL_MARKERS = 10  # A tail has this many markers, at even distances along the x axis.
_RAREST = 1e-3  # The tail of the queue's distribution is drawn down to this probability.


@dataclass(frozen=True)
class SpendingMap:
    """What a policy spends on a grid of queues and stored energies at one gain, and at one state for several gains.

    The fields' names are keys of stored results. Those from earlier releases lack some that have defaults.
    """

    queues: list[float]
    energies: list[float]
    gain: float
    spent: list[list[float]]  # It has a row for each energy, and a column for each queue.
    first: str = "queue"  # This is the name of the variable that `queues` holds.
    gains: list[float] = field(default_factory=list)
    by_gain: list[float] = field(default_factory=list)  # This is spent at each gain, in the grid's `_held_cell`.
    label: str = _ENERGY_SPENT  # This says what `spent` holds.
    names: list[str] = field(default_factory=list)  # If the actions have names, `spent` holds indices into these.
    conditions: list[str] = field(default_factory=list)  # These phrases, such as "at noon", say what else is held.
    units: Units = field(default_factory=Units)

    @classmethod
    def of(cls, scenario: Scenario, policy: Predictor, longest_queue: float, gain: float, points: int) -> "SpendingMap":
        """Ask the policy for its actions, at no more than `points` values of each continuous variable."""
        model = scenario.model
        queues = queue_values(model, longest_queue, points)
        energies = energy_values(scenario, points)
        gains = gain_values(model, points)

        queue_grid, energy_grid = np.meshgrid(queues, energies)
        spent = spending_of(model, policy, queue_grid.ravel(), energy_grid.ravel(), gain).reshape(queue_grid.shape)
        row, column = _held_cell(len(energies), len(queues))
        by_gain = spending_of(model, policy, queues[column], energies[row], gains)
        return cls(
            queues=queues.tolist(),
            energies=energies.tolist(),
            gain=gain,
            spent=spent.tolist(),
            first=_queue_name(model),
            gains=gains.tolist(),
            by_gain=by_gain.tolist(),
            label=_label(model),
            names=list(actions_of(model).names),
            conditions=held_conditions(model),
            units=Units.of(scenario),
        )


def spending_figure(title: str, maps: Mapping[str, SpendingMap]) -> Figure:
    """Draw the cuts through the maps of several policies, which must all have the same grid."""
    grid = next(iter(maps.values()))
    queue_name = grid.first
    row, column = _held_cell(len(grid.energies), len(grid.queues))
    held = {queue_name: grid.queues[column], _ENERGY: grid.energies[row], _GAIN: grid.gain}
    values = {queue_name: grid.queues, _ENERGY: grid.energies}
    if all(spending.gains == grid.gains for spending in maps.values()):  # An older job's map has no gains.
        values[_GAIN] = grid.gains
    varying = [variable for variable in values if len(values[variable]) > 1]
    # Titles give the gain even if it has no panel.
    held = {variable: value for variable, value in held.items() if variable in varying or variable == _GAIN}

    def cut(spending: SpendingMap, variable: str) -> list[float]:
        if variable == _GAIN:
            return spending.by_gain
        if variable == _ENERGY:
            return [at_energy[column] for at_energy in spending.spent]
        return spending.spent[row]

    figure = _figure_with_panels(len(varying))
    for panel, variable in zip(figure.axes, varying, strict=True):
        lines = {name: cut(spending, variable) for name, spending in maps.items()}
        _draw_cut(panel, variable, values[variable], lines, held, grid.label, grid.units)
        if grid.names:
            panel.set_yticks(range(len(grid.names)), [wrapped(name, _ACTION_NAME_WIDTH) for name in grid.names])
            panel.set_ylim(-0.3, len(grid.names) - 0.7)
    _add_title_and_legend(figure, title, grid.conditions)
    return figure


def optimum_figure(scenario: Scenario, policies: Mapping[str, Predictor], queues: Mapping[str, Distribution]) -> Figure:
    """Draw the cuts through the policies, and the tails of `queues`, the distributions that they lead to.

    The cuts are taken at a half-full battery, a middling gain, and a queue that is long for the first policy.
    """
    model = scenario.model
    queue_name = _queue_name(model)
    first_distribution = next(iter(queues.values()))
    long_queue = _long_queue(model, first_distribution)
    energies = energy_values(scenario, _OPTIMUM_POINTS)
    held = {queue_name: long_queue, _ENERGY: energies[len(energies) // 2], _GAIN: middling_gain(model)}
    values = {
        queue_name: queue_values(model, 3 * long_queue, _OPTIMUM_POINTS),
        _ENERGY: energies,
        _GAIN: gain_values(model, _OPTIMUM_POINTS),
    }
    varying = [variable for variable in values if len(values[variable]) > 1]
    held_in_titles = {variable: held[variable] for variable in varying}

    modes, title = shown_modes(scenario)
    units = Units.of(scenario)
    has_tails = objective_of(model).state_name is not None
    figure = _figure_with_panels(len(varying) + 1 if has_tails else len(varying))
    for panel, variable in zip(figure.axes, varying, strict=False):
        state = held | {variable: values[variable]}
        lines = {}
        for name, policy in policies.items():
            lines[name] = spending_of(model, policy, state[queue_name], state[_ENERGY], state[_GAIN])
        first_name, first_policy = next(iter(policies.items()))
        for mode in modes[1:]:
            in_mode = spending_of(model, first_policy, state[queue_name], state[_ENERGY], state[_GAIN], mode)
            lines[f"{first_name}, mode {mode}"] = in_mode
        _draw_cut(panel, variable, values[variable], lines, held_in_titles, _label(model), units)
    if has_tails:
        rare_queue = first_distribution.percentile(100 * (1 - _RAREST)) or long_queue
        _draw_tails(figure.axes[-1], queues, queue_name, units, longest=3 * rare_queue)
    conditions = held_conditions(model)
    if len(modes) > 1:
        conditions.append("except where the legend names a mode")
    _add_title_and_legend(figure, title, conditions)
    return figure


def _label(model: Model) -> str:
    return _ENERGY_SPENT if actions_of(model).is_energy else "action"


def _queue_name(model: Model) -> str:
    return objective_of(model).state_name or "queue"


def _long_queue(model: Model, distribution: Distribution) -> float:
    """Return a high percentile of the queue or the age, or a typical value if that is 0 or unknown."""
    if message_size(model) > 0:
        # With whole messages, policies differ in how soon they send, which shows at a more common state.
        return distribution.percentile(75) or objective_of(model).first_state
    return distribution.percentile(98) or model.units.queue


def _held_cell(rows: int, columns: int) -> tuple[int, int]:
    """Return the row and the column of a map that its cuts pass through: a half-full battery and a short queue."""
    return rows // 2, columns // 4


def _figure_with_panels(count: int) -> Figure:
    """Return a figure with up to three panels in a row, or with four in a square."""
    if count == 4:
        figure = new_figure(7.4, 6.4)
        figure.subplots(2, 2)
    else:
        figure = new_figure(3.2 * count + 0.4, 3.6)
        figure.subplots(1, count)
    return figure


def _draw_cut(
    panel: Axes,
    variable: str,
    values: ArrayLike,
    lines: Mapping[str, ArrayLike],
    held: Mapping[str, float],
    label: str,
    units: Units,
) -> None:
    """Draw what each policy spends at the `values` of one variable. The title gives the other variables of `held`."""
    for order, (name, style) in enumerate(styles(lines).items()):
        # Each line's markers start at another place, so that a line that lies under another still shows.
        staggered = (_MARKER_SPACING * order / len(lines), _MARKER_SPACING)
        marked = 1 if np.size(values) <= _FEW_POINTS else staggered
        width = 2 if name == "optimal" else 1.2
        panel.plot(values, lines[name], label=wrapped(style.label), **style.line(markevery=marked, linewidth=width))
    panel.set(xlabel=axis_label(variable, units), ylabel=axis_label(label, units), xlim=(0, None))
    if label.startswith(_ENERGY_SPENT):
        panel.set_ylim(0, None)
    others = [f"{other} {value:.3g}" for other, value in held.items() if other != variable]
    if others:
        panel.set_title(f"At {', '.join(others)}", size=9.5)
    panel.grid(alpha=0.25)


def _draw_tails(panel: Axes, queues: Mapping[str, Distribution], queue_name: str, units: Units, longest: float) -> None:
    """Draw, for each policy, the share of slots in which the queue exceeds each value up to `longest`."""
    for name, style in styles(queues).items():
        values, weights = queues[name]
        share_above = 1 - weights.cumsum() / weights.sum()
        marked = np.searchsorted(values, np.linspace(0, longest, _TAIL_MARKERS + 1)[1:]).clip(max=len(values) - 1) + 1
        panel.step([0, *values], [1, *share_above], where="post", **style.line(markevery=marked.tolist()))
    panel.set(xlabel=axis_label(queue_name, units), ylabel=f"Share of slots above this {queue_name}")
    panel.set(xlim=(0, longest), ylim=(_RAREST, 1.2))
    panel.set_title("In a simulation", size=9.5)
    log_axis(panel)


def _add_title_and_legend(figure: Figure, title: str, conditions: list[str]) -> None:
    add_legend(figure)
    add_title(figure, ", ".join([title, *conditions]))
