"""The data of the paper's Figs. 2 to 10: each policy's mean queue against load."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from eh_gym import Scenario, limits

from ...evaluation import evaluate_exactly, make_policy
from ...rollouts import Protocol, judge, roll
from ..jobs import Job, LoadPoint, Result

PROTOCOL = Protocol(seed=0, replications=20, slots=100_000, warmup=100_000)


class PaperFigure(NamedTuple):
    title: str
    policies: tuple[str, ...]
    loads: tuple[float, ...]
    limits: Mapping[str, Callable[[Scenario], float]]  # by their labels, which are maths


_PLAIN = ("unbuffered", "greedy", "to", "mto")
_FADED = ("unbuffered", "greedy", "to", "wf")
_LOG_FADED = (*_PLAIN, "wf", "mwf")
_TO_TEN = (1, 2, 3, 4, 5, 6, 7, 8, 8.5, 9, 9.4)
_TO_22 = (1, 2, 4, 6, 8, 9, 9.4, 12, 15, 18, 20, 21)
_NO_FADING = {"E[g(Y)]": limits.unbuffered, "g(E[Y])": limits.constant_power}
_ONE_LIMIT = {"E[g(Y)] = g(E[Y])": limits.constant_power}
_BEST_STATE = {"E[g(hY)] = E[g(hE[Y])]": limits.constant_power, r"g(\bar{h}E[Y])": limits.best_state}
_WATER = {
    "E[g(hY)]": limits.unbuffered,
    "E[g(hE[Y])]": limits.constant_power,
    r"\mathrm{WF}": limits.water_filling,
}

FIGURES = {
    "fig2": PaperFigure(
        "Quantised, buffers of 50, truncated Poisson",
        ("greedy", "to", "optimal"),
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.875, 0.9, 0.925, 0.95, 0.975, 0.99),
        _NO_FADING,
    ),
    "fig3": PaperFigure("Linear rate, exponential", _PLAIN, _TO_TEN, _ONE_LIMIT),
    "fig4": PaperFigure("Linear rate, uniform", _PLAIN, _TO_TEN, _ONE_LIMIT),
    "fig5": PaperFigure(
        "Log rate, exponential",
        _PLAIN,
        (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.7, 1.8, 1.9, 2.1, 2.2, 2.3),
        _NO_FADING,
    ),
    "fig6": PaperFigure(
        "Log rate, Erlang", _PLAIN, (0.25, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.1, 2.2, 2.25, 2.29, 2.35), _NO_FADING
    ),
    "fig7": PaperFigure("Fading, linear rate, Erlang", _FADED, _TO_22, _BEST_STATE),
    "fig8": PaperFigure("Fading, linear rate, hyperexponential", _FADED, _TO_22, _BEST_STATE),
    "fig9": PaperFigure(
        "Fading, log rate, Erlang",
        _LOG_FADED,
        (0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.58, 0.6, 0.625, 0.66, 0.68),
        _WATER,
    ),
    "fig10": PaperFigure(
        "Fading, log rate, hyperexponential",
        _LOG_FADED,
        (0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.48, 0.55, 0.58, 0.61, 0.65, 0.67),
        _WATER,
    ),
}


def sweep_loads(job: Job, scenario: Scenario) -> Result:
    return Result(job.key, points=_points(scenario, job.key.policy, job.key.settings["loads"], job.key.protocol))


def _points(base: Scenario, policy: str, loads: Sequence[float], protocol: Protocol) -> list[LoadPoint]:
    """One policy on one figure. All its loads run as one batch, which suits policies that ignore the load."""
    scenarios = [base.replace({"data.mean": load}) for load in loads]
    if base.node.quantised:
        queues = [evaluate_exactly(scenario, policy).mean_queue for scenario in scenarios]
        return [LoadPoint(policy, load, True, q, q, q, None, "exact") for load, q in zip(loads, queues, strict=True)]
    simulator, count = protocol.simulator(base, len(loads), shared=False), protocol.replications
    for i, scenario in enumerate(scenarios):
        simulator.vary(i, len(loads), scenario.model)
    with threadpool_limits(1):
        (means,) = roll(simulator, base.model, {policy: make_policy(policy, base)}, protocol.warmup, protocol.slots)
    points = []
    for i, (load, scenario) in enumerate(zip(loads, scenarios, strict=True)):
        score = judge(policy, means.part(slice(i * count, (i + 1) * count)), scenario, protocol)
        low, high = score.ci95 or (None, None)
        points.append(LoadPoint(policy, load, score.stable, score.mean_queue, low, high, score.growth, score.note))
    return points
