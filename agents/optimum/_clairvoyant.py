"""The clairvoyant lower bound: the least cost of a node that knows every future draw.

The program relaxes the node until it is convex. It may sense any share of a slot's data for that share of
the energy, may spill energy or drop data at will, and starts with an empty queue and a full battery. It
pays nothing for a circuit or a transmission, and keeps to no levels. Every
real trajectory is feasible in it, whatever the state in which the warm-up ended.
"""

import contextlib
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from eh_gym import Model, Scenario, load_scenario
from eh_gym.errors import require
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import Record

from ..policies import UnsuitedError
from ..rollouts import BLOCKS, Estimate, Protocol, mean_of

_WINDOWS, _MOST_SLOTS = 8, 5000  # of an estimate; each window is one convex program
_SURE = 0.999  # the confidence of an estimate's interval, whose lower end serves as a bound
_LEAST_GAIN = 0.02  # of the mean; a continuous gain is raised to this, since deeper fades upset the solver


def _draws(scenario: Scenario, protocol: Protocol) -> tuple[Array, Array]:
    """Gains, data, harvest and sensing energy by replication and slot; and all the warm-up's harvest."""
    simulator = protocol.simulator(scenario.replace({"node.battery": None}))
    simulator.reset()
    slot, earlier, slots = Record._make(simulator.record), np.zeros(protocol.replications), []
    for number in range(protocol.length):
        simulator.state.energy[:] = 1e30  # so that every sensing energy is paid, and so recorded
        gains = simulator.state.gain.copy()
        simulator.step(0.0)
        gains *= 1 - simulator.state.error  # it knows the errors too
        if number < protocol.warmup:
            earlier += slot.harvested
        else:
            slots.append(np.array([gains, slot.arrived, slot.harvested, slot.sensing]))
    return np.transpose(slots, (2, 1, 0)), earlier


def _rate_rules(cvxpy: Any, node: Model, sent: Any, spent: Any, gains: Array, bits: float) -> list[Any]:
    """What is sent, in units of `bits`, is at most g, or the least concave function above a table."""
    if node.linear:
        return [sent <= cvxpy.multiply(gains * node.scale / bits, spent)]
    if not node.tabled:
        return [sent * (bits / node.scale) <= cvxpy.log1p(cvxpy.multiply(gains * node.beta, spent))]
    xs, ys, rules, k = node.table_received, node.table_bits / bits, [sent <= node.table_bits[-1] / bits], 0
    while k < len(xs) - 1:
        slopes = (ys[k + 1 :] - ys[k]) / (xs[k + 1 :] - xs[k])
        rules.append(sent <= ys[k] - slopes.max() * xs[k] + cvxpy.multiply(gains * slopes.max(), spent))
        k += 1 + int(slopes.argmax())
    return rules


def least_cost(scenario: Scenario, draws: Array, start: float) -> float:
    """The least mean cost on one stretch of draws, from `start` energy."""
    cvxpy = require("cvxpy", "bound", "The clairvoyant bound")
    node, bits, joules = scenario.model, scenario.model.units.cost, scenario.model.mean_harvest
    gain, data, harvest, sensing = draws / np.array([[1], [bits], [joules], [joules]])  # all of order 1
    count, gain = (
        len(gain),
        np.where(gain > 0, gain.clip(min=_LEAST_GAIN * node.mean_gain * node.channel.continuous), 0),
    )
    queue, energy = (cvxpy.Variable(count + 1, nonneg=True) for _ in range(2))
    spent, sent, lost, unsensed = (cvxpy.Variable(count, nonneg=True) for _ in range(4))
    stored = energy[1:] + cvxpy.multiply(sensing, 1 - unsensed)
    rules = [
        queue[0] == 0,
        energy[0] == start / joules,
        spent <= energy[:-1],
        *_rate_rules(cvxpy, node, sent, spent, gain * joules, bits),
        unsensed <= 1,
        lost >= cvxpy.multiply(data, unsensed),
        lost <= (data if scenario.model.lossy else 0),
        stored <= (1 - node.leakage) * (energy[:-1] - spent) + node.efficiency * harvest,
    ]
    tops = (
        (stored, node.battery / joules),
        (queue, node.data_buffer / bits),
        (spent, (node.max_spend if node.has_levels else node.peak_energy) / joules),
    )
    rules += [amount <= top for amount, top in tops if np.isfinite(top)]
    if node.saturated:
        cost = -cvxpy.sum(sent)
    else:
        rules += [sent <= queue[:-1], queue[1:] == queue[:-1] - sent + data - lost]
        cost = cvxpy.sum(queue) + node.loss_penalty * cvxpy.sum(lost)
    if node.outage_penalty or node.energy_price:
        cost += (node.outage_penalty * cvxpy.sum(unsensed) + node.energy_price * joules * cvxpy.sum(spent)) / bits
    problem = cvxpy.Problem(cvxpy.Minimize(cost), rules)
    for settings in (
        {"max_step_fraction": 0.9},
        {"max_step_fraction": 0.99},
        {"max_step_fraction": 0.7, "max_iter": 1000},
    ):
        with contextlib.suppress(cvxpy.SolverError), warnings.catch_warnings(action="ignore"):  # the status decides
            problem.solve(solver="CLARABEL", tol_gap_rel=1e-6, tol_feas=1e-7, **settings)
        if problem.status == "optimal":
            return float(problem.value) * bits / count
    raise UnsuitedError("the clairvoyant bound's convex program did not converge")


