"""One slot of backward induction, in the form that interpolates between the points of a grid.

Its equations are those of `grids/_grid.py`, with no discount. Its values are indexed by the harvest's state, the
channel's remembered state, the queue and the energy.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array

from ..grids import Arrivals, ChannelStates, Draws, Phase, costs_of, count_harvest_states, state_axis_of
from ._menu import Menus

_MOST_KEPT_PHASES = 24  # A cycle with no more phases than this keeps their draws from pass to pass.


class EnergyAxis(NamedTuple):
    points: Array
    reserve: float = 0.0  # Spending all that is above this is always one of the actions that are tried.


class InterpolatingBackup:
    """A `Backup` whose points of energy may differ from phase to phase, if each phase is one slot.

    `energy_axis_in` gives them for a phase's index. `beyond` is the cost of each unit that passes the top of `queues`,
    and `rungs` is the length of the menu's ladder.
    """

    def __init__(
        self,
        model: Model,
        phases: list[Phase],
        queues: Array,
        energy_axis_in: Callable[[int], EnergyAxis],
        channel: ChannelStates,
        rungs: int,
        beyond: float,
    ) -> None:
        self.phases = phases
        self.queues = queues
        self.channel = channel
        self.menus = Menus(model, channel, rungs)
        self._model = model
        self._mixing = channel.mixing
        self._beyond = beyond
        self._states = state_axis_of(model).states(queues)
        self._energy_axis_in = lru_cache(maxsize=2)(energy_axis_in)  # A slot needs its own and the next slot's.
        self._last_arrivals: tuple[Array, Arrivals] | None = None
        self._kept_draws: dict[int, list[Draws]] = {}

    def energies_in(self, phase: int) -> Array:
        """Return the points of energy in the phase that has this index."""
        return self._energy_axis_in(phase).points

    def _arrivals(self, data: Array) -> Arrivals:
        """Unless the data is a trace, all the slots of a trace share one array of atoms, and so their arrivals."""
        if self._last_arrivals is None or self._last_arrivals[0] is not data:
            self._last_arrivals = data, Arrivals.of(self._model, self.queues, data, self._beyond)
        return self._last_arrivals[1]

    def _draws_under(self, phase: Phase, index: int) -> list[Draws]:
        """Return the draws of each move of `phase`, on the grid of the phase that has this index."""
        arrivals = self._arrivals(phase.data)
        next_energies = self.energies_in((index + 1) % len(self.phases))
        energies = self.energies_in(index)
        return [
            Draws.of(self._model, arrivals, move.harvest, phase.sensing, energies, next_energies)
            for move in phase.moves
        ]

    def _draws(self, index: int) -> list[Draws]:
        if index in self._kept_draws:
            return self._kept_draws[index]
        draws = self._draws_under(self.phases[index], index)
        if len(self.phases) <= _MOST_KEPT_PHASES:
            self._kept_draws[index] = draws
        return draws

    def zeros(self) -> Array:
        columns = len(self.energies_in(0))
        return np.zeros((count_harvest_states(self.phases), len(self._mixing), len(self.queues), columns))

    def expect(self, values: Array, phase: int) -> Array:
        all_draws = self._draws(phase)
        after = np.zeros((*values.shape[:2], *all_draws[0].costs.shape))
        for move, draws in zip(self.phases[phase].moves, all_draws, strict=True):
            after[move.source] += move.chance * (draws.costs + draws.expect(values[move.target]))
        return after

    def expect_under(self, values: Array, phase: int, instead: Phase) -> Array:
        """Do as `expect` does, with other distributions, whose harvest has a single state."""
        (draws,) = self._draws_under(instead, phase)
        return np.asarray(draws.costs + draws.expect(values))

    def decide(self, after: Array, phase: int) -> Array:
        energies, reserve = self._energy_axis_in(phase)
        holding = costs_of(self._model).holding(self._states, energies)
        values = np.empty_like(after)
        for state, tables in enumerate(after):
            least = self.menus.minimise(tables, self.queues, energies, phase, reserve)
            mean_over_gains = (self._mixing @ least.reshape(len(least), -1)).reshape(tables.shape)
            np.add(mean_over_gains, holding, out=values[state])
        return values
