"""A trained policy as plain arrays. It needs neither torch nor pickle."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import Choices, Scaling

from ._base import Policy

FORMAT_VERSION = 2  # which adds networks that choose; the others are still written as version 1
Weights = NDArray[np.float32]


class NetworkPolicy(Policy):
    """A perceptron. A learner that returns one has its policy stored as plain arrays, and can export it to C.

    `layers` are pairs for `x @ weight + bias`, with `activation`, "tanh" or "relu", between them; the last has one
    output, or one for each action of the discrete id, of which the highest is chosen.
    Under priority access it has two, the energy's and the bid's.
    If `scaled` it maps the scaled id's observation to that id's action, and otherwise the physical id's.
    `squashed` ends it with a tanh. With `by_chance`, a node that collides draws its choice from the outputs' softmax,
    by its coin.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        layers: Sequence[tuple[ArrayLike, ArrayLike]],
        activation: str = "tanh",
        squashed: bool = False,
        scaled: bool = True,
        by_chance: bool = False,
    ) -> None:
        super().__init__(scenario)
        self.layers = [(np.array(weight, np.float32), np.array(bias, np.float32)) for weight, bias in layers]
        self.activation, self.squashed, self.scaled = activation, squashed, scaled
        self.scaling = Scaling(self.scenario.model)
        if activation not in ("tanh", "relu"):
            raise InputError(unknown("activation", activation, ("tanh", "relu")))
        shapes = [(weight.shape, bias.shape) for weight, bias in self.layers]
        widths = [self.scaling.width if scaled else self._width, *(bias.size for _, bias in self.layers)]
        if not shapes or shapes != [(pair, pair[1:]) for pair in itertools.pairwise(widths)]:
            raise InputError(
                f"layers: should lead from {widths[0]} inputs to the outputs, but their shapes are {shapes}"
            )
        if (bids := self.scenario.model.bids) and widths[-1] != 2:
            raise InputError(f"layers: under priority access they end in an energy and a bid, not {widths[-1]} outputs")
        if (chooses := widths[-1] > 1 and not bids) and not scaled:
            raise InputError("layers: a network with several outputs chooses on the scaled observation")
        self.choices = Choices(self.scenario.model, widths[-1]) if chooses else None
        if by_chance and not (chooses and self.scenario.model.collides):
            raise InputError("by_chance: needs several outputs, and collision access, which gives a node its coin")
        self.by_chance = by_chance

    def output(self, values: Weights) -> Array:
        features = values
        for weight, bias in self.layers[:-1]:
            values = values @ weight
            values += bias
            values = np.tanh(values, out=values) if self.activation == "tanh" else np.maximum(values, 0, out=values)
        weight, bias = self.layers[-1]
        if self.by_chance:
            logits = values @ weight + bias
            totals = np.exp(logits - logits.max(axis=1, keepdims=True)).cumsum(axis=1)
            return np.asarray((totals[:, :-1] < totals[:, -1:] * (features[:, -1:] + 1) / 2).sum(axis=1))
        if self.choices:
            return np.asarray((values @ weight + bias).argmax(axis=1))
        last = (values @ weight + bias).astype(np.float64)
        last = last if len(bias) > 1 else last[:, 0]
        return np.tanh(last) if self.squashed else last

    def energy(self, observations: Array) -> Array:
        if not self.scaled:
            return self.output(observations.astype(np.float32))
        return (self.choices or self.scaling).energies(self.output(self.scaling.features(observations)), observations)

    def arrays(self) -> dict[str, NDArray[np.generic]]:
        facts = {"activation": self.activation, "squashed": self.squashed, "scaled": self.scaled}
        facts |= {"by_chance": True} if self.by_chance else {}
        arrays = {
            key: np.array(value)
            for key, value in (facts | {"format_version": FORMAT_VERSION if self.choices else 1}).items()
        }
        for i, (weight, bias) in enumerate(self.layers):
            arrays |= {f"weight_{i}": weight, f"bias_{i}": bias}
        return arrays

    @classmethod
    def from_arrays(cls, saved: Mapping[str, Any], scenario: Scenario) -> "NetworkPolicy":
        """Raises `ValueError` or `LookupError` if the arrays are not a network for this scenario."""
        count = sum(key.startswith("weight_") for key in saved)
        layers = [(saved[f"weight_{i}"], saved[f"bias_{i}"]) for i in range(count)]
        if not all(np.isfinite(part).all() for layer in layers for part in layer):
            raise ValueError("its weights are not all finite")
        return cls(
            scenario,
            layers,
            str(saved["activation"]),
            bool(saved["squashed"]),
            bool(saved["scaled"]),
            "by_chance" in saved,
        )