def _check_convex(scenario: Scenario) -> None:
    require("cvxpy", "bound", "The clairvoyant bound")
    if scenario.network:
        raise UnsuitedError("network: the clairvoyant bound is for a lone node")
    if scenario.node.quantised:
        raise UnsuitedError("node.quantised: the clairvoyant bound needs a concave rate")
    if scenario.model.ages:
        raise UnsuitedError("objective.kind: the age has no convex relaxation, so there is no clairvoyant bound")


def clairvoyant_costs(scenario: Scenario, protocol: Protocol) -> Array:
    """For each replication, a cost that no policy beats on the protocol's draws."""
    _check_convex(scenario)
    draws, earlier = _draws(scenario, protocol)
    starts = np.minimum(scenario.node.efficiency * earlier, scenario.model.battery)
    return np.array([least_cost(scenario, one, start) for one, start in zip(draws, starts, strict=True)])


def _estimate_over_a_long_trace(scenario: Scenario, protocol: Protocol) -> Estimate:
    """Cut the test period into windows, since a few random ones can miss its bright or its dark weather.

    If there are too many windows to solve, they are sorted by their harvest into a few groups, and the brightest of
    each group stands for all of it. Each is solved on several random draws, whose spread gives the interval.
    """
    model, timeline = scenario.model, scenario.model.timeline
    assert timeline
    traces = {name: timeline.amounts(name, "test") for name in ("data", "harvest", "sensing")}
    harvests = traces["harvest"]
    windows = np.array_split(np.arange(timeline.test_slots), math.ceil(timeline.test_slots / _MOST_SLOTS))
    if harvests is not None:
        windows.sort(key=lambda window: harvests[window].mean())
    groups = np.array_split(np.arange(len(windows)), min(len(windows), _WINDOWS))
    repeats = max(_WINDOWS // len(groups), 2)
    all_draws, _ = _draws(scenario, Protocol(protocol.seed, len(groups) * repeats, _MOST_SLOTS, warmup=0))
    mean_harvest = model.mean_harvest if harvests is None else float(harvests.mean())
    most_harvested = mean_harvest * (protocol.length + timeline.test_slots)  # for a battery with no limit
    start = min(model.efficiency * most_harvested, model.battery)

    costs = np.empty((len(groups), repeats))
    for number, group in enumerate(groups):
        window = windows[group[-1]]
        for repeat in range(repeats):
            draws = all_draws[number * repeats + repeat, :, : len(window)]
            for row, amounts in zip(draws[1:], traces.values(), strict=True):  # the first row holds the gains
                if amounts is not None:
                    row[:] = amounts[window]
            costs[number, repeat] = least_cost(scenario, draws, start)
    weights = np.array([sum(len(windows[k]) for k in group) for group in groups]) / timeline.test_slots
    mean = float(weights @ costs.mean(axis=1))
    standard_error = math.sqrt(weights**2 @ costs.var(axis=1, ddof=1) / repeats)
    half = float(stdtrit(len(groups) * (repeats - 1), (1 + _SURE) / 2)) * standard_error
    return Estimate(mean, mean - half, mean + half)


def clairvoyant_estimate(scenario: Scenario, protocol: Protocol) -> Estimate:
    """The clairvoyant's mean cost from a few windows of time, with an interval whose lower end serves as a bound."""
    _check_convex(scenario)
    slots = min(protocol.slots, _MOST_SLOTS)
    if timeline := scenario.model.timeline:
        if timeline.test_slots > _MOST_SLOTS:
            return _estimate_over_a_long_trace(scenario, protocol)
        slots = timeline.test_slots * max(slots // timeline.test_slots, math.ceil(BLOCKS / timeline.test_slots))
    return mean_of(clairvoyant_costs(scenario, replace(protocol, replications=_WINDOWS, slots=slots)), _SURE)


def clairvoyant_bound(
    scenario: ScenarioLike, *, seed: int = 0, replications: int = 8, slots: int = 4000, warmup: int = 1000
) -> Estimate:
    """A mean cost that no policy beats when `evaluate` is given the same arguments. Needs the extra `bound`."""
    return mean_of(clairvoyant_costs(load_scenario(scenario), Protocol(seed, replications, slots, warmup)))
