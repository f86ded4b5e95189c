"""The rule that waits for a batch, which is how the firmware of many real nodes saves energy.

The notation is that of `_controllers`. While the rule is tuned, each of its constants is an array, with an entry for
each row of the observations.
"""

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import LEEWAY, Array, energies_to_try, has_few_energies

from ._base import GAIN_COLUMN, QUEUE_COLUMN, STORED_COLUMN, Policy, UnsuitedError
from ._controllers import full_battery
from ._support import NEEDS_A_QUEUE, Support


class Batch(Policy):
    """Wait until one transmission can carry `threshold` bits, and then send as many as possible.

    The default threshold is what the most efficient transmission carries at the mean gain. The other two constants are
    shares of the battery. The radio may use only the energy above `reserve`, which leaves the rest to the sensor. While
    the battery holds more than `surplus`, there is no need to save energy, so the rule sends without waiting.
    A `surplus` of 1 or more turns that off.
    """

    _SUPPORT = Support.refusing("batch", NEEDS_A_QUEUE)

    def __init__(
        self, scenario: Scenario, *, threshold: float | None = None, reserve: float = 0.0, surplus: float = 1.0
    ) -> None:
        super().__init__(scenario)
        self._SUPPORT.check(scenario)
        model = scenario.model
        if not has_few_energies(model):
            raise UnsuitedError(
                "radio.levels: this rule needs transmissions of a few sizes, from power levels or a rate with steps; "
                "for a radio with circuit energy alone, try burst"
            )
        self.threshold = efficient_batch(model) if threshold is None else threshold
        self.reserve = reserve
        self.surplus = surplus
        self._battery = full_battery(scenario)
        self._check_that_it_can_send()

    def _check_that_it_can_send(self) -> None:
        """Raise `UnsuitedError` if the constants would keep the radio silent for ever."""
        model = self.scenario.model
        if np.all(self.reserve * self._battery >= model.battery):
            raise UnsuitedError("batch: reserve is a share of the battery, so it must be below 1, such as 0.2 for 20%")
        best_gain = model.mean_gain if model.hidden else model.best_gain
        most_bits = min(float(model.rate(best_gain * model.max_spend)), model.data_buffer)
        if np.all((self.threshold > most_bits * LEEWAY) & (self.surplus >= 1)):
            raise UnsuitedError(
                f"batch: threshold is never reached, since a transmission carries at most {most_bits:g}"
            )

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        queue = observations[:, QUEUE_COLUMN]
        gain = observations[:, GAIN_COLUMN]
        stored = observations[:, STORED_COLUMN]
        spare = np.maximum(stored - self.reserve * self._battery, 0)

        # `energy_drawn` lowers the request to what the spare energy, the peak and the radio's levels allow.
        drawn = model.energy_drawn(spare, model.emptying_energy(queue, gain))
        affordable = np.maximum(drawn - model.circuit_energy, 0)
        bits = np.minimum(model.rate(gain * affordable), queue)

        least_energy = np.minimum(model.emptying_energy(bits, gain), affordable)
        has_a_batch = bits * LEEWAY >= self.threshold
        has_a_surplus = (self.surplus < 1) & (stored > self.surplus * self._battery * LEEWAY)
        return np.where(has_a_batch | has_a_surplus, least_energy, 0.0)


def efficient_batch(model: Model) -> float:
    """Return the bits of the transmission that carries the most for each unit of energy, at the mean gain."""
    energies, bits = _transmissions(model)
    if not bits.any():  # Only a better gain lets anything through, so a slot's typical data stands in.
        return model.units.queue
    return float(bits[np.argmax(bits / (energies + model.circuit_energy))])


def largest_batch(model: Model) -> float:
    """Return the most bits that the node can hold and send at once at the mean gain, or else `efficient_batch`."""
    _, bits = _transmissions(model)
    return float(bits.max(initial=efficient_batch(model)))


def _transmissions(model: Model) -> tuple[Array, Array]:
    """Return the energies that are worth trying at the mean gain, and the bits of a full buffer that each sends."""
    (energies,) = energies_to_try(model, np.array([model.mean_gain]), model.budget)
    return energies, np.minimum(model.rate(model.mean_gain * energies), model.data_buffer)
