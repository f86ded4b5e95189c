"""The jobs that compute the paper's figures. Each finds one policy's mean queue at all the loads of one figure."""

from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.scenarios import as_scenario

from ...evaluation import evaluate_exactly, make_policy
from ...rollouts import Protocol, judge, roll
from ..jobs import Entrant, Job, LoadPoint, Result, jobs_for
from ._catalog import FIGURES


def plan_figures(names: Sequence[str], protocol: Protocol) -> list[Job]:
    """Return a job for each policy of each figure that is named."""
    jobs = []
    for name in dict.fromkeys(names):
        if name not in FIGURES:
            raise InputError(unknown("figure", name, FIGURES))
        figure = FIGURES[name]
        entrants = [Entrant(policy, _sweep_loads, overrides={"loads": figure.loads}) for policy in figure.policies]
        jobs += jobs_for(name, as_scenario(name), entrants, protocol, "figures")
    return jobs


def _sweep_loads(job: Job, scenario: Scenario) -> Result:
    """Do one job. A quantised node has finitely many states, so its mean queue is computed and not simulated."""
    loads = job.key.settings["loads"]
    if scenario.node.quantised:
        points = [_exact_point(scenario, job.key.policy, load) for load in loads]
    else:
        points = _simulated_points(scenario, job.key.policy, loads, job.key.long_run)
    return Result(job.key, points=points)


def _exact_point(base: Scenario, policy: str, load: float) -> LoadPoint:
    queue = evaluate_exactly(base.replace({"data.mean": load}), policy).mean_queue
    return LoadPoint(policy, load, stable=True, mean_queue=queue, low=queue, high=queue, growth=None, note="exact")


def _simulated_points(base: Scenario, policy: str, loads: Sequence[float], protocol: Protocol) -> list[LoadPoint]:
    """Simulate all the loads in one batch, which has a block of replications for each.

    One policy, built for the base scenario, serves the whole batch. So this suits only policies that ignore the load.
    """
    scenarios = [base.replace({"data.mean": load}) for load in loads]
    simulator = protocol.simulator(base, len(loads), shared=False)
    for block, scenario in enumerate(scenarios):
        simulator.vary(block, len(loads), scenario.model)
    with threadpool_limits(1):
        (means,) = roll(simulator, base.model, {policy: make_policy(policy, base)}, protocol.warmup, protocol.slots)

    points = []
    for block, (load, scenario) in enumerate(zip(loads, scenarios, strict=True)):
        replications = slice(block * protocol.replications, (block + 1) * protocol.replications)
        score = judge(policy, means.part(replications), scenario, protocol)
        low, high = score.ci95 or (None, None)
        points.append(LoadPoint(policy, load, score.stable, score.mean_queue, low, high, score.growth, score.note))
    return points
