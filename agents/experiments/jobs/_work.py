"""What a worker does with a job."""

import threading
from dataclasses import replace

import cloudpickle
import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.physics import source_digest
from eh_gym.scenarios import as_scenario

from ...evaluation import OPTIMAL, find_yardstick, make_policy
from ...learners import History, fit, make_learner, settings_for
from ...measure import Score, quick_cost, score_policy
from ...policies import Predictor, UnsuitedError
from ...storage import versions
from ..plots import SpendingMap
from ._job import Job, JobKey, Result

_MAP_LOADS, _MAP_POINTS = 10, 24  # a map's longest queue, in slots of data, and its points a side

# Learners seed torch's and NumPy's global generators, so the threads of a Dask worker must take turns.
_TURN = threading.Lock()


def run_job(job: Job) -> Result:
    other = {name: version for name, version in versions().items() if version != job.key.versions[name]}
    if source_digest("eh_agents") != job.key.source:
        other["eh-gym"] = "edited source"
    if other.keys() - {"python"}:
        raise InputError(f"this worker has other versions than the client: {other}")
    scenario = as_scenario(job.tables)
    with _TURN:
        try:
            if job.key.policy == OPTIMAL:
                return _solve(job.key, scenario)
            return _score_baseline(job, scenario) if job.key.seed is None else _train(job.key, job.key.seed, scenario)
        except UnsuitedError as error:
            return Result(job.key, unsuited=str(error))


def _solve(key: JobKey, scenario: Scenario) -> Result:
    yardstick, best = find_yardstick(scenario, key.protocol)
    result = _result_of(key, scenario, make_policy(OPTIMAL, scenario), best) if best else Result(key)
    return replace(result, yardstick=yardstick)


def _score_baseline(job: Job, scenario: Scenario) -> Result:
    policy = make_policy(cloudpickle.loads(job.payload) if job.payload else job.key.policy, scenario)
    return _result_of(job.key, scenario, policy, score_policy(job.key.policy, policy, scenario, job.key.protocol))


def _train(key: JobKey, seed: int, scenario: Scenario) -> Result:
    learner = make_learner(key.policy, scenario, settings_for(key.policy, scenario, key.settings), seed)
    history = History()
    fit(learner, history)
    policy = learner.policy()
    result = _result_of(key, scenario, policy, score_policy(key.policy, policy, scenario, key.protocol))
    return replace(
        result, curve=history.curve, cpu_seconds=history.seconds, steps=learner.steps, network=policy.arrays()
    )


def _result_of(key: JobKey, scenario: Scenario, policy: Predictor, scored: Score) -> Result:
    """The score, with what reports draw of the policy: its line on learning curves, and its map at a middling gain."""
    model, gains = scenario.model, scenario.model.channel.means
    gain = model.mean_gain if model.hidden else float(gains[np.abs(gains - model.mean_gain).argmin()])
    drawn = SpendingMap.of(scenario, policy, _MAP_LOADS * model.load, gain, _MAP_POINTS)
    return Result(key, score=scored, quick_cost=quick_cost(scenario, policy), map=drawn)
