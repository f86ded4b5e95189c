"""The model-based learner, which logs some slots, fits the random processes to the log, and solves the fitted model.

It knows the node's physics and its objective. Of the distributions it knows only what its log shows. It treats the
fitted distributions as the true ones, and solves the Bellman equation of the average cost under them:

    mean cost + V(state) = min over the energy T of  E[ cost of the slot + V(next state) ].

Policy iteration does that, as for the optimum, if the fitted harvest is independent from slot to slot, or is a Markov
chain whose state the node sees. Any other harvest is fitted by `_weather_chain`, and solved by backward induction. That
is also the fallback where policy iteration refuses the fitted node. If the harvest is a timed trace, `_replay` also
makes plans for duller weather, and adopts one of them if it does clearly better on the logged days.

In a network, a node of each group keeps its log alone, and the result is the index policy of the fitted nodes.

The learner makes one pass: it logs at most `steps` slots in all, fits once, and stops when the solver has converged.
"""

import warnings
from collections.abc import Callable
from pathlib import Path

from eh_gym import InputError, Scenario

from ..optimum import NotConvergedWarning, Planner, lone_node, plan
from ..policies import Policy
from ._base import Learner
from ._fitted_node import check_can_plan, fitted_planner
from ._logging import keep_log
from ._replay import chosen_by_replay
from ._settings import ModelBased, has_daily_weather


class ModelBasedLearner(Learner):
    resumable = False  # It seldom takes a minute, so an interrupted run starts again.

    def __init__(self, scenario: Scenario, settings: ModelBased, seed: int) -> None:
        check_can_plan(scenario, "model-based")
        super().__init__(scenario, settings, seed)
        self._steps = 0

    @property
    def steps(self) -> int:
        return self._steps

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        planners = self._planners()
        with warnings.catch_warnings():
            if has_daily_weather(self.scenario.model):
                # The replay has already planned for the fitted chain, and has warned if that did not converge.
                warnings.simplefilter("ignore", NotConvergedWarning)
            self._policy = plan(self.scenario, planners)

    def _planners(self) -> list[Planner]:
        """Keep a log for a node of each group, and return the planners of the fitted nodes."""
        groups = self.scenario.groups
        slots = self.settings.steps // self.settings.n_envs // len(groups)
        planners = []
        for index, (_, member) in enumerate(groups):
            alone = lone_node(member)
            log = keep_log(alone.model, self.settings.n_envs, slots, self._spread_seed(index))
            try:
                planner = fitted_planner(alone, log, self.settings.levels, self._spread_seed())
            except InputError as error:
                size = log.harvested.size
                raise InputError(f"steps: {size:,} slots show too little to fit a model. {error}") from None
            if has_daily_weather(alone.model):
                planner = chosen_by_replay(alone, planner, log, self._spread_seed(index))
            planners.append(planner)
            self._steps += log.harvested.size
        return planners

    def policy(self) -> Policy:
        return self._policy
