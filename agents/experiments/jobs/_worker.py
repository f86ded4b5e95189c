"""What a worker does with a job."""

import pickle
import threading
import warnings
from dataclasses import replace
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.physics import source_digest
from eh_gym.scenarios import as_scenario

from ...evaluation import checked_against, find_reference, make_policy
from ...learners import History, find_agent, fit
from ...policies import PolicyWarning, Predictor, UnsuitedError
from ...rollouts import quick_cost, score_policies
from ...storage import policy_files, versions
from ..plots import SpendingMap, middling_gain
from ._job import SOLVER_VERSION, Job, JobKey, Result

_MAP_LOADS, _MAP_POINTS = 10, 24  # a map's longest queue, in slots of data, and its points a side

# Learners seed torch's and NumPy's global generators, so the threads of a Dask worker must take turns.
_TURN = threading.Lock()


def run_job(job: Job) -> Result:
    other = {name: version for name, version in versions().items() if version != job.key.versions[name]}
    if source_digest("eh_agents") != job.key.source:
        other["eh-gym"] = "edited source"
    if other.keys() - {"python"}:
        raise InputError(f"this worker has other versions than the client: {other}")
    if job.invalid:
        raise InputError(job.invalid)
    with _TURN:
        try:
            return _work_noting_warnings(job)
        except UnsuitedError as error:
            return Result(job.key, unsuited=str(error))


def _work_noting_warnings(job: Job) -> Result:
    """Warnings about a user's policy go into the result, since nobody may see what a worker prints."""
    noted: list[str] = []
    show = warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *place: Any, **keywords: Any) -> None:
        if issubclass(category, PolicyWarning):
            noted.append(str(message))
        else:
            show(message, category, *place, **keywords)

    with warnings.catch_warnings(action="always", category=PolicyWarning):
        warnings.showwarning = note
        result = job.work(job, as_scenario(job.tables))
    return replace(result, warnings=list(dict.fromkeys(noted)) or None)


def solve_and_score(job: Job, scenario: Scenario) -> Result:
    yardstick, optimal = find_reference(scenario, job.key.protocol)
    result = _scored(job.key, scenario, optimal) if optimal else Result(job.key)
    if result.score:
        yardstick = checked_against(yardstick, result.score)
    return replace(result, yardstick=yardstick, solver_version=SOLVER_VERSION)


def score(job: Job, scenario: Scenario) -> Result:
    return _scored(job.key, scenario, make_policy(pickle.loads(job.payload), scenario))


def train_and_score(job: Job, scenario: Scenario) -> Result:
    agent, history = find_agent(pickle.loads(job.payload), job.key.policy), History()
    learner = agent.make(scenario, agent.settings_for(scenario, job.key.settings), job.key.seed or 0)
    policy = fit(learner, history)
    files, result = policy_files(policy, scenario), _scored(job.key, scenario, policy)
    training: dict[str, Any] = {
        "curve": history.curve,
        "cpu_seconds": history.seconds,
        "steps": learner.steps,
        "told": agent.told,
    }
    return replace(result, files=files, **training)


def _scored(key: JobKey, scenario: Scenario, policy: Predictor) -> Result:
    """The score, with what reports draw of the policy: its line on learning curves, and its map at a middling gain."""
    (scored,), model = score_policies({key.policy: policy}, scenario, key.protocol).values(), scenario.model
    cuts = _MAP_LOADS * model.units.queue, middling_gain(model), _MAP_POINTS
    drawn = None if scenario.network else SpendingMap.of(scenario, policy, *cuts)
    return Result(key, score=scored, quick_cost=quick_cost(scenario, policy), map=drawn)
