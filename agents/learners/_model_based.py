"""The model-based learner: watch slots, fit the processes, and solve the fitted model.

It knows the node's physics and its objective. Of the distributions it knows only what its log shows.
In a network it becomes the index policy of the fitted node.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario

from ..optimum import Planner, lone_node, plan
from ..policies import Policy
from . import _estimates as estimates
from ._base import Learner
from ._logging import Log, keep_log
from ._settings import ModelBased
from ._weather_chain import fit_chain

_ATOMS, _SENSING_ATOMS = 400, 64


class ModelBasedLearner(Learner):
    resumable = False

    def __init__(self, scenario: Scenario, settings: ModelBased, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        self._steps = 0

    @property
    def steps(self) -> int:
        return self._steps

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        slots, planners = self.settings.steps // self.settings.n_envs // len(self.scenario.groups), []
        for k, (_, member) in enumerate(self.scenario.groups):  # a node of each group keeps its log alone
            node = lone_node(member)
            log = keep_log(node.model, self.settings.n_envs, slots, self._spread_seed(k))
            planners.append(self._planner(node, log))
            self._steps += log.harvested.size
        self._policy = plan(self.scenario, planners)

    def _planner(self, node: Scenario, log: Log) -> Planner:
        model, fitted, markov = node.model, self._fitted(node, log), estimates.markov_harvest(log, node.model)
        steady = not (model.slots_per_day or model.forecast_slots)
        if steady and markov:
            fitted = fitted.replace({"harvest": markov, "observe": node.observe})
        by_grids = steady and bool(markov or not estimates.is_correlated(log.harvested))
        return Planner(fitted, by_grids, cache(lambda: fit_chain(log, model, self.settings.levels)))

    def _fitted(self, node: Scenario, log: Log) -> Scenario:
        """The node, with independent draws that are distributed as those in its log."""
        model, random = node.model, np.random.default_rng(self._spread_seed())
        count = log.harvested.size if model.quantised else _ATOMS  # whole amounts are never pooled
        laws = {"harvest": estimates.atoms(log.harvested, count)}
        laws["sensing"] = estimates.sensing_atoms(log.sensing, log.stored, count if model.quantised else _SENSING_ATOMS)
        if node.data:
            laws["data"] = estimates.data_atoms(log.arrived, count)
        tables: dict[str, Any] = {name: estimates.as_table(law) for name, law in laws.items()}
        tables |= {"channel": estimates.channel(log, model, random), "split": {}, "observe": {}}
        tables |= {"node.loss_penalty": model.loss_penalty} if model.lossy else {}
        try:
            return node.replace(tables)
        except InputError as error:
            raise InputError(f"steps: {log.harvested.size:,} slots show too little to fit a model. {error}") from None

    def policy(self) -> Policy:
        return self._policy

    def state(self) -> dict[str, Any]:
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        """It takes seconds, so it starts again."""
