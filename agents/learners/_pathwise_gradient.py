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

Where sensing takes energy, the exact gradient is too noisy to learn from. A setting `critic_weight` of w > 0 then
trades some bias for much less noise, in three ways:

- In (1) and (2), dJ_{t+1}/dx_{t+1} becomes (1 − w) times itself plus w times the estimate of `_pathwise_critic`. After
  the last slot it is that estimate alone.
- `_stable_feedback` limits ∂π/∂x, so that (2) cannot explode.
- `_spent_by_action` never lets an action get stuck beyond its limits.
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
_LEAST_PULL = 0.05  # With a critic, a gradient that points back inside the limits keeps at least this share.


class Paths(NamedTuple):
    """A stretch of every path. Each array has an entry for each slot of each path, ordered by slot and then by path."""

    observations: Observations  # They are scaled.
    state: State  # This is the state before the slot, but `error` says whether this slot's transmission failed.
    record: Record
    expected_gradients: Array  # This is the critic's dJ/dx in the state after the slot, or 0 if there is no critic.


class Gradients(NamedTuple):
    """What backpropagating along a stretch gives."""

    loss: Tensor  # Its value means nothing, but its gradient with respect to the weights is (3), in typical costs.
    cost_by_state: Array  # This is dJ_t/dx_t, with a row for each entry of the paths.


def gradients_of(perceptron: nn.Module, paths: Paths, model: Model, scaling: Scaling, settings: Pathwise) -> Gradients:
    """Backpropagate the cost along the paths, which `perceptron` drove."""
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
    if settings.critic_weight:
        policy_derivatives = _stable_feedback(policy_derivatives, slot_derivatives)
    cost_by_spent, cost_by_state = _cost_gradients(slot_derivatives, policy_derivatives, paths, settings)

    least_pull = _LEAST_PULL if settings.critic_weight else 0.0
    spent_by_action = _spent_by_action(
        scaling.scales, action.detach(), spent.detach(), useful.detach(), cost_by_spent, least_pull
    )
    cost_by_action = cost_by_spent * spent_by_action
    return Gradients(torch.mean(cost_by_action * action) / scaling.scales.cost, cost_by_state)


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


def _stable_feedback(policy_derivatives: Array, slot_derivatives: Array) -> Array:
    """Return ∂π/∂x, limited so that the policy never amplifies a small change of the state.

    Of a little more energy, the policy may spend between none and all. Of a little more data, it may send between none
    and all. A policy that guards a reserve is often steeper than that, and (2) would then grow exponentially along a
    path. The limit adds no bias at the best policy: ∂π/∂x is multiplied by dJ/du, whose mean is 0 there unless the
    action is at a limit, and at a limit ∂π/∂x is within this range.
    """
    bits_per_energy = -slot_derivatives[_QUEUE, _SPENT]
    energy_per_bit = np.divide(1, bits_per_energy, out=np.full_like(bits_per_energy, np.inf), where=bits_per_energy > 0)
    by_queue = np.clip(policy_derivatives[_QUEUE], 0, energy_per_bit)
    by_energy = np.clip(policy_derivatives[_STORED], 0, 1)
    return np.stack([by_queue, by_energy])


def _cost_gradients(
    slot_derivatives: Array, policy_derivatives: Array, paths: Paths, settings: Pathwise
) -> tuple[Tensor, Array]:
    """Return dJ_t/du_t and dJ_t/dx_t for each slot.

    The first is set to 0 in the last share `lookahead` of the stretch, since most of what those actions lead to is cut
    off.
    """
    slots_and_paths = (settings.n_steps, settings.n_envs)
    cost_by_spent = np.empty(slots_and_paths)
    cost_by_state = np.empty((*slots_and_paths, _STATE_FEATURES))
    _backpropagate(
        slot_derivatives.reshape(*slot_derivatives.shape[:-1], *slots_and_paths),
        policy_derivatives.reshape(*policy_derivatives.shape[:-1], *slots_and_paths),
        paths.expected_gradients.reshape(cost_by_state.shape),
        settings.critic_weight,
        settings.gamma,
        cost_by_spent,
        cost_by_state,
    )
    trained_slots = max(round(settings.n_steps * (1 - settings.lookahead)), 1)
    cost_by_spent[trained_slots:] = 0
    return torch.from_numpy(cost_by_spent.ravel()), cost_by_state.reshape(-1, _STATE_FEATURES)


