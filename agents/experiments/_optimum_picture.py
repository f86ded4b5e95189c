"""The picture that `solve` draws."""

from pathlib import Path

from eh_gym import Scenario

from ..evaluation import OPTIMAL, make_policy
from ..policies import Policy, usual_baselines
from ..rollouts import Protocol, roll
from .plots import optimum_figure, save

_PROTOCOL = Protocol(seed=0, replications=128, slots=8000, warmup=4000)


def draw_optimum(scenario: Scenario, optimal: Policy, paths: list[Path]) -> None:
    names = [name for name in ("greedy", "to", "affine", "burst", "threshold") if name in usual_baselines(scenario)]
    policies = {OPTIMAL: optimal} | {name: make_policy(name, scenario) for name in names}
    simulator = _PROTOCOL.simulator(scenario, len(policies))
    parts = roll(simulator, scenario.model, policies, _PROTOCOL.warmup, _PROTOCOL.slots, with_tails=True)
    queues = {name: means.queues for name, means in zip(policies, parts, strict=True) if means.queues}
    figure = optimum_figure(scenario, policies, queues)
    for path in paths:
        save(figure, path)
