"""The online form of the model-based learner. It fits the node and plans again whenever its log has grown by a factor.

It treats each fitted model as the true one. It needs no exploration, because no action changes the data, the harvest or
a gain that the node can see. The fit and the planner are those of the offline learner, on coarser grids.
A plan looks only about as far ahead as the log reaches back, since a short log says little of the long run.
"""

import math
import warnings
from dataclasses import replace

from eh_gym import InputError

from ..learners import fitted_planner
from ..optimum import NotConvergedWarning, plan
from ..policies import Policy
from ._experience import Experience, MakeEnv, act_and_learn, grown
from ._known_node import KnownNode
from ._settings import ModelBased

_FIRST_SLOTS = 24  # The first plan needs this many slots,
_FIRST_DAYS = 2  # and on a node with a clock, this many days.
_DAYS_PER_BIN = 7  # The weather chain gets one more bin for each so many days of the log.


def live(make_env: MakeEnv, *, node: KnownNode, seed: int, **settings: object) -> None:
    act_and_learn(make_env, node, seed, _Refitting(node, ModelBased.model_validate(settings), seed))


class _Refitting:
    def __init__(self, node: KnownNode, settings: ModelBased, seed: int) -> None:
        self._settings = settings
        self._seed = seed
        self._day = max(math.ceil(node.slots_per_day or 0), _FIRST_SLOTS // _FIRST_DAYS)
        self.due = _FIRST_DAYS * self._day

    def learn(self, experience: Experience) -> Policy | None:
        self.due = grown(experience.slots, self._settings.growth)
        try:
            scenario = experience.placeholder_scenario()
            planner = fitted_planner(scenario, experience.log(scenario), self._bins(experience), self._seed)
        except InputError:  # The log shows too little so far.
            return None
        # A short log often suggests a node that is overloaded, for which no plan converges. The next plan corrects it.
        with warnings.catch_warnings(action="ignore", category=NotConvergedWarning):
            return plan(scenario, [replace(planner, horizon=experience.slots)])

    def _bins(self, experience: Experience) -> int:
        """Return the number of the weather chain's bins. A node with no clock or harvest columns needs only one."""
        node = experience.node
        if not (node.slots_per_day or node.watches_harvest):
            return 1
        return min(1 + experience.slots // (_DAYS_PER_BIN * self._day), self._settings.levels)
