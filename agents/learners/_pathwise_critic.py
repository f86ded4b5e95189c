"""A critic for the pathwise learner, which estimates the expected gradient of the future cost.

Along one path, dJ/dx is very noisy where sensing takes energy. A little more energy is worth almost nothing on most
paths, and a whole outage on a few. The critic is a perceptron that learns the mean of dJ/dx for each observation.
`_pathwise_gradient` mixes that mean into its recursion, as TD(λ) does with values.

The gradients range over several orders of magnitude, so the critic's output z stands for sinh(z), in scaled units. Each
step of learning moves z in proportion to

    (the path's gradient − sinh z) / cosh z.

That is 0 on average exactly when sinh z is the mean. Dividing by cosh z gives equal weight to equal relative errors.
"""

from typing import Any

import torch
from torch import nn

from eh_gym import Model
from eh_gym.physics import Array
from eh_gym.simulator import Observations

_WIDTH = 32  # Each of the two hidden layers has this many units.
_LEARNING_RATE = 5e-3  # This is the rate at the start of training.
_MINIBATCHES = 4
_MAX_GRAD_NORM = 1.0


class Critic:
    """An estimate of dJ/dx. Its arrays have a row for each observation, and columns for the queue and the energy."""

    def __init__(self, model: Model, features: int) -> None:
        self._perceptron = nn.Sequential(
            nn.Linear(features, _WIDTH), nn.Tanh(), nn.Linear(_WIDTH, _WIDTH), nn.Tanh(), nn.Linear(_WIDTH, 2)
        )
        self._optimiser = torch.optim.Adam(self._perceptron.parameters(), fused=True)
        units = model.units
        self._units = torch.tensor([units.cost / units.queue, units.cost / units.energy], dtype=torch.float64)

    def estimate(self, observations: Observations) -> Array:
        """Return the expected gradients at these scaled observations, in physical units."""
        with torch.no_grad():
            outputs = self._perceptron(torch.from_numpy(observations))
        return (torch.sinh(outputs) * self._units).numpy()

    def learn(self, observations: Observations, gradients: Array, share_remaining: float) -> None:
        """Move the estimates towards the gradients of some paths. The learning rate falls as training runs out."""
        features = torch.from_numpy(observations)
        targets = (torch.from_numpy(gradients) / self._units).float()
        self._optimiser.param_groups[0]["lr"] = _LEARNING_RATE * share_remaining
        for minibatch in range(_MINIBATCHES):
            rows = slice(minibatch, None, _MINIBATCHES)
            outputs = self._perceptron(features[rows])
            relative_errors = ((torch.sinh(outputs) - targets[rows]) / torch.cosh(outputs)).detach()
            self._optimiser.zero_grad()
            torch.mean(relative_errors * outputs).backward()
            norm = nn.utils.clip_grad_norm_(self._perceptron.parameters(), _MAX_GRAD_NORM)
            if torch.isfinite(norm):
                self._optimiser.step()

    def state(self) -> dict[str, Any]:
        return {"network": self._perceptron.state_dict(), "optimiser": self._optimiser.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self._perceptron.load_state_dict(state["network"])
        self._optimiser.load_state_dict(state["optimiser"])
