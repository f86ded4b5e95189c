"""The solver beside an independent one, on seeded random scenarios and on cases in which features meet."""

import math
import statistics

import pytest

from eh_agents import UnsuitedError, evaluate, solve
from eh_gym import load_scenario

pytestmark = pytest.mark.filterwarnings("ignore::eh_gym.OverloadWarning")
slow = pytest.mark.slow


def bernoulli(size, chance):
    return {"distribution": "discrete", "values": [0, size], "probabilities": [1 - chance, chance]}


PACKETS = {
    "data": bernoulli(1, 0.2),
    "harvest": bernoulli(1, 0.45),
    "rate": {"function": "linear"},
    "radio": {"levels": [1]},
    "node": {"battery": 3},
}


def assert_exact(solution, exact):
    assert not solution.bound
    assert solution.cost == pytest.approx(exact, rel=1e-6, abs=1e-9)
    assert abs(solution.cost - exact) <= solution.cost_error + 1e-11  # the reference's own error is about 1e-12


def looseness(bound, exact):
    """How far the bound lies below the exact cost, as a share of that cost. It must not lie above."""
    assert bound.bound
    assert bound.cost <= exact + 1e-9 * max(abs(exact), 1)
    return (exact - bound.cost) / max(abs(exact), 1e-3)


@pytest.mark.parametrize("seeds", [range(30), pytest.param(range(30, 150), marks=slow)], ids=str)
def test_whole_number_nodes_are_solved_exactly(seeds, reference, random_scenarios):
    compared = 0
    for seed in seeds:
        tables = random_scenarios.whole_node(seed)
        exact = reference.optimum(tables, highest_top=64)
        if exact < math.inf:  # the others are unstable, or too close to that for the reference
            assert_exact(solve(tables), exact)
            compared += 1
    assert compared > 0.7 * len(seeds)


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 40), marks=slow)], ids=str)
def test_the_known_weather_bound_holds_and_is_close(seeds, reference, random_scenarios):
    shares = []
    for seed in seeds:
        tables = random_scenarios.short_trace(seed)
        exact = reference.optimum(tables, highest_top=64)
        if exact < math.inf:
            shares.append(looseness(solve(tables), exact))
    assert len(shares) > 0.7 * len(seeds)
    assert statistics.median(shares) < 1e-3


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 40), marks=slow)], ids=str)
def test_no_controller_of_two_nodes_beats_their_bound(seeds, reference, random_scenarios):
    for seed in seeds:
        tables = random_scenarios.two_nodes(seed)
        looseness(solve(tables), reference.optimum_of_two_nodes(tables))


def test_the_reference_agrees_with_a_closed_form(reference):
    """With energy in every slot, a packet waits for a success: the queue is the discrete M/M/1."""
    arrival, success = 0.3, 0.8
    tables = PACKETS | {"data": bernoulli(1, arrival), "harvest": {"distribution": "constant", "mean": 1}}
    tables["channel"] = {"error_rate": 1 - success}
    assert reference.optimum(tables) == pytest.approx(arrival * (1 - arrival) / (success - arrival), rel=1e-8)


def test_the_units_of_a_whole_number_node_are_free(reference):
    in_joules_and_bits = {
        "data": bernoulli(192, 0.2),
        "harvest": bernoulli(0.03, 0.45),
        "rate": {"function": "linear", "slope": 6400},
        "radio": {"levels": [0.03]},
        "node": {"battery": 0.09},
    }
    assert_exact(solve(in_joules_and_bits), 192 * reference.optimum(PACKETS))


def test_a_radio_without_levels_is_solved_exactly_where_whole_packets_are_best(reference):
    assert_exact(solve(PACKETS | {"radio": {}}), reference.optimum(PACKETS))


def test_a_radio_without_levels_gains_from_fractions_of_a_packet(reference):
    tables = PACKETS | {"radio": {}, "channel": {"gains": [1, 2], "probabilities": [0.5, 0.5]}}
    tables["node"] = {"battery": 2, "data_buffer": 3, "loss_penalty": 10}
    solution, in_quarters = solve(tables), reference.optimum(tables)
    assert in_quarters * 0.995 < solution.cost <= in_quarters + solution.cost_error


def test_a_node_with_nothing_random_is_stable_at_its_very_limit():
    one = {"distribution": "constant", "mean": 1}
    assert_exact(solve(PACKETS | {"data": one, "harvest": one}), 1)


def test_a_node_that_outages_keep_stable_is_solved(reference):
    """Its sensor takes so much that the rest could not carry all the data. But data that is not sensed is lost."""
    tables = PACKETS | {"sensing": bernoulli(2, 0.25), "node": {"battery": 3, "loss_penalty": 5}}
    assert_exact(solve(tables), reference.optimum(tables))


def test_an_overloaded_whole_number_node_is_refused():
    with pytest.raises(UnsuitedError, match="overloaded"):
        solve(PACKETS | {"data": bernoulli(1, 0.5)})


def test_levels_and_updates_over_rayleigh_fading_are_solved_exactly(reference):
    """An update gets through if the gain is at least 1, so the fading is as good as a channel of two gains."""
    tables = {"harvest": bernoulli(1, 0.3), "rate": {"function": "linear"}, "radio": {"levels": [1]}}
    tables |= {"node": {"battery": 2}, "objective": {"kind": "age"}}
    on_or_off = {"gains": [0, 1], "probabilities": [1 - math.exp(-1), math.exp(-1)]}
    solution = solve(tables | {"channel": {"distribution": "rayleigh"}})
    assert abs(solution.cost - reference.optimum(tables | {"channel": on_or_off})) < solution.cost_error < 1e-4


