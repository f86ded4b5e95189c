"""One slot of backward induction, for a node with its own dynamics.

There are thousands of slots, so the search for the best action cannot be repeated in each. The actions of a fixed menu
are tabulated once instead, or once for each time of day if `act` reads it. Values are indexed by the harvest's state,
and then as `_slot` describes.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse

from eh_gym.dynamics import methods_of
from eh_gym.physics import Array, objective_of

from ..grids import Arrivals, Draws, Phase, SparseMatrix, count_harvest_states, forgiving_rounding
from ._slot import OwnSlot, rounded_up

_MOST_KEPT_PHASES = 24  # A cycle with no more phases than this keeps their draws from pass to pass.


class OwnBackup:
    """A `Backup` that interpolates. `slot_at` gives the grid at a time of day, and `times` has that of each phase.

    The menus of `kept_menus` times of day are kept.
    """

    def __init__(
        self,
        phases: list[Phase],
        times: list[float | None],
        slot_at: Callable[[float | None], OwnSlot],
        kept_menus: int,
    ) -> None:
        self.phases = phases
        self._slot_at = slot_at
        self._times = times
        self._first_slot = slot_at(times[0])
        self._model = self._first_slot.model
        self._kept_draws: dict[int, list[list[Draws]]] = {}
        self._last_arrivals: tuple[Array, Arrivals] | None = None
        self._menu_at = lru_cache(maxsize=kept_menus)(self._tabulate_menu)
        self._holding_at = lru_cache(maxsize=_MOST_KEPT_PHASES)(lambda time_of_day: slot_at(time_of_day).holding())

    def _time_for(self, method: str, phase: int) -> float | None:
        """Return the phase's time of day. A method that has never read the time is given that of the first phase."""
        return self._times[phase if method in methods_of(self._model).readers_of_the_time else 0]

    def _tabulate_menu(self, time_of_day: float | None) -> tuple[Array, SparseMatrix]:
        slot = self._slot_at(time_of_day)
        costs, matrices = zip(*(slot.transitions(actions) for actions in slot.menu()), strict=True)
        return np.array(costs), sparse.vstack(matrices, "csr")

    def _arrivals(self, data: Array) -> Arrivals:
        """Return what these atoms of data do to the queue. Consecutive slots mostly share them.

        An age that passes the top of its axis stays there at no extra cost, which can only lower the bound.
        """
        if self._last_arrivals is None or self._last_arrivals[0] is not data:
            self._last_arrivals = data, self._first_slot.arrivals(data, beyond=0.0)
        return self._last_arrivals[1]

    def slot_of(self, phase: int) -> OwnSlot:
        """Return the grid of the phase that has this index."""
        return self._slot_at(self._times[phase])

    def _draws_under(self, phase: Phase, index: int) -> list[list[Draws]]:
        """Return the draws of each move of `phase` by mode, at the time of the phase that has this index."""
        phase = forgiving_rounding(phase)
        slot = self.slot_of(index)
        return [slot.draws(self._arrivals(phase.data), move.harvest, phase.sensing) for move in phase.moves]

    def _draws(self, index: int) -> list[list[Draws]]:
        if index in self._kept_draws:
            return self._kept_draws[index]
        draws = self._draws_under(self.phases[index], index)
        if len(self.phases) <= _MOST_KEPT_PHASES:
            self._kept_draws[index] = draws
        return draws

    def zeros(self) -> Array:
        slot = self._first_slot
        return np.zeros((count_harvest_states(self.phases), slot.modes, len(slot.channel.mixing), *slot.shape[2:]))

    def expect(self, values: Array, phase: int) -> Array:
        after = np.zeros_like(values)
        for move, by_mode in zip(self.phases[phase].moves, self._draws(phase), strict=True):
            for mode, draws in enumerate(by_mode):
                after[move.source, mode] += move.chance * (draws.costs + draws.expect(values[move.target, mode]))
        return after

    def expect_under(self, values: Array, phase: int, instead: Phase) -> Array:
        """Do as `expect` does, with other distributions, whose harvest has a single state."""
        (by_mode,) = self._draws_under(instead, phase)
        after = np.empty_like(values)
        for mode, draws in enumerate(by_mode):
            after[:, mode] = draws.costs + draws.expect(values[:, mode])
        return after

    def decide(self, after: Array, phase: int) -> Array:
        costs, matrix = self._menu_at(self._time_for("act", phase))
        mixing = self._first_slot.channel.mixing
        values = np.empty_like(after)
        for state, tables in enumerate(after):
            by_action = (matrix @ tables.ravel()).reshape(costs.shape)
            by_action += costs
            least = by_action.min(axis=0)
            values[state] = (mixing @ least.reshape(*least.shape[:2], -1)).reshape(tables.shape)
        return np.asarray(values + self._holding_at(self._time_for("cost", phase)))


class RoundingBackup(OwnBackup):
    """A `Backup` for a trace, which can only err downwards in the energy. Its slots must round energies up.

    An energy between two points gets the lower of their values. That is a true lower bound wherever the value does not
    both fall and rise within one cell, however it jumps.
    """

    def expect(self, values: Array, phase: int) -> Array:
        _, data, sensing, (move,) = forgiving_rounding(self.phases[phase])
        slot = self.slot_of(phase)
        arrivals = self._arrivals(data)
        in_an_outage = _lower_neighbour(values)
        if_sensed = arrivals.matrix @ in_an_outage + arrivals.overflow_costs[:, None]
        if not objective_of(self._model).takes_data:  # An outage then moves the state as any other slot does.
            in_an_outage = if_sensed
        in_an_outage = in_an_outage + arrivals.outage_cost

        after = np.zeros_like(values)
        harvests, harvest_chances = move.harvest
        for mode in range(slot.modes):
            for charged, harvest_chance in zip(slot.charged(mode, harvests).T, harvest_chances, strict=True):
                for need, need_chance in sensing.T:
                    is_sensed = charged >= need
                    columns = rounded_up(slot.energies, np.where(is_sensed, charged - need, charged))
                    next_values = if_sensed[:, mode].take(columns, axis=-1)
                    if not is_sensed.all():
                        next_values[..., ~is_sensed] = in_an_outage[:, mode].take(columns[~is_sensed], axis=-1)
                    after[:, mode] += harvest_chance * need_chance * next_values
        return _lower_neighbour(after)


def _lower_neighbour(values: Array) -> Array:
    """Give each point of the energy the lower of its own value and that of the point below it."""
    lowered = values.copy()
    np.minimum(values[..., 1:], values[..., :-1], out=lowered[..., 1:])
    return lowered
