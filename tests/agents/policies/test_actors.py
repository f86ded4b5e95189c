"""An actor from any library is scored as it acts in its own environment, or there is a warning."""

import pickle
import random

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from eh_agents import (
    NetworkPolicy,
    Policy,
    SB3VecEnv,
    ScaledPolicy,
    benchmark,
    evaluate,
    evaluate_exactly,
    make_policy,
    simulate,
)
from eh_agents.storage import pickled
from eh_gym import InputError, load_scenario

pytestmark = pytest.mark.filterwarnings("error:the policy")

ONE_LEVEL = load_scenario("Fading", load=0.2).replace({"radio.levels": [1]})
THREE_LEVELS = load_scenario("Fading", load=0.2).replace({"radio.levels": [0.5, 1.5, 4]})
SMALL_NODE = load_scenario("Fading", load=0.005).replace({"harvest.mean": 0.02, "node.battery": 0.4})


def scores(scenario, policies, **keywords):
    return evaluate(scenario, policies, replications=4, slots=100, warmup=20, optimum=False, **keywords).results


def score(scenario, policy, **keywords):
    return scores(scenario, {"mine": policy}, **keywords)[0]


def costs_in_the_environment(env_id, act, nodes=1, **arguments):
    env = gym.make(f"eh_gym/{env_id}-v0", **arguments)
    observation, _ = env.reset(seed=3)
    found = []
    for _ in range(150):
        actions = np.ravel(act(np.reshape(observation, (nodes, -1))))
        observation, *_, info = env.step(actions)
        found.append(info["cost"])
    return found


def simulated_costs(scenario, policy):
    return simulate(scenario, policy, 150, seed=3).groupby("slot").cost.mean().tolist()


def squashed(rows):
    return np.tanh(0.3 * rows[:, 0] + 0.2 * rows[:, 1] + 0.3 * rows[:, 2] - 0.4)


def choice(rows, count=16):
    return np.clip(count * (0.4 + 0.1 * rows[:, 1] + 0.15 * rows[:, 2]), 0, count - 1).astype(int)


class OneArray:
    def predict(self, x):
        return squashed(x)


class OtherOptions:
    def predict(self, x, return_std=False):
        assert return_std is False
        return squashed(x)


class OnlyDeterministic:
    def predict(self, x, *, deterministic=False):
        assert deterministic
        return squashed(x), None


class OwnNames:
    def predict(self, rows, memory, first, greedy):
        assert greedy
        return squashed(rows), None


class AnyKeywords:
    def predict(self, rows, **keywords):
        assert keywords["deterministic"]
        return squashed(rows), None


@pytest.mark.parametrize(
    "actor", [squashed, OneArray(), OtherOptions(), OnlyDeterministic(), OwnNames(), AnyKeywords()]
)
def test_any_form_of_actor_acts_as_in_its_environment_and_when_stored(actor):
    policy = ScaledPolicy(actor, "Fading")
    expected = costs_in_the_environment("FadingScaled", squashed)
    assert simulated_costs("Fading", policy) == pytest.approx(expected, rel=1e-4)
    assert simulated_costs("Fading", pickle.loads(pickled(policy).content)) == pytest.approx(expected, rel=1e-4)

    policy = make_policy(actor, "Fading")
    stored = pickled([policy]).content
    assert b"eh_agents.policies" not in stored
    for physical in (policy, pickle.loads(stored)[0]):
        with pytest.warns(UserWarning, match="ScaledPolicy"):
            found = simulated_costs("Fading", physical)
        assert found == pytest.approx(costs_in_the_environment("Fading", squashed), rel=1e-4)


def test_a_function_of_a_discrete_id():
    policy = ScaledPolicy(lambda rows: choice(rows, 5), "Fading", actions=5)
    expected = costs_in_the_environment("FadingDiscrete", lambda rows: choice(rows, 5), actions=5)
    assert simulated_costs("Fading", policy) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("shift", "scale"), [(0, 0.1), (3, 0.1), (-40, 5), (0, 1e-9)])
