"""A table of the values after a decision, which a learner moves towards what each slot's random draws suggest.

Write W for that table, by queue and stored energy, and V for the values at the start of the next slot:

    V = the holding cost, plus the least W that any action leads to (eq. 10)
    W ← (1 − step) W + step × (the cost of the draws + V where the draws lead)

The data, the harvest and the sensing energy do not depend on the action. So the draws of one slot say what would have
followed every entry of the table, and all entries are updated at once. These are the two halves of backward induction,
with the draws that really came in place of their distributions.

A node with a clock has one table for each phase of the day.
"""

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array

from ..policies import OwnTablePolicy, Policy, Situations, TabulatedPolicy
from ._planning import with_a_limited_battery
from ._solution import tables_for
from .grids import Move, Phase
from .induction import QUICK, InterpolatingBackup, daily_backup
from .own import OwnBackup, own_daily_backup, own_tables_from_values


class PostDecisionValues:
    """The tables of `phase_count` phases, which start at 0.

    `fitted` is the node as the learner believes it to be. It gives the physics and the channel, and its other
    distributions only size the grid.
    """

    def __init__(self, fitted: Scenario, phase_count: int) -> None:
        self._model = fitted.model if fitted.dynamics else with_a_limited_battery(fitted).model
        nothing = np.array([[0.0], [1.0]])
        phases = [Phase(1, nothing, nothing, [Move(0, 0, 1.0, nothing)])] * phase_count  # Their draws are never used.
        self._backup: InterpolatingBackup | OwnBackup
        if fitted.dynamics:
            self._backup = own_daily_backup(self._model, phases, QUICK)
        else:
            self._backup = daily_backup(self._model, phases, QUICK)
        self.after = np.zeros((phase_count, *self._backup.zeros().shape))  # This is W, by phase.

    def at_start(self, after: Array, phase: int) -> Array:
        """Return the values V at the start of a slot of the phase, given the values W `after` its decision."""
        return self._backup.decide(after, phase)

    def update(self, phase: int, draws: Phase, next_values: Array, step: float) -> Array:
        """Move the phase's table by the share `step` towards its target, and return that target.

        The target is the table that would be right if slots had these `draws`, and were followed by `next_values`.
        """
        target = self._backup.expect_under(next_values, phase, draws)
        target -= target.min()  # Only differences between values count, and this stops all of them from growing.
        self.after[phase] += step * (target - self.after[phase])
        return target

    def policy(self, scenario: Scenario) -> Policy:
        """Return the policy that is best against the tables as they are now, for the observations of `scenario`."""
        backup = self._backup
        phase_count = len(self.after)
        by_time_of_day = Situations(weights=np.zeros((phase_count, 1)), edges=np.zeros((phase_count, 0)))
        values = self.after[:, 0].copy()  # The harvest has only one state.
        if isinstance(backup, OwnBackup):
            return OwnTablePolicy(scenario, own_tables_from_values(backup, values, by_time_of_day))
        energies = backup.energies_in(0)
        tables = tables_for(self._model, "values", values, backup.queues, energies, backup.channel, by_time_of_day)
        return TabulatedPolicy(scenario, tables)
