"""The post-decision learner, which keeps one small table of the values that follow a decision.

`optimum/_post_decision.py` has the update. It needs no exploration, since each slot's draws update every entry.

Without a clock, the draws of a few slots make one update, with a step that shrinks as the updates add up.

With a clock there is a table for each hour, and the step stays the same, so that the tables follow the seasons. Each
midnight the last days are replayed backwards, from their last slot to their first. So a night's need for energy reaches
the afternoon before it in a single pass. On the way back, the values of a slot are a blend of its hour's table and of
the target from the weather that really followed. The table alone would forget that dull hours come in spells.

The grid must suit amounts that are not known at first. So whenever the log has doubled, the node is fitted again, the
grid is laid out anew, and the table is learned again from the log. That fit also gives the distribution of the gain.
"""

import math

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.physics import Array

from ..learners import Log, with_independent_draws
from ..optimum import Move, Phase, PostDecisionValues
from ..policies import TIME_COLUMN, Policy, phases_of_day
from ._experience import Experience, MakeEnv, act_and_learn, grown
from ._known_node import KnownNode
from ._settings import PostDecision

_FIRST_SLOTS = 16  # A node without a clock first learns after this many slots.
_GRID_GROWTH = 2.0  # The grid is laid out anew when the log has grown by this factor.
_POLICY_GROWTH = 1.05  # Without a clock, the policy is read from the table when the log has grown by this factor.
_FEWEST_UPDATES = 200  # A new table gets at least this many updates, if need be from several passes over the log.
_MOST_PHASES = 24
_NIGHTS_OF_A_NEW_TABLE = 3  # With a clock, a new table gets this many replays.
_FITTED_ATOMS = 16  # This many values of a fitted distribution stand in for a draw that an outage has hidden.


def live(make_env: MakeEnv, *, node: KnownNode, seed: int, **settings: object) -> None:
    method = _NightlyReplay if node.slots_per_day and node.slots_per_day >= 2 else _ShrinkingSteps
    act_and_learn(make_env, node, seed, method(node, PostDecision.model_validate(settings), seed))


class _Table:
    """The values on one grid, and the fitted node for which that grid was laid out."""

    def __init__(self, scenario: Scenario, fitted: Scenario, phase_count: int) -> None:
        self.scenario = scenario
        self.values = PostDecisionValues(fitted, phase_count)
        self.updates = 0
        self._fitted_data = np.array(fitted.model.data.atoms(_FITTED_ATOMS))
        self._fitted_sensing = np.array(fitted.model.sensing.atoms(_FITTED_ATOMS))
        self._has_data = fitted.data is not None

    def draws_of(self, log: Log, slots: slice) -> Phase:
        """Return the draws of these slots as distributions. An outage hides the data and the sensing energy."""
        data = self._fitted_data
        sensing = self._fitted_sensing
        if not np.isnan(log.sensing[slots]).any():
            sensing = _equally_likely(log.sensing[slots])
            if self._has_data:
                data = _equally_likely(log.arrived[slots])
        return Phase(1, data, sensing, [Move(0, 0, 1.0, _equally_likely(log.harvested[slots]))])


def _equally_likely(amounts: Array) -> Array:
    """Return atoms, which are a row of values above a row of their probabilities."""
    atoms = np.full((2, amounts.size), 1 / amounts.size)
    atoms[0] = amounts.ravel()
    return atoms


class _Learning:
    """What the two schedules share: keeping a table whose grid suits what has been seen."""

    def __init__(self, settings: PostDecision, seed: int, phase_count: int, first_due: int) -> None:
        self.due = first_due
        self._settings = settings
        self._seed = seed
        self._phase_count = phase_count
        self._table: _Table | None = None
        self._new_grid_due = 0

    def _current_table(self, experience: Experience) -> _Table | None:
        """Return the table, which is a new one if that is due. It is None until a node can be fitted to the log."""
        if experience.slots < self._new_grid_due:
            return self._table
        try:
            scenario = experience.placeholder_scenario()
            fitted = with_independent_draws(scenario, experience.log(scenario), self._seed)
        except InputError:  # The log shows too little so far.
            return self._table
        self._table = _Table(scenario, fitted, self._phase_count)
        self._new_grid_due = grown(experience.slots, _GRID_GROWTH)
        return self._table


class _ShrinkingSteps(_Learning):
    def __init__(self, node: KnownNode, settings: PostDecision, seed: int) -> None:
        super().__init__(settings, seed, phase_count=1, first_due=max(_FIRST_SLOTS, settings.batch))
        self._slots_learned = 0

    def learn(self, experience: Experience) -> Policy | None:
        batch = self._settings.batch
        self.due = max(grown(experience.slots, _POLICY_GROWTH), experience.slots + batch)
        table = self._current_table(experience)
        if table is None:
            return None

        is_new = table.updates == 0
        if is_new:
            self._slots_learned = 0
        log = experience.log(table.scenario, self._slots_learned)
        batches = len(log.harvested) // batch
        self._slots_learned += batches * batch
        values = table.values
        for number in range(max(batches, _FEWEST_UPDATES) if is_new else batches):
            first = number % batches * batch
            step = 1 / (1 + table.updates / self._settings.halving)
            next_values = values.at_start(values.after[0], phase=0)
            values.update(0, table.draws_of(log, slice(first, first + batch)), next_values, step)
            table.updates += 1
        return values.policy(table.scenario)


class _NightlyReplay(_Learning):
    def __init__(self, node: KnownNode, settings: PostDecision, seed: int) -> None:
        assert node.slots_per_day
        self._slots_per_day = node.slots_per_day
        phase_count = min(int(node.slots_per_day), _MOST_PHASES)
        super().__init__(settings, seed, phase_count, first_due=math.ceil(node.slots_per_day))

    def learn(self, experience: Experience) -> Policy | None:
        now = experience.observations[experience.slots, None].astype(np.float64)
        slots_to_midnight = (1 - float(now[0, TIME_COLUMN])) * self._slots_per_day
        self.due = experience.slots + max(round(slots_to_midnight), 1)
        table = self._current_table(experience)
        if table is None:
            return None

        replayed_slots = round(self._settings.days * self._slots_per_day)
        log = experience.log(table.scenario, first_slot=max(experience.slots - replayed_slots, 0))
        (next_phase,) = phases_of_day(now, self._phase_count)
        nights = _NIGHTS_OF_A_NEW_TABLE if table.updates == 0 else 1
        for _ in range(nights):
            self._replay_backwards(table, log, int(next_phase))
        return table.values.policy(table.scenario)

    def _replay_backwards(self, table: _Table, log: Log, next_phase: int) -> None:
        """Update the tables with each slot of the log. `next_phase` is that of the slot after its last."""
        values = table.values
        # `step` and `hindsight` are given for an hour's slots together, so they are converted to those of one slot.
        slots_per_phase = self._slots_per_day / self._phase_count
        step = self._settings.step / slots_per_phase
        hindsight = self._settings.hindsight ** (1 / slots_per_phase)
        phases = phases_of_day(log.observations[:, 0], self._phase_count).tolist()

        next_values = values.at_start(values.after[next_phase], next_phase)
        for slot in reversed(range(len(phases))):
            phase = phases[slot]
            target = values.update(phase, table.draws_of(log, slice(slot, slot + 1)), next_values, step)
            blend = hindsight * target + (1 - hindsight) * values.after[phase]
            next_values = values.at_start(blend, phase)
            table.updates += 1