def test_bids_keep_their_order_at_any_size(shift, scale):
    def act(rows):
        return np.column_stack([np.full(len(rows), 0.3), shift + scale * (rows[:, 0] + 0.7 * rows[:, 2])])

    expected = costs_in_the_environment("CellScaled", act, nodes=4)
    assert simulated_costs("Cell", ScaledPolicy(act, "Cell")) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("scenario", "actor", "message"),
    [
        ("Fading", squashed, "from -0.*wrap it in eh_agents.ScaledPolicy"),
        ("Fading", lambda rows: np.full(len(rows), -0.2), "wrap it in"),
        ("Fading", lambda rows: np.tanh(1 + rows.sum(axis=1)), "level off at 1"),
        ("Cell", lambda rows: np.column_stack([squashed(rows), rows[:, 0]]), "wrap it in"),
        (SMALL_NODE, squashed, "wrap it in"),
        ("Fading", choice, "discrete=True"),
        ("Fading", lambda rows: np.full(len(rows), 9), "discrete=True"),
        (THREE_LEVELS, lambda rows: choice(rows, 4), "discrete=True"),
        (THREE_LEVELS, lambda rows: choice(rows, 4).astype(float), "discrete=True"),
        ("Fading", ScaledPolicy(choice, "Fading"), "taken for scaled actions"),
        ("Fading", ScaledPolicy(lambda rows: choice(rows).astype(float), "Fading"), "scaled actions end at 1"),
    ],
)
def test_actions_of_another_id_get_a_warning(scenario, actor, message):
    with pytest.warns(UserWarning, match=f"the policy mine .*{message}"):
        score(scenario, actor)


def test_exact_evaluation_warns_too():
    with pytest.warns(UserWarning, match="ScaledPolicy"):
        evaluate_exactly("fig2", squashed)


@pytest.mark.slow
def test_a_benchmark_passes_on_the_warnings_of_its_workers():
    for _ in ("run", "reused"):
        with pytest.warns(UserWarning, match="mine on Linear: .*ScaledPolicy"):
            benchmark("Linear", {"mine": squashed}, replications=4, slots=100, out="out", workers=1)


@pytest.mark.parametrize(
    ("scenario", "actor"),
    [
        (ONE_LEVEL, lambda rows: (rows[:, 0] > 0.3).astype(int)),
        (ONE_LEVEL, lambda rows: rows[:, 0] > 0.3),
        (THREE_LEVELS, lambda rows: np.where(rows[:, 2] > 1, 4, 0)),
        ("Fading", lambda rows: np.where(rows[:, 2] > 1, 2, 0)),
        ("Fading", lambda rows: np.where(rows[:, 2] > 1, 1000, 0)),
        ("Fading", lambda rows: np.floor(rows[:, 1]).astype(int)),
        ("Fading", lambda rows: np.minimum(rows[:, 1], 0.995)),
        ("Fading", lambda rows: np.minimum(rows[:, 0], 1)),
        ("Fading", lambda rows: 2 - 1 / rows[:, 2]),
        ("Fading", lambda rows: rows[:, 1] - 0.5),
        ("Fading", lambda rows: np.zeros(len(rows))),
        ("fig2", lambda rows: rows[:, 0].astype(int)),
        (SMALL_NODE, lambda rows: rows[:, 1] - 0.2),
        (SMALL_NODE, lambda rows: 0.03 - 0.01 / rows[:, 2]),
        ("Aloha", lambda rows: (rows[:, -1] < 0.3).astype(int)),
        ("Fading", ScaledPolicy(lambda rows: 2 * rows[:, 1] + rows[:, 2], "Fading")),
    ],
)
def test_a_policy_of_the_right_id_gets_no_warning(scenario, actor):
    score(scenario, actor)


@pytest.mark.parametrize(
    ("scenario", "name"),
    [("Fading", "to"), ("Radio", "burst"), ("Age", "threshold"), ("fig2", "greedy"), ("Aloha", "aloha")],
)
def test_our_rules_get_no_warning_as_plain_functions(scenario, name):
    score(scenario, make_policy(name, scenario).energy)


def test_actions_that_cannot_be_the_ids_are_refused():
    with pytest.raises(InputError, match="whole number from 0 to 15"):
        score("Fading", ScaledPolicy(squashed, "Fading", discrete=True))
    with pytest.raises(InputError, match="one number for each of 4 rows"):
        score("Fading", ScaledPolicy(lambda rows: rows, "Fading"))
    with pytest.raises(InputError, match="not a function"):
        ScaledPolicy("greedy", "Fading")


def global_states():
    return pickle.dumps((random.getstate(), np.random.get_state(), torch.get_rng_state().tolist()))


def noisy(rows):
    return np.random.random(len(rows)) + torch.rand(len(rows)).numpy() * random.random()


