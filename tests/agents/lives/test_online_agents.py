"""What an online agent is told, the rules that it is held to, and how well ours learn."""

import copy
import pickle
from itertools import count

import numpy as np
import pytest

from eh_agents import ScaledPolicy, life, make_policy, solve
from eh_agents.online import ONLINE_AGENTS
from eh_gym import load_scenario

SLOW = pytest.mark.slow


def following(policy):
    def live(make_env, *, node, seed):
        env = make_env()
        observation, _ = env.reset(seed=seed, options={"energy": 5})
        truncated = False
        while not truncated:
            observation, _, _, truncated, _ = env.step(policy.predict(observation)[0])

    return live


def watching(agent, steps):
    """Return the agent, which now also adds each step's action, observation and `info` to `steps`."""

    def live(make_env, *, node, seed):
        def make_watched_env(**arguments):
            env = make_env(**arguments)
            step = env.step

            def watched_step(action):
                result = step(action)
                steps.append((float(np.ravel(action)[0]), result[0], result[4]))
                return result

            env.step = watched_step
            return env

        agent(make_watched_env, node=node, seed=seed)

    return live


@pytest.mark.parametrize(
    ("task", "rule"),
    [("Fading", "mwf"), ("Age", "threshold"), ("Throughput", "affine"), ("LoRa", "batch"), ("Forecast", "kansal")],
)
def test_a_loop_that_follows_a_rule_scores_exactly_as_the_rule(task, rule):
    def live(make_env, *, node, seed):
        policy = make_policy(rule, task)
        env = make_env()
        observation, _ = env.reset(seed=seed, options={"energy": 5})
        memory = None
        for slot in count():
            action, memory = policy.predict(observation, memory, np.array([slot == 0]))
            observation, *_ = env.step(action)  # The step after the truncation ends the agent.

    lives = life(task, rule, live, slots=400, lives=3, start_energy=1)
    assert lives[rule].to_dict() == lives["live"].to_dict() | {"policy": rule}


def test_a_scaled_loop_scores_as_the_scaled_policy():
    def live(make_env, *, node, seed):
        env = make_env(scaled=True)
        env.reset()
        while not env.step([0.25])[3]:
            pass

    policy = ScaledPolicy(lambda features: np.full((len(features), 1), 0.25), "Fading")
    fixed, looped = life("Fading", policy, live, slots=300, lives=2).results
    assert looped.life_costs == pytest.approx(fixed.life_costs, rel=1e-5)


@pytest.mark.parametrize("name", ONLINE_AGENTS)
def test_no_action_depends_on_later_weather(name):
    first = load_scenario("Weather")
    values = np.array(first.harvest.values)
    values[130:] *= 3
    second = first.replace({"harvest.values": values, "node.loss_penalty": first.model.loss_penalty})

    actions = []
    for scenario in (first, second):
        steps = []
        life(scenario, agents=watching(ONLINE_AGENTS[name].live, steps), slots=200, lives=1)
        actions.append([action for action, _, _ in steps])
    assert actions[0][:131] == actions[1][:131]
    assert actions[0][131:] != actions[1][131:]


def test_the_node_has_the_physics_and_nothing_of_the_distributions():
    nodes = []

    def live(make_env, *, node, seed):
        nodes.append(node)
        env = make_env()
        assert not hasattr(env.unwrapped, "scenario")
        with pytest.raises(TypeError, match="would show the future"):
            copy.deepcopy(env)
        env.reset()
        env.step([0.0])

    scenario = load_scenario("Weather").replace({"node.loss_penalty": 500})
    other_world = {
        "harvest.values": load_scenario("WeatherNorth").harvest.values,
        "harvest.panel_area": 1e-3,
        "data.mean": 20,
        "sensing.mean": 1,
        "channel": {"distribution": "rayleigh", "error_rate": 0.2},
    }
    for each in (scenario, scenario.replace(other_world)):
        assert not life(each, agents=live, slots=1, lives=1).failures
    assert pickle.dumps(nodes[0]) == pickle.dumps(nodes[1])

    node = nodes[0]
    assert (node.battery, node.loss_penalty, node.slots_per_day, node.objective) == (230, 500, 24, "queue")
    assert node.rate(1.0) == pytest.approx(60)
    with pytest.raises(AttributeError, match="has to learn the distributions"):
        _ = node.mean_harvest


def test_an_agent_can_solve_the_node_that_it_assumes():
    true = load_scenario("Fading").to_dict()

    def live(make_env, *, node, seed):
        assumed = node.assuming(data=true["data"], harvest=true["harvest"], channel=true["channel"])
        following(solve(assumed).policy)(make_env, node=node, seed=seed)

    assert life("Fading", agents=live, slots=200, lives=2)["live"].regret == 0


def test_info_omits_the_data_that_was_never_sensed():
    steps = []
    (score,) = life(
        "LoRa", agents=watching(following(make_policy("greedy", "LoRa")), steps), slots=100, lives=1
    ).results
    outages = [info for _, _, info in steps if info["outage"]]
    assert len(outages) > 30  # The year starts at midnight, with an empty battery.
    assert {(info["arrived"], info["lost"]) for info in outages} == {(0, 0)}
    assert score.loss_share == len(outages) / 100


def resets(env, make_env):
    env.reset()


def resets_quietly(env, make_env):
    with pytest.raises(ValueError, match="mid-life"):
        env.reset()
    while True:
        env.step([0.0])


