"""`evaluate_exactly`: a policy's long-run means on a node with finitely many states, with no simulation."""

from typing import Any

from eh_gym import InputError, Model
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..optimum import ExactMeans, exact_means
from ..policies import ActionLog, Predictor, actor_of, ready_to_run
from ._make_policy import make_policy


def evaluate_exactly(scenario: ScenarioLike, policy: Any) -> ExactMeans:
    """Return the long-run mean queue and cost, by solving the linear equations of the finite Markov chain.

    The node starts with an empty queue and an empty battery. The scenario must be quantised with both buffers finite,
    and the policy must keep no state.
    """
    scenario = as_scenario(scenario)
    predictor = ready_to_run(make_policy(policy, scenario))
    actor = actor_of(predictor)
    if actor is not None and actor.samples:
        raise InputError("policy: exact evaluation needs one that does not sample; use `evaluate`")

    logged = _LoggedPolicy(predictor, scenario.model)
    means = exact_means(scenario, logged)
    logged.log.warn_if_misused(name="given")  # A warning then begins "the policy given".
    return means


class _LoggedPolicy:
    """A policy whose actions are logged, so that the user can be warned if they seem to be on another scale.

    That happens when a policy that was trained on a scaled or discrete environment is scored as if it gave energies.
    """

    def __init__(self, policy: Predictor, model: Model) -> None:
        self._policy = policy
        self.log = ActionLog(policy, model)

    def predict(self, observations: Any, *arguments: Any) -> tuple[Any, Any]:
        answer = self._policy.predict(observations, *arguments)
        self.log.add(observations)  # The log reads the actions from the policy, which keeps its last ones.
        return answer
