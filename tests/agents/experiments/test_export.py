import subprocess
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eh_agents import NetworkPolicy, make_policy
from eh_agents.experiments import Run
from eh_agents.learners import find_agent
from eh_agents.storage import policy_files, write_files
from eh_gym import load_scenario
from eh_gym.physics import OBJECTIVES, EndlessData, Objective, QueuedData, StatusUpdates

STEPS = {"function": "table", "points": [[0.2, 0], [0.5, 0.3], [0.7, 0.3], [1, 0.6], [2.5, 1.1]], "steps": True}
MAIN = """#include <stdio.h>
#include "run/node.h"
int main(void) {
    float x[WIDTH + 1] = {0};
    for (int i = 0; scanf("%f", x + i) == 1; i = (i + 1) % WIDTH)
        if (i == WIDTH - 1) {
            float energy = node(ARGUMENTS);
            printf("%.9g %.9g\\n", (double)energy, (double)x[WIDTH]);
        }
    return 0;
}
"""
slow = pytest.mark.slow


def compiled_and_run(seen, bids=False):
    arguments = ", ".join(f"x[{i}]" for i in range(seen.shape[1])) + ", x + WIDTH" * bids
    Path("main.c").write_text(MAIN.replace("ARGUMENTS", arguments).replace("WIDTH", str(seen.shape[1])))
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wdouble-promotion", "-pedantic", "-Werror"]
    subprocess.run(["cc", *flags, "main.c", "-o", "main"], check=True)  # with no maths library
    rows = " ".join(map(str, seen.ravel()))
    printed = subprocess.run(["./main"], input=rows, capture_output=True, text=True, check=True).stdout
    actions = np.array(printed.split(), float).reshape(-1, 2)
    return actions if bids else actions[:, 0]


