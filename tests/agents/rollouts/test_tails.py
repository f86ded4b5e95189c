"""Percentiles against closed forms and a plain first-in, first-out queue."""

import math
import tracemalloc
from collections import deque

import numpy as np
import pytest
from scipy.optimize import brentq

from eh_agents import evaluate, make_policy, simulate
from eh_agents.rollouts import Protocol, roll
from eh_gym import load_scenario
from eh_gym.simulator import Simulator

SIZES = {"replications": 128, "slots": 16_000, "warmup": 4000}


def rolled(scenario, policy, protocol):
    policies = {policy: make_policy(policy, scenario)}
    return roll(protocol.simulator(scenario), scenario.model, policies, protocol.warmup, protocol.slots, True)[0]


def test_mm1():
    """The queue is an M/M/1 sojourn time, so exponential. So is a bit's place in it, and so is service."""
    score, mean = evaluate("fig3", "unbuffered", optimum=False, **SIZES)["unbuffered"], 1 / (1 / 6 - 1 / 10)
    assert score.queue_p95 == pytest.approx(mean * math.log(20), rel=0.01)
    waits_on = 1 / (1 + 10 / mean)  # that one more slot's service does not reach the bit
    assert [score.delay_p95, score.delay_p99] == [math.ceil(math.log(share, waits_on)) for share in (0.05, 0.01)]
    assert score.battery_empty == 1


def test_dm1():
    """With a service of 9 a slot, a bit at place x waits ceil(x / 9) slots."""
    mean = 6 / (1 - brentq(lambda x: math.exp(-9 / 6 * (1 - x)) - x, 0, 0.99))
    means = rolled(load_scenario("fig3"), "to(epsilon=0.1)", Protocol(0, **SIZES))
    assert means.queues.percentile(95) == pytest.approx(mean * math.log(20), rel=0.01)
    slots, bits = means.delays
    assert (1 - bits.cumsum() / bits.sum())[:4] == pytest.approx(np.exp(-9 * slots[:4] / mean), rel=0.03)
    assert means.delays.percentile(99) == math.ceil(mean * math.log(100) / 9)
    assert means.overall.battery_empty.mean() < 1e-3


@pytest.mark.parametrize("name", ["FadingBursty", "fig2", "Solar", None])
def test_the_mean_of_the_delays_is_littles(name, full_node):
    means = rolled(load_scenario(name or full_node), "to", Protocol(0, 16, 8000, 1000))
    little = means.overall.queue.mean() / means.overall.admitted.mean()
    assert np.average(means.delays.values, weights=means.delays.weights) == pytest.approx(
        little, rel=5e-3
    )  # but for the ends


def test_against_a_plain_queue_of_packets(full_node):
    rows, waiting, bits = simulate(full_node, "to", 3000, seed=4), deque(), np.zeros(200)
    for row in rows.itertuples():
        unsent = row.sent
        while waiting and unsent > 0:
            arrival, size = waiting.popleft()
            bits[row.slot - arrival] += min(size, unsent)
            if (unsent := unsent - size) < 0:
                waiting.appendleft((arrival, -unsent))
        waiting.append((row.slot, row.arrived - row.lost))
    simulator = Simulator(full_node.model, 1)
    simulator.seed([4])
    (means,) = roll(simulator, full_node.model, {"to": make_policy("to", full_node)}, 0, 3000, True)
    assert np.bincount(means.delays.values.astype(int), means.delays.weights, 200) == pytest.approx(bits, abs=1e-9)
    assert means.queues.percentile(95) == pytest.approx(np.percentile(rows.queue, 95), rel=0.005)
    assert means.overall.battery_empty[0] == pytest.approx(np.isclose(rows.energy, rows.spent, atol=1e-6).mean())


def test_a_whole_queue_has_whole_percentiles_and_an_endless_wait_has_none():
    assert evaluate("fig2", "to", replications=16, slots=4000)["to"].queue_p95 % 1 == 0
    hoarder = evaluate(
        "Linear", lambda seen: 1.0 * (seen[:, 0] > 4e4), replications=4, slots=2000, warmup=9000, optimum=False
    )
    assert (hoarder.results[0].stable, hoarder.results[0].delay_p99) == (True, None)


def test_memory_does_not_grow_with_the_run():
    peaks = []
    for slots in (100, 100, 10_000):  # the first compiles
        tracemalloc.start()
        rolled(load_scenario("ShannonHeavy"), "greedy", Protocol(0, 8, slots, 0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
