"""The model-based learner: watch slots, fit the processes, and solve the fitted model.

It knows the node's physics and its objective. Of the distributions it knows only what its log shows.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario

from ..optimum import plan, plan_by_phases
from ..policies import Situations, Tables, TabulatedPolicy, UnsuitedError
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
        slots = self.settings.steps // self.settings.n_envs
        log = keep_log(self.scenario.model, self.settings.n_envs, slots, self._spread_seed())
        self._policy = TabulatedPolicy(self.scenario, self._tables(log))
        self._steps = log.harvested.size

    def _tables(self, log: Log) -> Tables:
        model, fitted = self.scenario.model, self._fitted(log)
        chain = estimates.markov_harvest(log, model)
        steady = not (model.slots_per_day or model.forecast_slots)
        if steady and (chain or not estimates.correlated(log.harvested)):
            with suppress(UnsuitedError):
                if chain:
                    return plan(fitted.replace({"harvest": chain, "observe": self.scenario.observe}))
                weights, edges = Situations.of_column(log.observations.shape[-1])
                return replace(plan(fitted), weights=weights, edges=edges)
        return plan_by_phases(fitted, *fit_chain(log, model, self.settings.levels))

    def _fitted(self, log: Log) -> Scenario:
        """The node, with independent draws that are distributed as those in its log."""
        model, random = self.scenario.model, np.random.default_rng(self._spread_seed())
        count = log.harvested.size if model.quantised else _ATOMS  # whole amounts are never pooled
        laws = {"harvest": estimates.atoms(log.harvested, count)}
        laws["sensing"] = estimates.sensing_atoms(log.sensing, log.stored, count if model.quantised else _SENSING_ATOMS)
        if self.scenario.data:
            laws["data"] = estimates.data_atoms(log.arrived, count)
        tables: dict[str, Any] = {name: estimates.as_table(law) for name, law in laws.items()}
        tables |= {"channel": estimates.channel(log, model, random), "split": {}, "observe": {}}
        tables |= {"node.loss_penalty": model.loss_penalty} if model.lossy else {}
        try:
            return self.scenario.replace(tables)
        except InputError as error:
            raise InputError(f"steps: {log.harvested.size:,} slots show too little to fit a model. {error}") from None

    def policy(self) -> TabulatedPolicy:
        return self._policy

    def state(self) -> dict[str, Any]:
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        """It takes seconds, so it starts again."""