@pytest.mark.parametrize(
    ("misdeed", "message"),
    [
        (resets, "reset the environment in mid-life"),
        (resets_quietly, "reset the environment in mid-life"),
        (lambda env, make_env: None, "after 7 slots, it stopped early"),
        (lambda env, make_env: env.step([np.nan]), "its action is NaN"),
        (lambda env, make_env: env.step([1.0, 2.0]), r"action should have shape \(1,\)"),
        (lambda env, make_env: 1 / 0, "ZeroDivisionError"),
        (lambda env, make_env: exit(3), "SystemExit"),
        (lambda env, make_env: make_env(), "called make_env twice"),
    ],
)
def test_an_agent_that_breaks_a_rule_fails_alone(misdeed, message):
    calls = count()

    def live(make_env, *, node, seed):
        env = make_env()
        env.reset()
        env.reset()  # Nothing has happened yet, so this is allowed.
        for _ in range(7 if next(calls) else 20):
            env.step([0.0])
        if next(calls) > 1:
            misdeed(env, make_env)

    with pytest.warns(UserWarning, match=f"live failed: in life 2.*{message}"):
        greedy, failed = life("Fading", "greedy", live, slots=20, lives=3).results
    assert failed.mean_cost is failed.regret is None
    assert greedy == life("Fading", "greedy", slots=20, lives=3)["greedy"]


def test_the_command_reports_a_failed_row_and_keeps_the_others(cli, tmp_path):
    (tmp_path / "quitter.py").write_text("def live(make_env, *, node, seed): pass")
    errors = cli("life", "Fading", "--policy", "to", "--agent", "quitter:live", "--slots", 9, "--out", "o", fails=True)
    assert "error: quitter:live failed: in life 1, after 0 slots, it stopped early" in errors
    assert len((tmp_path / "o/results.csv").read_text().splitlines()) == 3


def test_an_agent_gets_its_settings_and_seeded_generators():
    def live(make_env, *, node, seed, most):
        env = make_env()
        env.reset()
        while True:
            if env.step([most * np.random.random()])[3]:
                env.reset()

    def costs(most):
        return life("Fading", agents=live, slots=50, lives=2, settings={"live.most": most})["live"].life_costs

    with pytest.raises(ValueError, match="most has no default"):
        life("Fading", agents=live)
    with pytest.raises(ValueError, match="give it in agents"):
        life("Fading", live)

    np.random.seed(1)
    assert costs(1.0) == costs(1.0) != costs(2.0)
    assert np.random.random() == np.random.RandomState(1).random()


@pytest.mark.parametrize(("name", "settings"), [("PPO", {"n_steps": 64}), ("DQN", {"buffer_size": 500})])
def test_an_sb3_algorithm_lives_by_its_name(name, settings):
    first, second = (life("Fading", agents=name, slots=150, lives=2, settings=settings)[name] for _ in range(2))
    assert first == second
    assert first.regret > 0


@SLOW
def test_workers_change_no_result():
    here, shared = (life("Fading", agents="post-decision", slots=200, lives=3, workers=count) for count in (1, 2))
    assert here.results == shared.results


@pytest.mark.parametrize("name", ONLINE_AGENTS)
@pytest.mark.slow
def test_our_agents_learn_within_a_short_life(name):
    lives = life("Fading", "mwf", name, slots=1500, lives=2, seed=1)
    assert lives[name].regret < lives["mwf"].regret / 2


@SLOW
@pytest.mark.parametrize(
    ("task", "model_based", "post_decision"),
    [("Fading", 0.015, 0.05), ("Shannon", 0.015, 0.05), ("FadingBursty", 0.04, 0.07)],
)
def test_the_gaps_over_ten_thousand_slots(task, model_based, post_decision):
    lives = life(task, agents=list(ONLINE_AGENTS))
    assert lives["model-based"].gap <= model_based
    assert lives["post-decision"].gap <= post_decision


@SLOW
@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("Throughput", {}),
        ("Age", {}),
        ("Radio", {}),
        ("fig2", {}),
        ("Fading", {"channel.hidden": True, "data.mean": 0.4}),
        ("Fading", {"sensing": {"distribution": "uniform", "mean": 0.2}, "data.mean": 0.35}),
        ("erasure.toml", {}),
        ("sleep_and_wake.toml", {}),
    ],
)
def test_our_agents_serve_other_objectives_radios_and_dynamics(source, changes, examples):
    lives = life(load_scenario(source).replace(changes), agents=list(ONLINE_AGENTS), slots=3000, lives=2)
    assert [score.gap for score in lives.results] == pytest.approx([0, 0], abs=0.25)


@SLOW
def test_only_model_based_follows_a_harvest_with_a_memory():
    lives = life("Cloudy", agents=list(ONLINE_AGENTS), slots=3000, lives=2)
    assert lives["model-based"].gap < 0.25
    assert lives["model-based"].regret < lives["post-decision"].regret


@pytest.mark.parametrize("name", ["post-decision", pytest.param("model-based", marks=SLOW)])
def test_an_agent_finds_out_that_more_energy_gets_through_a_hidden_channel(name):
    """One slot's harvest delivers an update only at the high gain, for a mean age of 10. Four always do, for 2.5."""
    node = {
        "objective": {"kind": "age"},
        "harvest": {"distribution": "constant", "mean": 1},
        "channel": {"gains": [0.5, 6], "probabilities": [0.9, 0.1], "hidden": True},
        "node": {"battery": 10},
    }
    (score,) = life(node, agents=name, slots=1500, lives=2).results
    assert max(score.life_costs) < 5


@SLOW
def test_an_agent_does_not_fall_silent_on_a_hidden_channel():
    """At this price, sending pays only a little. An agent that gave up after a bad start would earn nothing."""
    node = load_scenario("Throughput").replace({"objective.energy_price": 0.7, "channel.hidden": True})
    lives = life(node, agents="post-decision", slots=3000, lives=8, seed=7)
    assert max(lives["post-decision"].life_costs) < lives.optimum.mean_cost / 4
