"""A trained policy as plain arrays. Every learner ends in one, and it needs neither torch nor pickle."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eh_gym import Scenario
from eh_gym.physics import Array
from eh_gym.simulator import Scaling

from ._base import Policy

FORMAT_VERSION = 1
Weights = NDArray[np.float32]


class NetworkPolicy(Policy):
    """A perceptron: `x @ weight + bias` for each layer, with `activation` between them.

    If `scaled` it maps the scaled id's observation to that id's action, and otherwise the physical id's.
    `squashed` ends it with a tanh.
    """

    def __init__(
        self,
        scenario: Scenario,
        layers: list[tuple[Weights, Weights]],
        activation: str,
        squashed: bool = False,
        scaled: bool = True,
    ) -> None:
        super().__init__(scenario)
        self.layers, self.activation, self.squashed, self.scaled = layers, activation, squashed, scaled
        self.scaling = Scaling(scenario.model)

    def output(self, values: Weights) -> Array:
        for weight, bias in self.layers[:-1]:
            values = values @ weight
            values += bias
            values = np.tanh(values, out=values) if self.activation == "tanh" else np.maximum(values, 0, out=values)
        weight, bias = self.layers[-1]
        last = (values @ weight + bias).astype(np.float64)[:, 0]
        return np.tanh(last) if self.squashed else last

    def energy(self, observations: Array) -> Array:
        if not self.scaled:
            return self.output(observations.astype(np.float32))
        return self.scaling.energies(self.output(self.scaling.features(observations)), observations)

    def arrays(self) -> dict[str, NDArray[np.generic]]:
        facts = {"activation": self.activation, "squashed": self.squashed, "scaled": self.scaled}
        arrays = {key: np.array(value) for key, value in (facts | {"format_version": FORMAT_VERSION}).items()}
        for i, (weight, bias) in enumerate(self.layers):
            arrays |= {f"weight_{i}": weight, f"bias_{i}": bias}
        return arrays

    @classmethod
    def from_arrays(cls, saved: Mapping[str, Any], scenario: Scenario) -> "NetworkPolicy":
        """Raises `ValueError` or `LookupError` if the arrays are not a network for this scenario."""
        if saved["format_version"] > FORMAT_VERSION:
            raise ValueError("a newer eh-gym wrote it")
        count = sum(key.startswith("weight_") for key in saved)
        layers = [(saved[f"weight_{i}"], saved[f"bias_{i}"]) for i in range(count)]
        if (activation := str(saved["activation"])) not in ("tanh", "relu"):
            raise ValueError(f"unknown activation {activation!r}")
        if not all(part.dtype == np.float32 and np.isfinite(part).all() for layer in layers for part in layer):
            raise ValueError("its weights are not all finite float32")
        policy = cls(scenario, layers, activation, bool(saved["squashed"]), bool(saved["scaled"]))
        policy.energy(np.ones((1, policy._width)))  # fails if the shapes do not fit
        return policy
