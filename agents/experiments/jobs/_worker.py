"""What a worker process does with one job.

`run_job` is the entry point. It calls the job's `work`, which in a benchmark or a sweep is `solve_and_score`,
`score_policy` or `train_and_score`. In a sweep of lives it is `live_as_policy` or `live_as_agent`.
"""

import pickle
import threading
import warnings
from dataclasses import replace
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.errors import with_users_frames
from eh_gym.physics import source_digest

from ...evaluation import checked_against, find_reference, make_policy
from ...learners import History, find_agent, fit
from ...lives import LifeProtocol, compare_lives
from ...optimum import NotConvergedWarning
from ...policies import PolicyWarning, Predictor, UnsuitedError
from ...rollouts import quick_cost, score_policies
from ...storage import policy_files, versions
from ..plots import SpendingMap, Units, middling_gain
from ._job import SOLVER_VERSION, Job, JobKey, Result

_MAP_LONGEST_QUEUE = 10  # A spending map reaches this multiple of the typical queue, `model.units.queue`.
_MAP_POINTS = 24  # It has at most this many points along each axis.

# Learners seed the global generators of torch and NumPy, so the threads of a Dask worker must take turns.
_ONE_JOB_AT_A_TIME = threading.Lock()


def run_job(job: Job) -> Result:
    """Return the job's result. If the job raises an error or tries to exit, the result records that."""
    try:
        _check_versions(job.key)
        if job.invalid:
            return Result(job.key, error=job.invalid)
        with _ONE_JOB_AT_A_TIME:
            return _work_and_collect_warnings(job)
    except UnsuitedError as error:
        return Result(job.key, unsuited=str(error))
    except InputError as error:
        return Result(job.key, error=str(error))
    except (Exception, SystemExit) as error:
        return Result(job.key, error=with_users_frames(error))


def _check_versions(key: JobKey) -> None:
    """Refuse a job that was planned with other packages or other source than this worker has. Python may differ."""
    different = {name: version for name, version in versions().items() if version != key.versions[name]}
    if source_digest("eh_agents") != key.source:
        different["eh-gym"] = "edited source"
    if different.keys() - {"python"}:
        raise InputError(f"this worker's versions differ from the client's: {different}")


def _work_and_collect_warnings(job: Job) -> Result:
    """Do the job's work. Warnings about its policy go into the result, since a worker's output may go unseen."""
    collected: list[str] = []
    show_normally = warnings.showwarning

    def collect_or_show(message: Warning | str, category: type[Warning], *arguments: Any, **keywords: Any) -> None:
        if not issubclass(category, PolicyWarning | NotConvergedWarning):
            show_normally(message, category, *arguments, **keywords)
        elif str(message) not in collected:
            collected.append(str(message))

    with warnings.catch_warnings(action="always", category=PolicyWarning):
        warnings.showwarning = collect_or_show  # `catch_warnings` restores it.
        warnings.simplefilter("always", NotConvergedWarning)
        scenario = job.scenario()
        result = job.work(job, scenario)
    return replace(result, units=Units.of(scenario), warnings=collected or None)


def solve_and_score(job: Job, scenario: Scenario) -> Result:
    """Find the scenario's optimum or a bound, and score the optimal policy if there is one."""
    reference, optimal_policy = find_reference(scenario, job.key.long_run)
    result = _scored(job.key, scenario, optimal_policy) if optimal_policy else Result(job.key)
    if result.score:
        reference = checked_against(reference, result.score)
    return replace(result, reference=reference, solver_version=SOLVER_VERSION)


def score_policy(job: Job, scenario: Scenario) -> Result:
    """Build the job's policy for the scenario, and score it."""
    policy = make_policy(pickle.loads(job.payload), scenario)
    return _scored(job.key, scenario, policy)


def train_and_score(job: Job, scenario: Scenario) -> Result:
    """Train one seed of the job's learner, and score the policy that it ends with."""
    agent = find_agent(pickle.loads(job.payload), job.key.policy)
    settings = agent.settings_for(scenario, job.key.settings)
    learner = agent.make(scenario, settings, job.key.seed or 0)
    history = History()
    policy = fit(learner, history)
    files = policy_files(policy, scenario)
    return replace(
        _scored(job.key, scenario, policy),
        files=files,
        curve=history.curve,
        cpu_seconds=history.seconds,
        steps=learner.steps,
        told=agent.told,
    )


def live_as_policy(job: Job, scenario: Scenario) -> Result:
    """Build the job's policy for the scenario, and score its lives."""
    return _lived(job.key, scenario, policies={job.key.policy: pickle.loads(job.payload)}, agents={})


def live_as_agent(job: Job, scenario: Scenario) -> Result:
    """Score the lives of the job's online agent."""
    return _lived(job.key, scenario, policies={}, agents={job.key.policy: pickle.loads(job.payload)})


def _lived(key: JobKey, scenario: Scenario, policies: dict[str, Any], agents: dict[str, Any]) -> Result:
    assert isinstance(key.protocol, LifeProtocol)
    (score,) = compare_lives(scenario, key.protocol, policies, agents, key.settings).results
    return Result(key, error=score.error) if score.error else Result(key, life=score)


def _scored(key: JobKey, scenario: Scenario, policy: Predictor) -> Result:
    """Return a result with the policy's score, and with what reports draw of the policy.

    They draw its quick cost as a line beside learning curves, and for a lone node they draw what it spends.
    """
    (score,) = score_policies({key.policy: policy}, scenario, key.long_run).values()
    spending = None
    if not scenario.network:
        longest_queue = _MAP_LONGEST_QUEUE * scenario.model.units.queue
        spending = SpendingMap.of(scenario, policy, longest_queue, middling_gain(scenario.model), _MAP_POINTS)
    return Result(key, score=score, quick_cost=quick_cost(scenario, policy), map=spending)
