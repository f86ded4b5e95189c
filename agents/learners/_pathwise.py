"""The pathwise learner: backpropagate the cost through the dynamics, along paths of the real simulator.

Recording a thousand small steps on torch's tape is slow. So the paths are simulated first, the slopes of
all their slots are taken in one batch, and a compiled loop applies the chain rule backwards in time.
"""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from eh_gym import Scenario
from eh_gym.physics import Array, compiled
from eh_gym.simulator import Observations, Record, Scaling, Simulator, State

from ..policies import NetworkPolicy
from . import _differentiable as smooth
from ._base import Learner
from ._settings import Pathwise
from ._torch_to_arrays import layers_of

_FADE = 0.05  # in units of the scaled action
_RUNAWAY = 300  # slots of data
_ERROR = State._fields.index("error")


class _Paths(NamedTuple):
    """Every slot of every path, slot by slot: what was seen, the state before it, and what happened."""

    observations: Observations
    state: State
    record: Record


@compiled
def _through_time(slopes: Array, feedback: Array, gamma: float, out: Array) -> None:
    """The slope of all later cost in each slot's spending.

    `slopes[a, b, t, i]` is that of (next queue, next energy, cost)[a] in (queue, energy, spent)[b], and
    `feedback[b, t, i]` that of the policy's spending in (queue, energy)[b].
    """
    for i in range(out.shape[1]):
        queue = energy = 0.0
        for t in range(out.shape[0] - 1, -1, -1):
            by_queue = slopes[2, 0, t, i] + queue * slopes[0, 0, t, i] + energy * slopes[1, 0, t, i]
            by_energy = slopes[2, 1, t, i] + queue * slopes[0, 1, t, i] + energy * slopes[1, 1, t, i]
            out[t, i] = slopes[2, 2, t, i] + queue * slopes[0, 2, t, i] + energy * slopes[1, 2, t, i]
            queue = gamma * (by_queue + out[t, i] * feedback[0, t, i])
            energy = gamma * (by_energy + out[t, i] * feedback[1, t, i])


def _slopes(output: Tensor, inputs: list[Tensor]) -> Tensor:
    return torch.stack(torch.autograd.grad(output.sum(), inputs, retain_graph=True, materialize_grads=True))


