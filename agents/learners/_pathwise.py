"""The pathwise learner, which backpropagates the cost through the dynamics along paths of the real simulator.

The policy is a deterministic perceptron on the scaled observation. Each update runs `n_envs` nodes for a *stretch* of
`n_steps` slots, going on from where the last stretch ended. With the stretch's random numbers held fixed, its mean cost
is a function of the weights θ, and `_pathwise_gradient` gives its gradient g. The update is

    g ← g × min(1, max_grad_norm × typical norm / ‖g‖)
    θ ← θ − learning_rate × (1 − slots so far / steps) × Adam(g)

where the typical norm is a moving average of the norms of earlier clipped gradients. If the setting `critic_weight` is
above 0, a critic learns from the same stretch, and helps to estimate the next gradient.

Training stops after the first update that brings the simulated slots to `steps`. There is no test of convergence.
"""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from eh_gym import Scenario
from eh_gym.simulator import Record, Scaling, Simulator, State

from ..policies import NetworkPolicy
from ._base import Learner
from ._pathwise_critic import Critic
from ._pathwise_gradient import Paths, gradients_of
from ._settings import Pathwise
from ._torch_to_arrays import layers_of

_ADAM_BETAS = (0.8, 0.99)  # Adam's averages of the gradient and of its square decay at these rates.
_NORM_WEIGHT = 0.1  # The latest gradient has this weight in the typical norm.
_RUNAWAY_QUEUE = 300  # A path is restarted once its queue holds the mean data of this many slots.
_ERROR_ROW = State._fields.index("error")


class PathwiseLearner(Learner):
    def __init__(self, scenario: Scenario, settings: Pathwise, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        first_seed = self._spread_seed()
        torch.manual_seed(first_seed)
        self._scaling = Scaling(scenario.model)
        self._perceptron = _new_perceptron(self._scaling.width, settings.net_arch)
        self._optimiser = torch.optim.Adam(self._perceptron.parameters(), betas=_ADAM_BETAS)
        self._critic = Critic(scenario.model, self._scaling.width) if settings.critic_weight else None
        self._simulator = Simulator(scenario.model, settings.n_envs, scaled=True)
        self._simulator.seed(range(first_seed, first_seed + settings.n_envs))
        self._observations = self._simulator.reset()
        self._steps = 0
        self._typical_norm = 0.0  # It stays 0 until there has been a gradient.

    @property
    def steps(self) -> int:
        return self._steps

    @property
    def _share_remaining(self) -> float:
        return float(1 - self._steps / self.settings.steps)

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._perceptron), "tanh")

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        while self._steps < self.settings.steps:
            between_updates()
            self._restart_runaway_paths()
            self._compute_gradient(self._simulate())
            self._clip_gradient()
            self._optimiser.param_groups[0]["lr"] = self.settings.learning_rate * self._share_remaining
            self._optimiser.step()
            self._steps += self.settings.n_envs * self.settings.n_steps

    def _restart_runaway_paths(self) -> None:
        """Empty the huge queues that an early policy lets grow, which would take most of training to drain."""
        limit = _RUNAWAY_QUEUE * self.scenario.model.units.queue
        runaways = np.flatnonzero(self._simulator.state.queue > limit)
        if runaways.size:
            self._observations = self._simulator.reset(runaways)

    def _simulate(self) -> Paths:
        """Run the current policy for one more stretch of every path."""
        policy = self.policy()
        simulator = self._simulator
        observations = []
        states = []
        records = []
        for _ in range(self.settings.n_steps):
            observations.append(self._observations)
            state = simulator.batch.state.copy()
            self._observations = simulator.step(policy.output(self._observations))
            state[_ERROR_ROW] = simulator.batch.state[_ERROR_ROW]  # A slot's error is known only after its step.
            states.append(state)
            records.append(simulator.record.copy())

        if self._critic:
            expected = self._critic.estimate(np.vstack([*observations[1:], self._observations]))
        else:
            expected = np.zeros((self.settings.n_steps * self.settings.n_envs, 2))
        all_states = State._make(np.hstack(states))
        all_records = Record._make(np.hstack(records))
        return Paths(np.vstack(observations), all_states, all_records, expected)

    def _compute_gradient(self, paths: Paths) -> None:
        """Leave the gradient of the paths' mean cost in the `grad` of the perceptron's parameters.

        Any critic also learns from the paths.
        """
        self._optimiser.zero_grad()
        gradients = gradients_of(self._perceptron, paths, self.scenario.model, self._scaling, self.settings)
        gradients.loss.backward()
        if self._critic:
            self._critic.learn(paths.observations, gradients.cost_by_state, self._share_remaining)

    def _clip_gradient(self) -> None:
        """Shorten a gradient that is far longer than is typical, and drop one that is not finite.

        One long busy period can give a gradient of a hundred times the typical norm.
        """
        has_typical_norm = self._typical_norm > 0
        max_norm = self.settings.max_grad_norm * self._typical_norm if has_typical_norm else np.inf
        norm = float(nn.utils.clip_grad_norm_(self._perceptron.parameters(), max_norm))
        if not np.isfinite(norm):
            self._optimiser.zero_grad()
        elif has_typical_norm:
            self._typical_norm += _NORM_WEIGHT * (min(norm, max_norm) - self._typical_norm)
        else:
            self._typical_norm = norm

    def state(self) -> dict[str, Any]:
        batch = self._simulator.batch
        paths = [self._observations, batch.state, batch.counters.view(np.int64)]
        return {
            "steps": self._steps,
            "usual_norm": self._typical_norm,
            "network": self._perceptron.state_dict(),
            "optimiser": self._optimiser.state_dict(),
            "paths": [torch.from_numpy(array) for array in paths],
            "critic": self._critic.state() if self._critic else None,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._steps = state["steps"]
        self._typical_norm = state["usual_norm"]
        self._perceptron.load_state_dict(state["network"])
        self._optimiser.load_state_dict(state["optimiser"])
        if self._critic:
            self._critic.restore(state["critic"])
        observations, node_states, counters = state["paths"]
        self._observations = observations.numpy()
        self._simulator.restore(node_states.numpy(), counters.numpy().view(np.uint64))


def _new_perceptron(inputs: int, hidden_widths: Sequence[int]) -> nn.Sequential:
    """Return a perceptron whose output starts at 0. That action is the policy TO, without the energy that TO wastes."""
    output_layer = nn.Linear(hidden_widths[-1], 1)
    nn.init.zeros_(output_layer.weight)
    nn.init.zeros_(output_layer.bias)
    hidden_layers: list[nn.Module] = []
    for width_in, width_out in itertools.pairwise([inputs, *hidden_widths]):
        hidden_layers += [nn.Linear(width_in, width_out), nn.Tanh()]
    return nn.Sequential(*hidden_layers, output_layer)
