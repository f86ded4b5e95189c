import numpy as np
import pytest

from eh_agents.evaluation import evaluate, make_policy
from eh_agents.rollouts import Protocol, bootstrap, interquartile_mean, judge, median, roll
from eh_agents.rollouts._statistics import ratio_of
from eh_gym import load_scenario
from eh_gym.simulator import Simulator


def test_intervals_cover_a_known_mean_95_times_in_100():
    scenario, protocol, trials = load_scenario("fig3"), Protocol(0, 8, 3000, 300), 1000
    simulator = Protocol(0, 8 * trials, 3000, 300).simulator(scenario)
    (means,) = roll(simulator, scenario.model, {"": make_policy("unbuffered", scenario)}, 300, 3000)
    scores = [judge("", means.part(slice(8 * i, 8 * i + 8)), scenario, protocol) for i in range(trials)]
    assert sum(score.stable is True for score in scores) >= 995
    assert 0.93 <= np.mean([score.ci95[0] <= 15 <= score.ci95[1] for score in scores if score.stable]) <= 0.97
    assert (
        0.93 <= np.mean([score.delay_ci95[0] < 2.5 < score.delay_ci95[1] for score in scores if score.stable]) <= 0.97
    )


def test_no_training_seed_meets_the_evaluation_draws():
    scenario = load_scenario("Fading")
    first = int(np.random.SeedSequence(0).generate_state(1, np.uint64)[0])
    training = Simulator(scenario.model, 8)
    training.seed(range(first, first + 8))
    assert not set(training.batch.counters.flat) & set(Protocol(0, 8, 16, 0).simulator(scenario).batch.counters.flat)


def test_a_trace_warms_up_for_days_however_short_its_slots():
    assert Protocol.of(load_scenario("Solar").replace({"node.slot_seconds": 30}), slots=1000).warmup == 7 * 2880


@pytest.mark.filterwarnings("error")
def test_a_trace_of_seconds_warms_up_for_as_long_as_its_battery_needs():
    two_seconds = {"base": "Linear", "harvest": {"values": [0.5, 1.5] * 1000, "step": 0.001}}
    scenario = load_scenario(two_seconds)
    protocol = Protocol.of(scenario)
    protocol.warn_of_cost(scenario)
    assert protocol.warmup == Protocol.of(load_scenario("Linear")).warmup
    assert Protocol.short(scenario, seed=0, replications=8, slots=2000, warmup=500).length < 4000
    assert 10_000 < Protocol.of(scenario.replace({"node.battery": 10_000}), slots=1000).warmup < 100_000


@pytest.mark.filterwarnings("error")
def test_a_score_that_covers_little_of_the_test_period_says_so():
    scenario = load_scenario("LoRa")
    with pytest.warns(UserWarning, match="may miss the hardest spells.*--slots 13104"):
        evaluate(scenario, "greedy", replications=4, slots=2000, optimum=False)
    for replications, slots in ((2, 13_104), (32, 2000), (None, None)):
        Protocol.of(scenario, replications=replications, slots=slots).warn_of_missed_weather(scenario)


def test_statistics():
    assert interquartile_mean(np.array([100.0, 1, 2, 3, 4, 5, 6, -100])) == 3.5
    assert ratio_of(np.array([2.0, 4, 6]), np.array([1.0, 2, 3])) == (2, 2, 2)
    costs = np.array([[1.1] * 4, [1.2] * 4, [np.inf] * 4])
    assert bootstrap(median, costs, np.ones(4)) == pytest.approx((0.2, 0.1, np.inf))
