"""Trying smaller policies in the place of one node's, on the tuning streams and the training period.

Nothing here meets the random numbers or the weeks on which the exported policy is scored.
"""

from collections.abc import Sequence

import numpy as np

from eh_gym.physics import Array
from eh_gym.simulator import ENERGY, Observations, rows_by_group

from ...policies import Policy
from ...rollouts import Protocol, add_up, tuning_costs

# These are the sizes of the run in which candidates are compared, and of the run in which observations are sampled.
_COMPARING = {"replications": 64, "slots": 6000, "warmup": 1000}
_SAMPLING = {"replications": 128, "slots": 2000, "warmup": 0}
_TYPICAL_RUNS = 10  # A search makes about this many runs.

_SAMPLE_SIZE = 60_000  # A sample has about this many observations.
_SPREAD_OF_ERRORS = 0.5  # This is the standard deviation of the log of the factor by which a sampled node errs.


class _OneGroupReplaced(Policy):
    """A network's policy, in which the nodes of one group act by a policy of their own."""

    def __init__(self, original: Policy, group: int, replacement: Policy) -> None:
        super().__init__(original.scenario)
        self._original = original
        self._group = group
        self._replacement = replacement

    def energy(self, observations: Array) -> Array:
        rows = rows_by_group(self.scenario.groups, len(observations))[self._group]
        actions = self._original.energy(observations)
        actions[rows] = self._replacement.energy(observations[rows])
        return actions


class Trials:
    """Runs of candidates for the nodes of one `group`. Any other group keeps the `original` policy.

    A lone node, or a network of like nodes, has only the group 0.
    """

    def __init__(self, original: Policy, group: int) -> None:
        self.original = original
        self._scenario = original.scenario
        self._group = group
        self._comparing = Protocol.short(self._scenario, seed=0, **_COMPARING)

    def warn_of_cost(self) -> None:
        """Warn if a trace's short slots make the search slow."""
        self._comparing.warn_of_cost(self._scenario, "the search for a smaller policy", _TYPICAL_RUNS)

    def in_place(self, candidate: Policy) -> Policy:
        """Return the policy of the whole scenario, in which the group acts by `candidate`."""
        if not self._scenario.model.groups:
            return candidate
        return _OneGroupReplaced(self.original, self._group, candidate)

    def costs(self, candidates: Sequence[Policy]) -> Array:
        """Return the mean cost of each candidate. All candidates of all calls meet the same random numbers.

        On a trace these are cautious costs, so that a smaller policy does not give up the original's margin of energy.
        """
        policies = {f"candidate {number}": self.in_place(policy) for number, policy in enumerate(candidates)}
        return tuning_costs(self._scenario, self._comparing, policies, len(policies))

    def examples(self, driver: Policy, random: np.random.Generator) -> tuple[Array, Array]:
        """Return a sample of what the group observes under `driver`, and the actions that the original takes there.

        `driver` is a policy of the whole scenario. Each node multiplies its energies by a random factor of its own,
        so the sample also covers the longer queues and the emptier batteries to which mistakes lead.
        Both arrays have a row for each example. The actions have a column for the energy, and one for any bid.
        """
        protocol = Protocol.short(self._scenario, seed=int(random.integers(2**31)), **_SAMPLING)
        simulator = protocol.tuning_simulator(self._scenario)
        factors = random.lognormal(0.0, _SPREAD_OF_ERRORS, simulator.size)
        rows = rows_by_group(self._scenario.groups, simulator.size)[self._group]
        chance_of_keeping = _SAMPLE_SIZE / (protocol.length * len(rows))
        kept_observations = []
        kept_actions = []

        def act(observations: Observations) -> Array:
            if random.random() < chance_of_keeping:
                kept_observations.append(observations[rows])
                kept_actions.append(self.original.predict(observations)[0][rows])
            actions: Array = driver.predict(observations)[0].astype(np.float64)
            actions[:, ENERGY] *= factors
            return actions.ravel()

        add_up(simulator, self._scenario.model, act, protocol.warmup, protocol.slots)
        return np.concatenate(kept_observations, dtype=np.float64), np.concatenate(kept_actions, dtype=np.float64)