@pytest.mark.parametrize("kind", ["function", "scaled model", "physical model"])
def test_samples_repeat_and_leave_the_global_generators_alone(kind):
    if kind == "function":
        policy = make_policy(noisy, "Fading", deterministic=False)
    elif kind == "scaled model":
        policy = ScaledPolicy(PPO("MlpPolicy", gym.make("eh_gym/FadingScaled-v0")), "Fading", deterministic=False)
    else:
        policy = make_policy(PPO("MlpPolicy", gym.make("eh_gym/Fading-v0")), "Fading", deterministic=False)
    before = global_states()
    first = score("Fading", policy)
    assert global_states() == before
    torch.manual_seed(5)
    np.random.seed(5)
    beside = scores("Fading", {"other": make_policy(noisy, "Fading", deterministic=False), "mine": policy})
    assert first.throughput > 0
    assert beside[1] == first
    assert score("Fading", pickle.loads(pickled(policy).content)) == first
    assert score("Fading", make_policy(policy, "Fading", deterministic=True)) != first


def test_samples_follow_the_seed():
    drawn = []

    def act(rows):
        drawn.append(np.random.random())
        return rows[:, 1]

    for seed in (0, 1):
        score("Fading", make_policy(act, "Fading", deterministic=False), seed=seed)
    assert len(set(drawn)) == len(drawn)


def test_a_model_that_sends_by_chance_is_sampled_or_gets_a_warning():
    scenario = load_scenario("Aloha").replace({"network.nodes": 2, "radio.levels": [1]})
    model = PPO("MlpPolicy", SB3VecEnv("eh_gym/SensorNodeDiscrete-v0", 1, per_node=True, scenario=scenario))
    with torch.no_grad():
        model.policy.action_net.weight.zero_()
        model.policy.action_net.bias[:] = torch.tensor([0.7, 0.3]).log()
    with pytest.warns(UserWarning, match="deterministic=False"):
        score(scenario, ScaledPolicy(model, scenario))
    assert scores(scenario, ScaledPolicy(model, scenario, deterministic=True))[0].throughput == 0
    rows = np.tile([1.0, 5, 1, 0, 0, 0.5], (4000, 1))
    sends = ScaledPolicy(model, scenario, deterministic=False).predict(rows)[0] > 0
    assert sends.mean() == pytest.approx(0.3, abs=0.03)


def test_what_cannot_be_sampled_is_refused():
    with pytest.raises(InputError, match="no distribution"):
        make_policy(NetworkPolicy("Fading", [(np.zeros((3, 1)), [0])]), "Fading", deterministic=False)
    with pytest.raises(InputError, match="does not sample"):
        evaluate_exactly("fig2", make_policy(noisy, "fig2", deterministic=False))


def test_a_policy_that_remembers_needs_no_energy_method():
    class EveryOtherSlot(Policy):
        def energy_and_state(self, observations, state, episode_start):
            return observations[:, 1] * (not state), not state

    class Empty(Policy):
        pass

    spent = simulate("Fading", EveryOtherSlot, 20).spent
    assert (spent[2::2] > 0).all()
    assert (spent[1::2] == 0).all()
    assert EveryOtherSlot("Fading").energy(np.array([[1.0, 2, 1]])) == [2]
    with pytest.raises(TypeError, match="energy_and_state"):
        Empty("Fading")


@pytest.mark.parametrize(
    ("changes", "group", "outputs", "acts_differently"),
    [
        ({"radio.levels": [0.5, 1]}, {"radio.levels": [2, 4]}, 3, True),
        ({"radio.levels": [0.5, 1]}, {"radio.levels": [2, 8]}, 1, True),
        ({"channel.hidden": True}, {"channel.gains": [0.05, 0.1, 0.2, 0.3]}, 1, True),
        ({"channel.hidden": True, "radio.levels": [0.5, 1]}, {"node.battery": 5}, 3, False),
        ({}, {"channel.gains": [0.05, 0.1, 0.2, 0.3]}, 1, False),
    ],
)
def test_a_policy_from_before_groups_had_their_own_levels_is_warned_of(changes, group, outputs, acts_differently):
    network = {"nodes": 2, "access": "collision", "groups": [{"nodes": 1}, {"nodes": 1} | group]}
    scenario = load_scenario("Fading", load=0.02).replace(changes | {"network": network})
    arrays = NetworkPolicy(scenario, [(np.zeros((6, outputs)), np.zeros(outputs))]).arrays()
    assert (arrays["format_version"] == 4) == acts_differently
    NetworkPolicy.from_arrays(arrays, scenario)
    if acts_differently:
        with pytest.warns(UserWarning, match="train it again"):
            NetworkPolicy.from_arrays(arrays | {"format_version": 2}, scenario)


@pytest.mark.parametrize(("module", "policy_class"), [("_network", NetworkPolicy), ("_models", ScaledPolicy)])
def test_a_pickle_may_name_a_module_as_an_earlier_release_did(module, policy_class):
    stored = f"ceh_agents.policies.{module}\n{policy_class.__name__}\n.".encode()
    assert pickle.loads(stored) is policy_class