@pytest.mark.parametrize("chance", [0.05, 0.1, 0.2, 0.35])
def test_one_threshold_of_a_continuous_gain_is_not_rounded_to_a_cell(chance):
    """A battery of one unit is spent once the gain is above x. That sends x + 1 on average, after e^x slots.

    The next unit then takes 1 / chance slots to come, of which one is the slot that sends.
    """
    best = max((x + 1) / (math.exp(x) + 1 / chance - 1) for x in (step / 1000 for step in range(5000)))
    tables = {"harvest": bernoulli(1, chance), "channel": {"distribution": "rayleigh"}, "rate": {"function": "linear"}}
    solution = solve(tables | {"radio": {"levels": [1]}, "node": {"battery": 1}, "objective": {"kind": "throughput"}})
    assert abs(solution.cost + best) < solution.cost_error < 3e-3 * best


@pytest.mark.parametrize(
    "changes",
    [
        {"sensing": bernoulli(1, 0.2), "radio": {"circuit_energy": 1}, "objective": {"outage_penalty": 30}},
        {"sensing": {"distribution": "constant", "mean": 1}, "channel": {"gains": [1, 2], "probabilities": [0.5, 0.5]}},
    ],
    ids=["a circuit", "steady sensing"],
)
@slow
def test_the_bound_of_a_radio_without_levels_holds_on_a_whole_trace(changes, reference):
    """The reference tries only multiples of a quarter, so the true optimum is at most its cost."""
    tables = {
        "data": bernoulli(1, 0.1),
        "harvest": {"values": [0, 0, 4, 0, 0, 0, 2] * 4},
        "rate": {"function": "linear"},
    }
    tables |= {"node": {"battery": 3, "data_buffer": 5, "loss_penalty": 10}} | changes
    assert looseness(solve(tables), reference.optimum(tables)) < 0.03


def test_a_plan_that_repeats_only_after_several_passes_is_bounded_tightly():
    """Each pass of two slots brings 1 unit, and an update takes 3. So the ages are 1 to 6 in turn."""
    tables = {"harvest": {"values": [1, 0] * 4}, "rate": {"function": "linear"}, "radio": {"levels": [3]}}
    assert looseness(solve(tables | {"node": {"battery": 4}, "objective": {"kind": "age"}}), 3.5) < 1e-3


def test_the_optimal_policy_of_a_whole_number_node_scores_its_cost():
    for radio in ({"levels": [1]}, {}):
        result = evaluate(PACKETS | {"radio": radio}, "optimal", replications=64, slots=4000)
        low, high = result["optimal"].cost_ci95
        assert abs(result["optimal"].mean_cost - result.optimum.cost) < high - low


def test_the_index_policy_of_packet_nodes_stays_above_their_bound():
    network = load_scenario(PACKETS | {"network": {"nodes": 3, "channels": 2}})
    result = evaluate(network, ["index", "max-weight"], replications=32, slots=4000)
    assert all(score.above_bound_ci95[1] > 0 for score in result.results)
    assert result["index"].above_bound < 0.05


@pytest.mark.parametrize("price", [40, 500, 5000])
def test_a_high_price_does_not_make_the_node_give_up_at_the_top_of_its_grid(price):
    """Every packet waits for one slot and pays the price once."""
    tables = PACKETS | {"harvest": {"distribution": "constant", "mean": 1}, "objective": {"transmission_price": price}}
    assert_exact(solve(tables), 0.2 * (1 + price))


@pytest.mark.parametrize("slots", [1, pytest.param(501, marks=slow)])
def test_the_bound_holds_for_a_circuit_that_needs_nearly_a_full_battery(slots):
    """Seven slots fill the battery, which then pays for the circuit and for one unit to send with."""
    tables = {"harvest": {"values": [1] * 4 * slots}, "rate": {"function": "linear"}, "radio": {"circuit_energy": 6}}
    assert looseness(solve(tables | {"node": {"battery": 7}, "objective": {"kind": "throughput"}}), -1 / 7) < 0.03


@slow
def test_the_bound_holds_for_a_circuit_with_a_queue_and_a_curved_rate(reference):
    """One unit of energy carries one packet, so the node with that one level is a policy of this one."""
    tables = {"data": bernoulli(1, 0.05), "harvest": {"values": [1] * 4}, "node": {"battery": 7}}
    tables |= {"rate": {"function": "log", "scale": 1 / math.log(2)}, "radio": {"circuit_energy": 6}}
    feasible = reference.optimum(tables | {"radio": {"circuit_energy": 6, "levels": [1]}})
    assert looseness(solve(tables), feasible) < 0.1


def test_rare_updates_on_a_whole_trace_are_bounded_tightly():
    """An update takes the harvest of 30 slots, so the ages are 1 to 30 in turn."""
    tables = {"harvest": {"values": [0, 1, 0] * 4}, "rate": {"function": "linear"}, "radio": {"levels": [10]}}
    assert looseness(solve(tables | {"node": {"battery": 30}, "objective": {"kind": "age"}}), 15.5) < 1e-3
