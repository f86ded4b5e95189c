"""The picture of a policy whose actions have names: a map of the states, coloured by the action that it takes.

Each panel has the stored energy on one axis, and the queue or the age on the other. There is a row of panels for each
mode and a column for each gain. A node that always has data has no queue to draw, so the gain takes its place.
"""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eh_gym import Model, Scenario
from eh_gym.physics import Array, objective_of
from eh_gym.simulator import actions_of

from ...policies import Predictor
from ...rollouts import Distribution
from ._asking import energy_values, gain_values, queue_values, shown_modes, spending_of
from ._labels import Units, axis_label
from ._layout import add_legend, add_title, new_figure, wrapped
from ._palette import COLOURS

_POINTS = 121
_MOST_PANELS_A_SIDE = 4
_RARE_PERCENTILE = 99.9  # The queue is drawn up to twice this percentile,
_FEWEST_TYPICAL_QUEUES = 4  # and at least up to this many typical queues.
_FIRST_ACTION = "#E4E4E4"  # This is usually the action that does nothing, so it gets a pale grey.


def named_actions_figure(scenario: Scenario, policy: Predictor, queues: Distribution) -> Figure:
    """Draw the policy's actions. `queues` is the distribution of the queue that it leads to."""
    model = scenario.model
    state_name = objective_of(model).state_name
    rare_queue = queues.percentile(_RARE_PERCENTILE) or 0.0
    shown_queues = queue_values(model, max(2 * rare_queue, _FEWEST_TYPICAL_QUEUES * model.units.queue), _POINTS)
    energies = energy_values(scenario, _POINTS)
    heights = shown_queues if state_name else gain_values(model, _POINTS)
    panel_gains = _gains_of_panels(model) if state_name else np.ones(1)
    energy_grid, height_grid = np.meshgrid(energies, heights)

    modes, figure_title = shown_modes(scenario)
    colours = _colours(len(actions_of(model).names))
    figure = new_figure(2.3 * len(panel_gains) + 1, 2.3 * len(modes) + 1)
    panels = figure.subplots(len(modes), len(panel_gains), squeeze=False, sharex=True, sharey=True)
    taken: set[int] = set()
    for mode, row in enumerate(panels):
        for panel, gain in zip(row, panel_gains, strict=True):
            queue, shown_gain = (height_grid.ravel(), gain) if state_name else (shown_queues[0], height_grid.ravel())
            actions = spending_of(model, policy, queue, energy_grid.ravel(), shown_gain, mode)
            taken.update(actions.astype(int).tolist())
            _draw_map(panel, energies, heights, actions.reshape(energy_grid.shape), colours)
            title = [f"channel gain {gain:.3g}"] if len(panel_gains) > 1 else []
            if len(modes) > 1:
                title.append(f"mode {mode}")
            panel.set_title(", ".join(title).capitalize(), size=9.5)

    units = Units.of(scenario)
    for panel in figure.axes:
        panel.set(xlabel=axis_label("stored energy", units), ylabel=axis_label(state_name or "gain", units))
        panel.label_outer()

    names = actions_of(model).names
    legend = [Patch(color=colours[action], label=wrapped(names[action])) for action in sorted(taken)]
    add_legend(figure, legend, title="Optimal action")
    add_title(figure, figure_title)
    return figure


def _gains_of_panels(model: Model) -> Array:
    """Return all of a few gains, or else typical ones from low to high."""
    if model.hidden or (not model.channel.continuous and len(model.channel.means) <= _MOST_PANELS_A_SIDE):
        return gain_values(model, _MOST_PANELS_A_SIDE)
    return np.unique(model.channel.quantiles((np.arange(_MOST_PANELS_A_SIDE) + 0.5) / _MOST_PANELS_A_SIDE))


def _colours(count: int) -> list[str]:
    """Return a colour for each action. Where the palette is too short, they run from dark to light."""
    if count <= len(COLOURS) + 1:
        return [_FIRST_ACTION, *COLOURS][:count]
    shades = matplotlib.colormaps["viridis"](np.linspace(0, 1, count - 1))
    return [_FIRST_ACTION, *(matplotlib.colors.to_hex(shade) for shade in shades)]


def _draw_map(panel: Axes, energies: Array, heights: Array, actions: Array, colours: list[str]) -> None:
    scale = Normalize(-0.5, len(colours) - 0.5)
    panel.pcolormesh(
        _edges(energies), _edges(heights), actions, cmap=ListedColormap(colours), norm=scale, rasterized=True
    )
    for axis, values in ((panel.xaxis, energies), (panel.yaxis, heights)):
        if not (values % 1).any():
            axis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1))


def _edges(values: Array) -> Array:
    """Return the edges of a cell around each value."""
    if len(values) == 1:
        return np.array([values[0] - 0.5, values[0] + 0.5])
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([[2 * values[0] - middles[0]], middles, [2 * values[-1] - middles[-1]]])
