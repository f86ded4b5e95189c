"""The terms of `physics.slot_cost`, in the form in which the solvers tabulate them.

A solver has one table of values V at the start of a slot, and one of values W after the decision. Both are
indexed by the stored energy and by the source's state, which is a queue's length or an age. Each term of the cost is
charged where a table can hold it:

- The state's own cost is in V. It may be any function of the state.
- The expected costs of lost data, and of slots in which the sensor has no energy, are in W.
- The energy drawn is what was stored less what is kept. So V is charged the price of all that is stored, and W is
  refunded the price of what is kept.
- The reward for the bits delivered is in W, and needs endless data. Such a node starts each slot at the top of the
  queue's axis, so its place on that axis after the decision tells how many bits it sent.
- The price of a transmission is charged when the decision is made.

Stored policies and exported headers rely on this, since they choose the action that leads to the least W.
A cost that cannot be split in this way is refused.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from eh_gym import Model
from eh_gym.physics import Array, objective_of, slot_cost

from ...policies import UnsuitedError, has_endless_data

_TEST_BITS = np.append(0.0, np.geomspace(1e-3, 1e6, 10))  # The form of the cost is tested at these amounts of data,
_TEST_STATES = np.array([0.0, 0.3, 1.0, 4.0, 20.0])  # and at these multiples of the typical state.
_TOLERANCE = 1e-9  # This relative difference from a linear term is put down to rounding.
_GRADIENT_STEP = 1 / 16  # The gradient of the state's cost is measured over this share of the state.


class Costs:
    """The cost of a slot, term by term. Get one from `costs_of`, which checks the objective's terms."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._constant = float(slot_cost(model))  # Only `of_states` includes this, so that it is counted once.
        self.of_a_transmission = float(self.of(transmitted=1.0))

    def of(self, **amounts: ArrayLike) -> Array:
        """Return what these arguments of `slot_cost` add to the cost. The result has their broadcast shape."""
        added = np.zeros(np.broadcast(*amounts.values()).shape)
        added += slot_cost(self._model, **amounts) - self._constant
        return added

    def of_states(self, states: ArrayLike) -> Array:
        """Return the cost of a slot in which nothing happens, for each of these states."""
        return self.of(queue=states) + self._constant

    def of_waiting(self, state: float, slots: float) -> float:
        """Return what it costs to have one unit more than `state`, which is positive, for this many slots."""
        higher = state * (1 + _GRADIENT_STEP)
        gradient = (self.of_states(higher) - self.of_states(state)) / (higher - state)
        return float(gradient * slots)

    def holding(self, states: Array, energies: Array) -> Array:
        """Return the cost that V is charged at the start of a slot, by state and stored energy."""
        return np.add.outer(self.of_states(states), self.of(drawn=energies))

    @property
    def is_the_queue(self) -> bool:
        """Whether every slot costs just the length of the queue, so that the mean cost is the mean queue."""
        model = self._model
        if not objective_of(model).takes_data or model.lossy or self.of(drawn=1.0, transmitted=1.0):
            return False
        states = _TEST_STATES * model.units.queue
        return objective_of(model).is_linear and np.array_equal(self.of_states(states), states)


def _adds_up(model: Model, costs: Costs) -> bool:
    """Whether the cost is a function of the state, plus multiples of the bits sent and of the bits lost."""
    states, sent, lost = np.meshgrid(_TEST_STATES * model.units.queue, _TEST_BITS, _TEST_BITS)
    terms = np.array([costs.of_states(states), costs.of(sent=1.0) * sent, costs.of(lost=1.0) * lost])
    differences = slot_cost(model, queue=states, sent=sent, lost=lost) - terms.sum(axis=0)
    return bool((np.abs(differences) <= _TOLERANCE * np.abs(terms).sum(axis=0)).all())


@lru_cache(maxsize=8)
def costs_of(model: Model) -> Costs:
    """Return the node's costs. Raise `UnsuitedError` if the solvers' tables cannot hold them."""
    costs = Costs(model)
    if not _adds_up(model, costs):
        raise UnsuitedError(
            "objective.kind: the solver needs a cost that is linear in the bits sent and in the bits lost"
        )
    if costs.of(sent=1.0) and not has_endless_data(model):
        raise UnsuitedError("objective.kind: the solver covers a reward for the bits sent only if the data is endless")
    return costs