@pytest.mark.filterwarnings("ignore:.*stopped while training")
@pytest.mark.parametrize(
    ("agent", "name", "changes"),
    [
        ("ppo", "Fading", {"name": "*/ #error"}),
        ("pathwise", "Solar", {}),
        ("ppo", "Forecast", {}),
        ("ppo", "Cloudy", {}),
        ("sac", "FadingLinear", {}),
        ("td3", "Fading", {"channel.hidden": True}),
        ("ppo-stock", "Shannon", {}),
        ("ppo", "fig2", {}),
        ("pathwise", "Throughput", {}),
        ("ppo", "Age", {"radio.circuit_energy": 0.3}),
        ("ppo", "Age", {"radio.levels": [0.5, 1, 2, 3, 4], "rate": STEPS}),
        ("ppo", "Radio", {}),
        ("dqn", "Radio", {}),
        ("dqn", "Fading", {"rate": STEPS | {"steps": False}, "data.mean": 0.3}),
        ("ppo", "Throughput", {"rate": STEPS, "radio.circuit_energy": 0.3}),
        ("ppo", "Radio", {"rate": STEPS, "data.mean": 0.2, "channel.hidden": True}),
        ("sac", "Radio", {"rate": STEPS, "data.mean": 0.2}),
        (
            "ppo",
            "fig2",
            {"rate": {"function": "table", "points": [[2, 1], [3, 3], [5, 4]], "steps": True}, "data.mean": 0.3},
        ),
    ],
)
def test_the_header_and_the_arrays_act_as_the_policy(agent, name, changes, cli, docs, started):
    scenario, random = load_scenario(name).replace(changes), np.random.default_rng(0)
    network = started(scenario, agent, "run").learner.policy()
    for weight, bias in network.layers:  # an untrained network does nearly the same everywhere
        weight[:], bias[:] = (
            random.normal(0, (0.8 + (agent == "dqn")) / len(weight) ** 0.5, weight.shape),
            random.normal(0, 0.1, bias.shape),
        )
    network.layers[-1][1][:] = 0 if network.scaled else 5
    write_files(Path("run"), policy_files(network, scenario))
    cli("export", "run", "--name", "node")

    start = np.array(
        [random.exponential(4 * scenario.model.units.queue, 500), random.uniform(0, scenario.node.battery, 500)]
    )
    start[0, :3] = 0, 1, scenario.node.data_buffer or 1e6
    start[0] = start[0] if scenario.data else 1 if name == "Throughput" else np.ceil(start[0])
    options = dict(zip(("queue", "energy"), start.round() if name == "fig2" else start, strict=True))
    env = gym.make_vec("eh_gym/SensorNode-v0", 500, scenario=scenario)
    seen = env.reset(seed=0, options=options)[0]
    seen = env.step(np.zeros(500))[0] if scenario.model.harvest_columns else seen
    spent = env.step(make_policy("run", scenario).predict(seen)[0])[4]["spent"]
    spent -= scenario.model.circuit_energy * (spent > 0)
    assert len(set(spent)) > 2

    assert compiled_and_run(seen) == pytest.approx(spent, rel=2e-4, abs=1e-5)

    if network.scaled and scenario.model.constants.ndim == 2:  # the paper's node
        example = {}
        exec(next(block for block in docs("pipelines.md") if "def energy_from" in block), example)
        with np.load("run/node.npz") as arrays:
            assert [example["energy_from"](arrays, *row) for row in seen.tolist()] == pytest.approx(
                spent, rel=2e-4, abs=1e-5
            )

    assert "--overwrite" in cli("export", "run", "--name", "node", fails=True)
    assert "C identifier" in cli("export", "run", "--name", "a;b", fails=True)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Linear", {}),
        ("Throughput", {}),
        ("fig2", {}),
        ("Throughput", {"rate": STEPS, "radio.circuit_energy": 0.3}),
        ("Throughput", {"rate": STEPS | {"steps": False}, "channel.error_rate": 0.2}),
        ("Throughput", {"radio.circuit_energy": 0.3, "observe.forecast_slots": 3}),
        ("Radio", {}),
        ("Age", {}),
        ("Age", {"channel.hidden": True}),
        ("Fading", {"channel.hidden": True, "data.mean": 0.4, "observe.forecast_slots": 3}),
        ("fig2", {"observe.forecast_slots": 3}),
        ("Cloudy", {"data.mean": 0.2}),
        ("Forecast", {}),
    ],
)
@pytest.mark.slow
def test_a_tables_header_acts_as_the_policy(name, changes, cli):
    scenario, settings = load_scenario(name).replace(changes), {"steps": 20_000, "levels": 2}
    with Run.start(scenario, find_agent("model-based"), 0, settings, {}, Path("run"), False) as run:
        run.learn(False, False)
    cli("export", "run", "--name", "node")
    env, policy = gym.make_vec("eh_gym/SensorNode-v0", 500, scenario=scenario), make_policy("run", scenario)
    seen = env.reset(seed=0)[0]
    for slot in range(40):
        seen = env.step(policy.predict(seen)[0] * (slot % 3 > 0))[0]
    spent = env.step(policy.predict(seen)[0])[4]["spent"]
    spent -= scenario.model.circuit_energy * (spent > 0)
    assert len(set(spent)) > 2
    assert compiled_and_run(seen) == pytest.approx(spent, rel=2e-4, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*stopped while training")
@pytest.mark.parametrize(
    ("agent", "access"),
    [("ppo", "priority"), ("ppo", "collision"), pytest.param("model-based", "priority", marks=slow)],
)
def test_each_nodes_header_acts_as_that_node(agent, access, cli):
    groups = [{"nodes": 2}, {"nodes": 1, "rate.beta": 3, "node.peak_energy": 0.8}]
    scenario = load_scenario("Cell", load=0.2).replace({"network": {"nodes": 3, "access": access, "groups": groups}})
    with Run.start(scenario, find_agent(agent), 0, {"steps": 10_000}, {}, Path("run"), False) as run:
        run.learn(False, False)
    assert "--node" in cli("export", "run", fails=True)
    env, policy = gym.make_vec("eh_gym/SensorNode-v0", 100, scenario=scenario), make_policy("run", scenario)
    seen = env.reset(seed=0)[0]
    for _ in range(20):
        seen = env.step(policy.predict(seen)[0])[0]
    actions = policy.predict(seen)[0].reshape(100, 3, -1)
    for node in (0, 2):
        cli("export", "run", "--name", "node", "--node", node, "--overwrite")
        found = compiled_and_run(seen.reshape(100, 3, -1)[:, node], access == "priority")
        assert found.reshape(100, -1) == pytest.approx(actions[:, node], rel=2e-4, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*stopped while training")
@pytest.mark.parametrize(("scaled", "clip_bids"), [(True, False), (True, True), (False, False), (False, True)])
def test_a_bid_is_the_same_in_the_policy_its_file_and_its_header(scaled, clip_bids, cli, started):
    weight = np.zeros((5, 2))
    weight[3, 1] = 8  # The bid is 8 × blocked - 3, and the scaled id shows blocked as -1 or 1.

    network = NetworkPolicy("Cell", [(weight, [0.3, -3])], scaled=scaled, clip_bids=clip_bids)
    started("Cell", "ppo", "run")
    write_files(Path("run"), policy_files(network, network.scenario))
    cli("export", "run", "--name", "node")
    seen = np.array([[1.0, 5, 1, 0, 0], [1.0, 5, 1, 1, 0]])
    bids = {(True, False): [-10, 6], (True, True): [0, 2], (False, False): [-3, 5], (False, True): [0, 5]}
    for policy in (network, make_policy("run", "Cell")):
        assert policy.predict(seen)[0][:, 1] == pytest.approx(bids[scaled, clip_bids])
    assert compiled_and_run(seen, bids=True)[:, 1] == pytest.approx(bids[scaled, clip_bids])


@pytest.mark.filterwarnings("ignore:.*stopped while training")
@pytest.mark.parametrize(
    ("changes", "group", "outputs"),
    [
        ({"radio.levels": [0.5, 1, 1.5]}, {"radio.levels": [2, 4]}, 4),
        ({"radio.levels": [0.5]}, {"radio.levels": [1, 2, 4]}, 4),
        ({}, {"radio.levels": [0.5, 2]}, 6),
        ({"radio.levels": [0.5, 1]}, {"radio.levels": None}, 3),
        ({"channel.hidden": True}, {"channel.gains": [0.05, 0.1, 0.2, 0.3]}, 1),
    ],
)
def test_a_header_has_its_groups_own_levels_and_mean_gain(changes, group, outputs, cli, started):
    network = {"nodes": 2, "access": "collision", "groups": [{"nodes": 1}, {"nodes": 1} | group]}
    scenario = load_scenario("Fading", load=0.02).replace(changes | {"network": network})
    random = np.random.default_rng(0)
    policy = NetworkPolicy(scenario, [(random.normal(0, 0.5, (6, outputs)), np.zeros(outputs))])
    started(scenario, "ppo", "run")
    write_files(Path("run"), policy_files(policy, scenario))
    env = gym.make_vec("eh_gym/SensorNode-v0", 100, scenario=scenario)
    start = {"queue": random.uniform(0, 5, (100, 2)), "energy": random.uniform(0, 9, (100, 2))}
    seen = env.reset(seed=0, options=start)[0]
    spent = env.step(policy.predict(seen)[0])[4]["node_spent"]
    for node in (0, 1):
        cli("export", "run", "--name", "node", "--node", node, "--overwrite")
        assert compiled_and_run(seen.reshape(100, 2, -1)[:, node]) == pytest.approx(spent[:, node], rel=2e-4, abs=1e-5)


def run_with_a_linear_policy(name, started):
    started(name, "ppo", "run")
    policy = NetworkPolicy(name, [(np.full((3, 1), 0.3), [0.1])])
    write_files(Path("run"), policy_files(policy, policy.scenario))
    return policy.scenario.model.objective


@pytest.mark.filterwarnings("ignore:.*stopped while training")
@pytest.mark.parametrize(
    ("name", "source", "flags"),
    [("Fading", QueuedData, [0, 0]), ("Throughput", EndlessData, [1, 0]), ("Age", StatusUpdates, [0, 1])],
)
def test_another_cost_on_a_known_source_is_exported(name, source, flags, cli, started, monkeypatch):
    class Doubled(source, Objective):
        @staticmethod
        def cost(node, queue, sent, lost):
            return 2 * built_in.cost(node, queue, sent, lost)

    kind = run_with_a_linear_policy(name, started)
    built_in = OBJECTIVES[kind]
    cli("export", "run", "--out", "built-in")
    monkeypatch.setitem(OBJECTIVES, kind, Doubled())
    cli("export", "run", "--out", "doubled")
    assert Path("doubled/eh_policy.h").read_text() == Path("built-in/eh_policy.h").read_text()
    with np.load("doubled/eh_policy.npz") as arrays:
        assert [arrays["saturated"], arrays["ages"]] == flags


@pytest.mark.filterwarnings("ignore:.*stopped while training")
def test_an_objective_with_its_own_equations_is_refused(cli, started, monkeypatch):
    class HalfAtATime(type(OBJECTIVES["queue"])):
        @staticmethod
        def waiting(node, queue):
            return queue / 2

    kind = run_with_a_linear_policy("Fading", started)
    monkeypatch.setitem(OBJECTIVES, kind, HalfAtATime())
    assert "objective.kind" in cli("export", "run", "--out", "out", fails=True)
    assert not Path("out").exists()


@pytest.mark.filterwarnings("ignore:.*stopped while training")
@pytest.mark.parametrize("name", ["name", "GUARD", "NAME"])
def test_a_name_may_be_one_of_the_templates_placeholders(name, cli, started):
    run_with_a_linear_policy("Fading", started)
    cli("export", "run", "--name", name)
    header = Path(f"run/{name}.h").read_text()
    assert f"#define {name.upper()}_H\n" in header
    assert f"static inline float {name}(" in header
