"""`Learner`, the interface through which training runs, saves and resumes any learning method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import Scenario

from ..policies import Predictor


class Learner(ABC):
    """One run of a learning method on one scenario, with one seed.

    It learns from the training period and from its own random numbers, and never sees the optimum.
    """

    resumable = True
    """Whether it overrides `state` and `restore`, and has a policy even before it has learned."""

    def __init__(self, scenario: Scenario, settings: Any, seed: int) -> None:
        self.scenario = scenario
        self.settings = settings
        self.seed = seed

    @property
    @abstractmethod
    def steps(self) -> int:
        """The number of slots that have been simulated so far."""

    @abstractmethod
    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        """Go on learning until `settings.steps` slots have been simulated.

        Call `between_updates` whenever the state is fit to be saved. It may take a checkpoint, or raise to stop
        training. `logs` is the folder for TensorBoard's files, if they are wanted.
        """

    @abstractmethod
    def policy(self) -> Predictor:
        """Return the deterministic policy as it is now. It is a `NetworkPolicy` wherever that is possible."""

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint stores: only tensors and plain data, which `torch.load(weights_only=True)` reads.

        The checkpoints of earlier releases must still resume, so a key never changes its name.
        """
        raise NotImplementedError

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to what `state` returned."""
        raise NotImplementedError

    def save_native(self, path: Path) -> None:  # noqa: B027
        """Save the trained model in its own library's format, if it has one."""

    def _spread_seed(self, variant: int = 0) -> int:
        """Return a seed below 2**32 that is far from those of other runs, and differs for each `variant`.

        A batch's environments get `seed + index`, so runs with the seeds 0 and 1 would otherwise share most of their
        random numbers.
        """
        return int(np.random.SeedSequence([self.seed, variant]).generate_state(1)[0])
