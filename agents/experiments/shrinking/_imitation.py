"""Fitting a small perceptron to the actions of another policy, by DAgger (Ross, Gordon and Bagnell, 2011).

The first examples come from states that the original policy visits. Each later round adds states that the perceptron
itself visits, with the original's actions there, so that it learns to recover from its own mistakes.
"""

from collections.abc import Callable

import numpy as np
import torch

from eh_gym.physics import Array
from eh_gym.simulator import BID, ENERGY, Choices, Scaling

from ...policies import NetworkPolicy
from ._trials import Trials

_ROUNDS = 3
_STEPS_PER_ROUND = 2500
_BATCH_SIZE = 256
_LEARNING_RATE = 0.01
_BISECTIONS = 20
_SAME_ENERGY = 1e-4  # Two energies count as the same if they differ by less than this share.
_SMALL_ERROR = 0.05  # The loss is quadratic in errors up to this size, and linear in larger ones.

Layers = list[tuple[torch.Tensor, torch.Tensor]]  # Each is a weight and a bias, as in `NetworkPolicy`.
# A loss takes the outputs for some examples, and the numbers of those examples.
Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


def imitations(blank: NetworkPolicy, trials: Trials) -> list[NetworkPolicy]:
    """Fit a perceptron with the layers' sizes of `blank` to the original policy, and return it after each round."""
    random = np.random.default_rng(0)
    layers = _initial_layers(blank, random)
    observations, actions = trials.examples(trials.original, random)
    bid_unit = _bid_unit(actions)
    fitted: list[NetworkPolicy] = []
    for _ in range(_ROUNDS):
        if fitted:
            more_observations, more_actions = trials.examples(trials.in_place(fitted[-1]), random)
            observations = np.concatenate([observations, more_observations])
            actions = np.concatenate([actions, more_actions])
        if blank.choices:
            loss = _choice_loss(blank.choices, observations, actions[:, ENERGY])
        else:
            loss = _action_loss(blank.scaling, observations, actions, bid_unit)
        _descend(layers, torch.from_numpy(blank.scaling.features(observations)), loss, random)
        fitted.append(_as_policy(layers, blank, bid_unit))
    return fitted


def _initial_layers(blank: NetworkPolicy, random: np.random.Generator) -> Layers:
    layers = []
    for weight, bias in blank.layers:
        initial = random.normal(0.0, len(weight) ** -0.5, weight.shape).astype(np.float32)
        layers.append((torch.tensor(initial, requires_grad=True), torch.zeros(bias.shape, requires_grad=True)))
    return layers


def _bid_unit(actions: Array) -> float:
    """Return the unit in which bids are fitted, which is their mean magnitude. Without any bids it is 1."""
    bids = actions[:, BID:]
    return float(np.abs(bids).mean()) if bids.any() else 1.0


def _descend(layers: Layers, features: torch.Tensor, loss: Loss, random: np.random.Generator) -> None:
    """Lower the loss by Adam, with a learning rate that falls to 0."""
    optimiser = torch.optim.Adam([array for layer in layers for array in layer], _LEARNING_RATE, fused=True)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _STEPS_PER_ROUND)
    for _ in range(_STEPS_PER_ROUND):
        rows = torch.from_numpy(random.integers(len(features), size=_BATCH_SIZE))
        values = features[rows]
        for weight, bias in layers[:-1]:
            values = torch.tanh(values @ weight + bias)
        weight, bias = layers[-1]
        optimiser.zero_grad()
        loss(values @ weight + bias, rows).backward()
        optimiser.step()
        schedule.step()


def _as_policy(layers: Layers, blank: NetworkPolicy, bid_unit: float) -> NetworkPolicy:
    arrays = [(weight.detach().numpy().copy(), bias.detach().numpy().copy()) for weight, bias in layers]
    if blank.scenario.model.bids:
        weight, bias = arrays[-1]
        weight[:, BID] *= bid_unit
        bias[BID] = bias[BID] * bid_unit - 1  # A scaled bid is 1 less than the physical one.
    return NetworkPolicy(blank.scenario, arrays)


def _choice_loss(choices: Choices, observations: Array, energies: Array) -> Loss:
    """Return the cross-entropy of making any of the choices whose energy is nearest to the original's."""
    distances = np.empty((len(observations), len(choices.values)))
    for choice in range(len(choices.values)):
        offered = choices.energies(np.full(len(observations), choice), observations)
        distances[:, choice] = np.abs(offered - energies)
    is_wrong = torch.from_numpy(distances > distances.min(axis=1, keepdims=True) * (1 + _SAME_ENERGY))

    def loss(outputs: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
        right_outputs = outputs.masked_fill(is_wrong[rows], -torch.inf)
        return (outputs.logsumexp(dim=1) - right_outputs.logsumexp(dim=1)).mean()

    return loss


def _action_loss(scaling: Scaling, observations: Array, actions: Array, bid_unit: float) -> Loss:
    """Return Huber's loss on the distance from the outputs to those that give the original's actions."""
    lowest, highest = _right_actions(scaling, observations, actions[:, ENERGY])
    bids = actions[:, BID:] / bid_unit
    lows = torch.tensor(np.column_stack([lowest, bids]), dtype=torch.float32)
    highs = torch.tensor(np.column_stack([highest, bids]), dtype=torch.float32)

    def loss(outputs: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
        nearest_right = outputs.detach().clamp(lows[rows], highs[rows])
        return torch.nn.functional.smooth_l1_loss(outputs, nearest_right, beta=_SMALL_ERROR)

    return loss


def _right_actions(scaling: Scaling, observations: Array, energies: Array) -> tuple[Array, Array]:
    """Return the lowest and the highest scaled action to aim at, for each of these energies.

    Any low enough action gives silence, and any high enough one spends all that is useful, so those ranges are open
    at one end. Otherwise the aim is the middle of the actions that give the energy.
    """
    most = scaling.energies(np.ones(len(observations)), observations)
    energies = np.minimum(energies, most)
    first = _action_above(scaling, observations, energies * (1 - _SAME_ENERGY))
    last = _action_above(scaling, observations, energies * (1 + _SAME_ENERGY))
    is_silent = energies <= 0
    is_most = energies * (1 + _SAME_ENERGY) >= most
    middle = (first + last) / 2
    lowest = np.select([is_silent, is_most], [-np.inf, first], middle)
    highest = np.select([is_most, is_silent], [np.inf, last], middle)
    return lowest, highest


def _action_above(scaling: Scaling, observations: Array, energies: Array) -> Array:
    """Find by bisection the least scaled actions that ask for more than these energies. It is 1 where none does."""
    low = np.full(len(observations), -1.0)
    high = np.ones(len(observations))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_above = scaling.energies(middle, observations) > energies
        low = np.where(is_above, low, middle)
        high = np.where(is_above, middle, high)
    return high
