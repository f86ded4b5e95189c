"""What the solver returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import Array

from ..policies import Form, Situations, Tables, TabulatedPolicy
from .grids._chain import seen_weather
from .grids._grid import search_settings
from .iteration._policy_iteration import TRUSTED, Solved

_FEW_GAINS = 8


def _form_for(model: Model) -> Form:
    """Values, where the best action is too uneven for a table and cheap enough to find in each slot."""
    dear = model.hidden and len(model.channel.atoms()[0]) > _FEW_GAINS
    if (model.jumps or model.tabled or model.transmission_price) and not (model.quantised or dear):
        return "values"
    return "energies" if model.quantised or model.jumps or model.transmission_price else "shares"


def tables_for(
    model: Model, form: Form, entries: Array, axes: tuple[Array, Array], channel: Array, situations: Situations
) -> Tables:
    """`axes` are the queues and the energies, and `channel` has a row of gains and one of their chances."""
    between_gains = form != "values" and model.channel.continuous and not model.hidden
    arrays = entries, *axes, channel[0], channel[1] if model.hidden else np.ones(1)
    entries, queues, energies, gains, chances = (np.array(array, np.float64, order="C") for array in arrays)
    facts = between_gains, model.least_gain, model.error_rate, *search_settings(model), *situations
    return Tables(form, entries, queues, energies, gains, chances, *facts)


def tables_of(solved: Solved, form: Form | None = None) -> Tables:
    """The grid's policy."""
    grid, entries, model = solved.grid, solved.spending.copy(), solved.grid.scenario.model
    form = form or _form_for(model)
    if form == "values":
        entries = solved.relative.reshape(grid.value_shape)
    elif form == "shares":  # of the useful energy, so that "empty the queue" and "spend it all" interpolate exactly
        useful = grid.ceilings()
        entries = np.divide(entries, useful, out=np.ones_like(entries), where=useful > 0)
        entries[:, 0], entries[:, :, 0] = entries[:, 1], entries[:, :, 1]
    # Near an artificial top the policy knows that the queue cannot grow, so larger queues use a lower row.
    rows = max(int((grid.queues <= grid.queues[-1] * TRUSTED).sum()), 2) if grid.cut_short else len(grid.queues)
    situations, states = seen_weather(model)
    entries = entries.reshape(len(grid.weather), -1, *entries.shape[1:])[states, :, :rows]
    channel = np.array([grid.gains, grid.chances])
    return tables_for(model, form, entries, (grid.queues[:rows], grid.energies), channel, situations)


class OptimalPolicy(TabulatedPolicy):
    """`values` is V by channel state, `queues` and `energies`; under a Markov harvest, for each state in turn."""

    def __init__(self, scenario: Scenario, tables: Tables, values: Array) -> None:
        super().__init__(scenario, tables)
        self.queues, self.energies = tables.queues, tables.energies
        self.values = np.ascontiguousarray(values[:, : len(tables.queues)])


@dataclass(frozen=True)
class Solution:
    """The least cost: the long-run average, or with a `discount` the total from empty.

    `mean_queue` ± `error` is the policy's long-run mean queue, which is the cost unless data is lost. It is
    None for a discounted problem on a grid, and for an objective with no queue. Throughput is minus the cost.
    A `bound` is a lower bound, and has no policy. With a finite battery, its error has been taken off its cost.
    """

    method: str
    bound: bool
    discount: float | None
    cost: float
    cost_error: float
    mean_queue: float | None
    error: float | None
    policy: OptimalPolicy | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "policy"}
