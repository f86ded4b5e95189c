"""What training needs of a learner."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eh_gym import Scenario

from ..policies import NetworkPolicy, Weights

if TYPE_CHECKING:
    from torch import nn


class Learner(ABC):
    """It learns from the training period and its own streams, and never sees the optimum."""

    def __init__(self, scenario: Scenario, settings: Any, seed: int) -> None:
        self.scenario, self.settings, self.seed = scenario, settings, seed

    @property
    @abstractmethod
    def steps(self) -> int:
        """Slots simulated so far."""

    @abstractmethod
    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        """Go on to `settings.steps`. `between_updates` may take a checkpoint, or raise to stop."""

    @abstractmethod
    def policy(self) -> NetworkPolicy:
        """A copy of the deterministic policy as it is now."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Tensors and plain data only, so that `torch.load(weights_only=True)` can read it."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None: ...

    def save_native(self, path: Path) -> None:  # noqa: B027
        """Save the model in its own library's format, if it has one."""

    def _spread_seed(self, steps: int = 0) -> int:
        """Environments get `seed + index`, so nearby seeds are spread first. A resumed run gets new draws."""
        return int(np.random.SeedSequence([self.seed, steps]).generate_state(1)[0])


def layers_of(*modules: "nn.Module") -> list[tuple[Weights, Weights]]:
    from torch import nn

    linear = [part for module in modules for part in module.modules() if isinstance(part, nn.Linear)]
    return [(part.weight.detach().numpy().T.copy(), part.bias.detach().numpy().copy()) for part in linear]