class PathwiseLearner(Learner):
    def __init__(self, scenario: Scenario, settings: Pathwise, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        self._scaling = Scaling(scenario.model)
        torch.manual_seed(self._spread_seed())
        widths = itertools.pairwise([self._scaling.width, *settings.net_arch])
        last = nn.Linear(settings.net_arch[-1], 1)
        for part in last.parameters():  # start at action 0, which is TO without its waste
            nn.init.zeros_(part)
        self._network = nn.Sequential(*(part for pair in widths for part in (nn.Linear(*pair), nn.Tanh())), last)
        self._optimiser = torch.optim.Adam(self._network.parameters(), betas=(0.8, 0.99))
        self._simulator = Simulator(scenario.model, settings.n_envs, scaled=True)
        first = self._spread_seed()
        self._simulator.seed(range(first, first + settings.n_envs))
        self._observations = self._simulator.reset()
        self._steps, self._usual_norm = 0, 0.0

    @property
    def steps(self) -> int:
        return self._steps

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._network), "tanh")

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        while self._steps < self.settings.steps:
            between_updates()
            self._optimiser.zero_grad()
            self._surrogate(self._simulate()).backward()
            self._clip_gradient()
            remaining = 1 - self._steps / self.settings.steps
            self._optimiser.param_groups[0]["lr"] = self.settings.learning_rate * remaining
            self._optimiser.step()
            self._steps += self.settings.n_envs * self.settings.n_steps

    def _simulate(self) -> _Paths:
        """A stretch of every path, going on from the last."""
        policy, simulator = self.policy(), self._simulator
        # Paths that an early policy let run away would otherwise take most of training to drain.
        if (far := np.flatnonzero(simulator.state.queue > _RUNAWAY * self.scenario.model.units.queue)).size:
            self._observations = simulator.reset(far)
        observations, states, records = [], [], []
        for _ in range(self.settings.n_steps):
            observations.append(self._observations)
            states.append(simulator.batch.state.copy())
            self._observations = simulator.step(policy.output(self._observations))
            records.append(simulator.record.copy())
            states[-1][_ERROR] = simulator.batch.state[_ERROR]  # of this slot, and not of the one before
        return _Paths(np.vstack(observations), State._make(np.hstack(states)), Record._make(np.hstack(records)))

    def _surrogate(self, paths: _Paths) -> Tensor:
        """A number whose gradient in the weights is that of the paths' mean cost."""
        node, scales, shape = self.scenario.model, self._scaling.scales, (self.settings.n_steps, -1)
        queue, energy, gain = map(torch.from_numpy, (paths.state.queue, paths.state.energy, paths.state.gain))
        rest = torch.from_numpy(paths.observations[:, 2:])
        features = smooth.features(self._scaling.columns, queue.requires_grad_(), energy.requires_grad_(), rest)
        action = self._network(features)[:, 0].double()
        wanted, max_spend = smooth.wanted_energy(scales, action), smooth.useful_energy(node, queue, energy, gain)
        chosen = torch.where(wanted < max_spend, wanted, max_spend)
        feedback = _slopes(chosen, [queue, energy])

        spent = chosen.detach().requires_grad_()
        slot = paths.record
        data, harvest, sensing, outage = map(
            torch.from_numpy, (slot.arrived, slot.harvested, slot.sensing, slot.outage)
        )
        # The record has no sensing energy for a slot that could not pay it: some amount that it could not.
        unpaid = (energy + node.efficiency * harvest).detach() - spent.detach()
        unpaid = (unpaid * (1 + 1e-9) + 1e-300).clamp(min=node.mean_sensing)
        draws = data, harvest, torch.where(outage > 0, unpaid, sensing)
        outputs = smooth.transition(node, queue, energy, spent, gain * torch.from_numpy(1 - paths.state.error), draws)
        slopes = torch.stack([_slopes(output, [queue, energy, spent]) for output in outputs])
        through = np.empty(len(spent)).reshape(shape)
        _through_time(
            slopes.numpy().reshape(3, 3, *shape),
            feedback.numpy().reshape(2, *shape),
            self.settings.gamma,
            through,
        )
        through[max(round(len(through) * (1 - self.settings.lookahead)), 1) :] = 0

        # Past a limit the true slope is 0, and the action would stick there. It keeps the slope at the limit,
        # fading with distance. Keeping only slopes that point back inside would turn their noise into a bias.
        highest = (torch.log1p(max_spend / scales.offset) / scales.steepness - 1).clamp(max=1)
        past = (torch.relu(action - highest) + torch.relu(-1 - action)).detach()
        by_action = scales.steepness * (spent.detach() + scales.offset) * torch.exp(-past / _FADE) * (max_spend > 0)
        weights = torch.from_numpy(through.ravel()) * by_action
        return torch.mean(weights * action) / scales.cost

    def _clip_gradient(self) -> None:
        """One long busy period can give a gradient a hundred times the usual."""
        max_norm = self.settings.max_grad_norm * self._usual_norm or np.inf
        norm = float(nn.utils.clip_grad_norm_(self._network.parameters(), max_norm))
        if not np.isfinite(norm):
            self._optimiser.zero_grad()
        elif self._usual_norm:
            self._usual_norm += 0.1 * (min(norm, max_norm) - self._usual_norm)
        else:
            self._usual_norm = norm

    def state(self) -> dict[str, Any]:
        paths = self._observations, self._simulator.batch.state, self._simulator.batch.counters.view(np.int64)
        return {
            "steps": self._steps,
            "usual_norm": self._usual_norm,
            "network": self._network.state_dict(),
            "optimiser": self._optimiser.state_dict(),
            "paths": [torch.from_numpy(array) for array in paths],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._steps, self._usual_norm = state["steps"], state["usual_norm"]
        self._network.load_state_dict(state["network"])
        self._optimiser.load_state_dict(state["optimiser"])
        self._observations, rows, counters = (tensor.numpy() for tensor in state["paths"])
        self._simulator.restore(rows, counters.view(np.uint64))
