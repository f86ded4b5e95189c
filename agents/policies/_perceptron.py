"""A trained policy as plain arrays. It needs neither torch nor pickle."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import Choices, Scales, Scaling

from ._base import Policy, PolicyWarning

# A network is written in the lowest version of the format whose readers make it act rightly.
_PLAIN_VERSION = 1
_CHOICES_VERSION = 2
# Readers of earlier versions clip the bid of a scaled network, and not that of a physical one. They also give every
# group the levels, the scaled actions and the hidden gain of the scenario's node.
_BIDS_AND_GROUPS_VERSION = 4
Weights = NDArray[np.float32]


def last_layer(layers: Sequence[tuple[Weights, Weights]], activation: str, values: Weights) -> Weights:
    """A perceptron's outputs, before any tanh or choice."""
    for weight, bias in layers[:-1]:
        values = values @ weight
        values += bias
        values = np.tanh(values, out=values) if activation == "tanh" else np.maximum(values, 0, out=values)
    weight, bias = layers[-1]
    return values @ weight + bias


class NetworkPolicy(Policy):
    """A perceptron. A learner that returns one has its policy stored as plain arrays, and can export it to C.

    `layers` are pairs for `x @ weight + bias`, with `activation`, "tanh" or "relu", between them; the last has one
    output, or one for each action of the discrete id, of which the highest is chosen.
    Under priority access it has two, the energy's and the bid's.
    If `scaled` it maps the scaled id's observation to that id's action, and otherwise the physical id's.
    `squashed` ends it with a tanh. With `by_chance`, a node that collides draws its choice from the outputs' softmax,
    by its coin. With `clip_bids`, bids are clipped to the id's action space, as SB3 clips them in training.
    """

    clip_bids = False  # for an instance of a subclass that an earlier release pickled

    def __init__(
        self,
        scenario: ScenarioLike,
        layers: Sequence[tuple[ArrayLike, ArrayLike]],
        activation: str = "tanh",
        squashed: bool = False,
        scaled: bool = True,
        by_chance: bool = False,
        clip_bids: bool = False,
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
        self.clip_bids = clip_bids

    def output(self, values: Weights) -> Array:
        outputs = last_layer(self.layers, self.activation, values)
        if self.by_chance:
            totals = np.exp(outputs - outputs.max(axis=1, keepdims=True)).cumsum(axis=1)
            return np.asarray((totals[:, :-1] < totals[:, -1:] * (values[:, -1:] + 1) / 2).sum(axis=1))
        if self.choices:
            return np.asarray(outputs.argmax(axis=1))
        last = outputs.astype(np.float64)
        last = np.tanh(last) if self.squashed else last
        if last.shape[1] == 1:
            return last[:, 0]
        if self.clip_bids:
            last[:, 1] = last[:, 1].clip(-1, 1) if self.scaled else np.maximum(last[:, 1], 0)
        return last

    def energy(self, observations: Array) -> Array:
        if not self.scaled:
            return self.output(observations.astype(np.float32))
        actions = self.output(self.scaling.features(observations))
        if self.choices:
            return self.choices.energies(actions, observations)
        return self.scaling.energies(actions, observations)

    def _tells_groups_apart(self) -> bool:
        """Whether it would act differently if all groups had the levels and the hidden gain of the scenario's node."""
        model = self.scenario.model
        groups = [group for _, group in model.groups]
        if model.hidden and not np.allclose([group.mean_gain for group in groups], model.mean_gain, atol=0):
            return True
        if self.choices and self.choices.physical:
            return any(group.has_levels and not np.array_equal(group.levels, model.levels) for group in groups)
        return bool(self.scaled and groups and self.scaling.scales != Scales.of(replace(model, groups=())))

    def arrays(self) -> dict[str, NDArray[np.generic]]:
        facts = {"activation": self.activation, "squashed": self.squashed, "scaled": self.scaled}
        facts |= {"by_chance": True} if self.by_chance else {}
        version = _CHOICES_VERSION if self.choices else _PLAIN_VERSION
        clipping_matters = self.scenario.model.bids and not (self.scaled and self.squashed)
        if clipping_matters and self.clip_bids != self.scaled:
            facts["clip_bids"] = self.clip_bids
            version = _BIDS_AND_GROUPS_VERSION
        if self._tells_groups_apart():
            version = _BIDS_AND_GROUPS_VERSION
        arrays = {key: np.array(value) for key, value in (facts | {"format_version": version}).items()}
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
        policy = cls(
            scenario,
            layers,
            str(saved["activation"]),
            bool(saved["squashed"]),
            bool(saved["scaled"]),
            "by_chance" in saved,
            bool(saved["clip_bids" if "clip_bids" in saved else "scaled"]),
        )
        if saved["format_version"] < _BIDS_AND_GROUPS_VERSION and policy._tells_groups_apart():
            warnings.warn(
                "this policy was trained by a release in which all groups had the actions and the hidden gain of the "
                "scenario's node. Each group now has its own, so the policy does not act as it did; train it again",
                PolicyWarning,
                stacklevel=1,
            )
        return policy
