"""The gradient of the cost of simulated paths with respect to the weights of the policy that drove them.

In slot t the state is x_t = (queue, energy), and the policy transmits with the energy u_t = π(x_t). Once the slot's
random numbers are fixed, its cost c_t and the next state x_{t+1} are functions of x_t and u_t. Let J_t be the cost from
slot t to the end of the path, so that J_t = c_t + γ J_{t+1}. The chain rule then gives, backwards in time,

    dJ_t/du_t = ∂c_t/∂u_t + γ dJ_{t+1}/dx_{t+1} · ∂x_{t+1}/∂u_t                                  (1)
    dJ_t/dx_t = ∂c_t/∂x_t + γ dJ_{t+1}/dx_{t+1} · ∂x_{t+1}/∂x_t + dJ_t/du_t · ∂π/∂x_t            (2)

The weights θ move u_t by way of the perceptron's output a_t, so the gradient is the mean over slots and paths of

    dJ_t/du_t · du_t/da_t · ∂a_t/∂θ                                                              (3)

Torch could do all of this, but recording a thousand small steps on its tape is slow. So torch takes the partial
derivatives of all slots in one batch, and a compiled loop runs (1) and (2).
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from eh_gym import Model
from eh_gym.physics import Array, compiled, jitable
from eh_gym.simulator import ENERGY, Observations, Record, Scales, Scaling, State

from . import _differentiable as differentiable
from ._settings import Pathwise

# These are the positions in a table of derivatives. Its outputs are the next queue, the next energy and the cost, and
# its inputs are the queue, the stored energy and the energy spent.
_QUEUE = 0
_STORED = 1
_COST = 2  # This is the third output,
_SPENT = 2  # and this is the third input.

_STATE_FEATURES = 2  # The scaled observation begins with the queue and the stored energy.
_FADE = 0.05  # Beyond a limit, the gradient falls by a factor of e over this distance of the scaled action.


class Paths(NamedTuple):
    """A stretch of every path. Each array has an entry for each slot of each path, ordered by slot and then by path."""

    observations: Observations  # They are scaled.
    state: State  # This is the state before the slot, but `error` says whether this slot's transmission failed.
    record: Record


def surrogate_loss(perceptron: nn.Module, paths: Paths, model: Model, scaling: Scaling, settings: Pathwise) -> Tensor:
    """Return a number whose gradient with respect to the perceptron's weights is (3), in units of the typical cost.

    The number itself means nothing.
    """
    queue = torch.from_numpy(paths.state.queue).requires_grad_()
    energy = torch.from_numpy(paths.state.energy).requires_grad_()
    gain = torch.from_numpy(paths.state.gain)

    # Take the policy's decisions again, this time on torch's tape.
    other_features = torch.from_numpy(paths.observations[:, _STATE_FEATURES:])
    features = differentiable.features(scaling.columns, queue, energy, other_features)
    action = perceptron(features)[:, ENERGY].double()
    wanted = differentiable.wanted_energy(scaling.scales, action)
    useful = differentiable.useful_energy(model, queue, energy, gain)
    spent = torch.where(wanted < useful, wanted, useful)

    policy_derivatives = _derivatives(spent, [queue, energy])
    slot_derivatives = _slot_derivatives(model, paths, spent.detach())
    cost_by_spent = _cost_by_spent(slot_derivatives, policy_derivatives, settings)
    spent_by_action = _spent_by_action(scaling.scales, action.detach(), spent.detach(), useful.detach())
    cost_by_action = cost_by_spent * spent_by_action
    return torch.mean(cost_by_action * action) / scaling.scales.cost


def _derivatives(output: Tensor, inputs: list[Tensor]) -> Array:
    """Return the derivative of each slot's output with respect to its own inputs, by input and slot.

    No slot's output depends on another slot's inputs, so the gradient of the sum holds them all.
    """
    gradients = torch.autograd.grad(output.sum(), inputs, retain_graph=True, materialize_grads=True)
    return torch.stack(gradients).numpy()


def _slot_derivatives(model: Model, paths: Paths, spent: Tensor) -> Array:
    """Return the partial derivatives of the dynamics and the cost, by output, input and slot."""
    draws = _draws_of(model, paths, spent)
    queue = torch.tensor(paths.state.queue, requires_grad=True)
    energy = torch.tensor(paths.state.energy, requires_grad=True)
    spent = spent.clone().requires_grad_()
    outputs = differentiable.transition(model, queue, energy, spent, draws)
    return np.stack([_derivatives(output, [queue, energy, spent]) for output in outputs])


def _draws_of(model: Model, paths: Paths, spent: Tensor) -> differentiable.SlotDraws:
    """Return the random quantities that the simulator drew in each slot.

    In an outage the record does not say how much energy sensing would have taken. It is then taken to be the mean,
    or slightly more than the node could have had if that is larger, so that the slot is still an outage.
    """
    state, record = paths.state, paths.record
    most_stored = state.energy + model.efficiency * record.harvested - spent.numpy()
    unaffordable = np.maximum(_slightly_above(most_stored), model.mean_sensing)
    return differentiable.SlotDraws(
        data=torch.from_numpy(record.arrived),
        harvest=torch.from_numpy(record.harvested),
        sensing=torch.from_numpy(np.where(record.outage, unaffordable, record.sensing)),
        gain=torch.from_numpy(np.where(state.error, 0.0, state.gain)),
    )


def _slightly_above(energies: Array) -> Array:
    """Return energies that are larger by more than any rounding error, even where they were 0."""
    return energies * (1 + 1e-9) + 1e-300


def _cost_by_spent(slot_derivatives: Array, policy_derivatives: Array, settings: Pathwise) -> Tensor:
    """Return dJ_t/du_t for each slot.

    It is set to 0 in the last share `lookahead` of the stretch, since most of what those actions lead to is cut off.
    """
    slots_and_paths = (settings.n_steps, settings.n_envs)
    cost_by_spent = np.empty(slots_and_paths)
    _backpropagate(
        slot_derivatives.reshape(*slot_derivatives.shape[:-1], *slots_and_paths),
        policy_derivatives.reshape(*policy_derivatives.shape[:-1], *slots_and_paths),
        settings.gamma,
        cost_by_spent,
    )
    trained_slots = max(round(settings.n_steps * (1 - settings.lookahead)), 1)
    cost_by_spent[trained_slots:] = 0
    return torch.from_numpy(cost_by_spent.ravel())


@compiled
def _backpropagate(slot_derivatives: Array, policy_derivatives: Array, gamma: float, out: Array) -> None:
    """Run (1) and (2) from the last slot to the first, and write dJ_t/du_t into `out[slot, path]`.

    The derivatives are indexed as `slot_derivatives[output, input, slot, path]` and
    `policy_derivatives[input, slot, path]`.
    """
    slots, paths = out.shape
    for path in range(paths):
        # These are the two parts of γ dJ_{t+1}/dx_{t+1}. Nothing is counted after the last slot.
        later_by_queue = 0.0
        later_by_energy = 0.0
        for slot in range(slots - 1, -1, -1):
            partials = slot_derivatives[:, :, slot, path]
            by_spent = _total_derivative(partials, _SPENT, later_by_queue, later_by_energy)
            by_queue = _total_derivative(partials, _QUEUE, later_by_queue, later_by_energy)
            by_energy = _total_derivative(partials, _STORED, later_by_queue, later_by_energy)
            out[slot, path] = by_spent
            later_by_queue = gamma * (by_queue + by_spent * policy_derivatives[_QUEUE, slot, path])
            later_by_energy = gamma * (by_energy + by_spent * policy_derivatives[_STORED, slot, path])


@jitable
def _total_derivative(partials: Array, variable: int, later_by_queue: float, later_by_energy: float) -> float:
    """Return the derivative of this slot's cost and all later cost with respect to one of the slot's three inputs."""
    through_queue = later_by_queue * partials[_QUEUE, variable]
    through_energy = later_by_energy * partials[_STORED, variable]
    return float(partials[_COST, variable] + through_queue + through_energy)


def _spent_by_action(scales: Scales, action: Tensor, spent: Tensor, useful: Tensor) -> Tensor:
    """Return du_t/da_t for each slot, extended beyond the limits of the action.

    An action below -1, or one that asks for more than is `useful`, has a true derivative of 0, and would stick there.
    It is given the derivative at the limit instead, which fades with its distance from the limit. That is done
    whichever way the gradient points, since keeping only the gradients that point back inside would turn their noise
    into a bias.
    """
    highest_action = differentiable.action_for(scales, useful)
    beyond_limits = torch.relu(action - highest_action) + torch.relu(-1 - action)
    within_limits = scales.steepness * (spent + scales.offset)  # This is the derivative of `wanted_energy`.
    faded = within_limits * torch.exp(-beyond_limits / _FADE)
    return torch.where(useful > 0, faded, 0.0)
