"""Costs other than the built-in ones are solved correctly, or else refused."""

import numpy as np
import pytest

from eh_agents import UnsuitedError, clairvoyant_bound, evaluate_exactly, solve
from eh_agents.optimum.grids import _costs
from eh_gym import load_scenario
from eh_gym.physics import OBJECTIVES, slot_cost


def bernoulli(chance):
    return {"distribution": "discrete", "values": [0, 1], "probabilities": [1 - chance, chance]}


STEADY = {"distribution": "constant", "mean": 1}
ONE_LEVEL = {"harvest": STEADY, "rate": {"function": "linear"}, "radio": {"levels": [1]}, "node": {"battery": 1}}
PACKETS = ONE_LEVEL | {"data": bernoulli(0.3)}


@pytest.fixture
def use_cost(monkeypatch):
    """Give the solver another cost for one of the sources. The scenario's prices are still added."""

    def use(kind, cost):
        def whole_cost(node, queue=0.0, sent=0.0, lost=0.0, **priced):
            if node.objective != kind:
                return slot_cost(node, queue, sent, lost, **priced)
            return cost(queue, sent, lost) + slot_cost(node, **priced)

        monkeypatch.setattr(_costs, "slot_cost", whole_cost)
        monkeypatch.setattr(OBJECTIVES[kind], "is_linear", False)

    return use


@pytest.mark.parametrize("constant", [0, 5])
def test_the_squared_queue_of_a_whole_number_node(constant, use_cost):
    """With energy in every slot the queue is the discrete M/M/1, whose lengths above 0 are geometric."""
    use_cost("queue", lambda queue, sent, lost: queue**2 + constant)
    arrival, success = 0.3, 0.5
    ratio = arrival * (1 - success) / (success * (1 - arrival))
    lengths = np.arange(1, 200)
    chances = arrival / success * (1 - ratio) * ratio ** (lengths - 1)
    tables = PACKETS | {"channel": {"error_rate": 1 - success}, "objective": {"energy_price": 0.1}}
    solution = solve(tables, cache=False)
    exact = chances @ lengths**2 + constant + 0.1 * arrival / success
    assert abs(solution.cost - exact) < solution.cost_error < 1e-6 * exact
    assert solution.mean_queue == pytest.approx(chances @ lengths, rel=1e-6)


@pytest.mark.parametrize("chance", [0.1, 0.5])
def test_the_squared_age_with_a_battery_of_one_update(chance, use_cost):
    """A threshold is optimal. A cycle lasts the longer of that and the wait for a harvest."""
    use_cost("age", lambda age, sent, lost: age**2)
    waits = np.arange(1, 1000)
    chances = chance * (1 - chance) ** (waits - 1)
    cycles = np.maximum(waits, np.arange(1, 50)[:, None])
    sums_of_squares = cycles * (cycles + 1) * (2 * cycles + 1) / 6
    best = (sums_of_squares @ chances / (cycles @ chances)).min()
    solution = solve(ONE_LEVEL | {"harvest": bernoulli(chance), "objective": {"kind": "age"}}, cache=False)
    assert abs(solution.cost - best) < solution.cost_error < 1e-6 * best


def test_the_squared_queue_on_grids(use_cost):
    """The node sends 1 in every slot, so what is left is the wait of a D/M/1 queue: 0, or else exponential."""
    use_cost("queue", lambda queue, sent, lost: queue**2)
    load = 0.5
    busy = 0.5
    for _ in range(200):
        busy = np.exp(-(1 - busy) / load)
    mean_queue = load / (1 - busy)  # With the slot's own data, the queue is exponential.
    tables = {"data": {"distribution": "exponential", "mean": load}, "harvest": STEADY, "rate": {"function": "linear"}}
    solution = solve(tables | {"node": {"battery": 1}}, cache=False)
    assert abs(solution.cost - 2 * mean_queue**2) < solution.cost_error < 0.01 * solution.cost
    assert abs(solution.mean_queue - mean_queue) < solution.error


def test_exact_evaluation_uses_the_same_cost(use_cost):
    use_cost("queue", lambda queue, sent, lost: queue**2 + 2 * lost)
    full = load_scenario(PACKETS | {"node": {"battery": 1, "data_buffer": 3, "quantised": True}})
    assert evaluate_exactly(full, lambda seen: 0 * seen[:, 0]) == pytest.approx((3, 9 + 2 * 0.3))


@pytest.mark.parametrize("changes", [{"node": {}}, {"harvest": {"values": [1, 2] * 4}}], ids=["no battery", "a trace"])
def test_the_bounds_refuse_a_cost_that_is_not_linear(changes, use_cost):
    use_cost("queue", lambda queue, sent, lost: queue**2)
    for method in (solve, clairvoyant_bound):
        with pytest.raises(UnsuitedError, match=r"^objective\.kind: .*linear"):
            method(PACKETS | changes)


@pytest.mark.parametrize(
    ("kind", "cost"),
    [
        ("throughput", lambda queue, sent, lost: -np.log1p(sent)),
        ("throughput", lambda queue, sent, lost: -np.minimum(sent, 100)),
        ("queue", lambda queue, sent, lost: queue + lost**2),
        ("queue", lambda queue, sent, lost: queue * (1 + lost)),
        ("queue", lambda queue, sent, lost: queue - sent),
    ],
)
def test_a_cost_that_the_tables_cannot_hold_is_refused(kind, cost, use_cost):
    use_cost(kind, cost)
    tables = PACKETS if kind == "queue" else ONE_LEVEL | {"objective": {"kind": kind}}
    with pytest.raises(UnsuitedError, match=r"^objective\.kind: .*bits sent"):
        solve(tables, cache=False)