@compiled
def _backpropagate(
    slot_derivatives: Array,
    policy_derivatives: Array,
    expected: Array,
    weight: float,
    gamma: float,
    cost_by_spent: Array,
    cost_by_state: Array,
) -> None:
    """Run (1) and (2) from the last slot to the first, and fill in `cost_by_spent` and `cost_by_state`.

    The arrays are indexed as `slot_derivatives[output, input, slot, path]`, `policy_derivatives[input, slot, path]` and
    `cost_by_spent[slot, path]`. The critic's `expected` gradients, and `cost_by_state`, go by `[slot, path, input]`.
    """
    slots, paths = cost_by_spent.shape
    for path in range(paths):
        # These are the two parts of dJ_{t+1}/dx_{t+1}. After the last slot, there is only the critic's estimate.
        by_queue = expected[slots - 1, path, _QUEUE]
        by_energy = expected[slots - 1, path, _STORED]
        for slot in range(slots - 1, -1, -1):
            later_by_queue = gamma * ((1 - weight) * by_queue + weight * expected[slot, path, _QUEUE])
            later_by_energy = gamma * ((1 - weight) * by_energy + weight * expected[slot, path, _STORED])
            partials = slot_derivatives[:, :, slot, path]
            by_spent = _total_derivative(partials, _SPENT, later_by_queue, later_by_energy)
            by_queue = _total_derivative(partials, _QUEUE, later_by_queue, later_by_energy)
            by_energy = _total_derivative(partials, _STORED, later_by_queue, later_by_energy)
            by_queue += by_spent * policy_derivatives[_QUEUE, slot, path]
            by_energy += by_spent * policy_derivatives[_STORED, slot, path]
            cost_by_spent[slot, path] = by_spent
            cost_by_state[slot, path, _QUEUE] = by_queue
            cost_by_state[slot, path, _STORED] = by_energy


@jitable
def _total_derivative(partials: Array, variable: int, later_by_queue: float, later_by_energy: float) -> float:
    """Return the derivative of this slot's cost and all later cost with respect to one of the slot's three inputs."""
    through_queue = later_by_queue * partials[_QUEUE, variable]
    through_energy = later_by_energy * partials[_STORED, variable]
    return float(partials[_COST, variable] + through_queue + through_energy)


def _spent_by_action(
    scales: Scales, action: Tensor, spent: Tensor, useful: Tensor, cost_by_spent: Tensor, least_pull: float
) -> Tensor:
    """Return du_t/da_t for each slot, extended beyond the limits of the action.

    An action below -1, or one that asks for more than is `useful`, has a true derivative of 0, and would stick there.
    It is given the derivative at the limit instead, which fades with its distance from the limit. That is done
    whichever way the gradient points, since keeping only the gradients that point back inside would turn their noise
    into a bias.

    A policy that asks for far more than its nearly empty battery holds would still never learn to keep a reserve. So a
    gradient that points back inside fades no further than to the share `least_pull`.
    """
    highest_action = differentiable.action_for(scales, useful)
    above = torch.relu(action - highest_action)
    below = torch.relu(-1 - action)
    share = torch.exp(-(above + below) / _FADE)
    points_inside = torch.where(cost_by_spent > 0, above, below) > 0
    share = torch.where(points_inside, share.clamp(min=least_pull), share)
    within_limits = scales.steepness * (spent + scales.offset)  # This is the derivative of `wanted_energy`.
    return torch.where(useful > 0, within_limits * share, 0.0)
