import re
import subprocess
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eh_agents import NetworkPolicy, evaluate, make_policy
from eh_agents.experiments import Run
from eh_agents.experiments._c_header import c_header, constant_bytes
from eh_agents.experiments.shrinking import _coarsening, _imitation, _trials
from eh_agents.learners import find_agent
from eh_agents.policies import Tables, TabulatedPolicy
from eh_agents.rollouts import Protocol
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
OPTIMISATIONS = ("-O0", "-Os", "-O2", "-O3")
SHORT_SCORES = {"replications": 8, "slots": 2000}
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


def compiled_data_bytes(optimisation):
    """Compile the header's function alone, and return the size of the object's data."""
    parameters = re.search(r"float node\((.*)\) {", Path("run/node.h").read_text())[1]
    arguments = re.sub(r"float \*?", "", parameters)
    Path("alone.c").write_text(f'#include "run/node.h"\nfloat call({parameters}) {{ return node({arguments}); }}\n')
    subprocess.run(["cc", "-std=c99", optimisation, "-c", "alone.c"], check=True)
    listing = subprocess.run(["size", "-A", "alone.o"], capture_output=True, text=True, check=True).stdout
    sizes = re.findall(r"^\.(?:rodata|data|bss)\S*\s+(\d+)", listing, re.MULTILINE)
    total = sum(int(size) for size in sizes)
    assert total > 0
    return total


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
    size = cli("export", "run", "--name", "node", "--json")["bytes"]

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
    assert compiled_data_bytes("-O0") <= size

    if network.scaled and scenario.model.constants.ndim == 2:  # the paper's node
        example = {}
        exec(next(block for block in docs("guides/export.md") if "def energy_from" in block), example)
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
    size = cli("export", "run", "--name", "node", "--json")["bytes"]
    assert max(compiled_data_bytes(level) for level in OPTIMISATIONS) <= size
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


@pytest.fixture
def quick_search(monkeypatch):
    """Shorten the search for a smaller policy."""
    monkeypatch.setattr(_imitation, "_ROUNDS", 2)
    monkeypatch.setattr(_imitation, "_STEPS_PER_ROUND", 150)
    monkeypatch.setattr(_trials, "_SAMPLE_SIZE", 3000)
    monkeypatch.setattr(_trials, "_SAMPLING", {"replications": 16, "slots": 300, "warmup": 0})
    monkeypatch.setattr(_trials, "_COMPARING", {"replications": 16, "slots": 500, "warmup": 100})


def trained(scenario, agent, protocol=SHORT_SCORES, **settings):
    with Run.start(scenario, find_agent(agent), 0, settings, protocol, Path("run"), False) as run:
        run.learn(False, False)


def run_with_a_wide_perceptron(scenario):
    """Store a perceptron of over 4 KB, whose scaled action is a fifth of the gain's feature."""
    first = np.zeros((3, 200))
    first[2] = 0.2
    policy = NetworkPolicy(scenario, [(first, np.zeros(200)), (np.full((200, 1), 1 / 200), [0.0])])
    trained(scenario, "model-based", steps=10_000)
    write_files(Path("run"), policy_files(policy, scenario))


def written_policy(scenario):
    with np.load("run/node.npz") as arrays:
        kind = TabulatedPolicy if "entries" in arrays else NetworkPolicy
        return kind.from_arrays(arrays, scenario)


def assert_the_header_acts_as(policy):
    scenario = policy.scenario
    env = gym.make_vec("eh_gym/SensorNode-v0", 300, scenario=scenario)
    seen = env.reset(seed=0)[0]
    for slot in range(100):
        seen = env.step(policy.predict(seen)[0] * (slot % 3 > 0))[0]
    actions = policy.predict(seen)[0]
    if scenario.network:
        by_node = seen.reshape(300 * scenario.model.nodes, -1)
        expected = actions.reshape(len(by_node), -1)
        found = compiled_and_run(by_node, scenario.model.bids).reshape(expected.shape)
    else:
        spent = env.step(actions)[4]["spent"]
        expected = spent - scenario.model.circuit_energy * (spent > 0)
        found = compiled_and_run(seen)
    assert np.ptp(expected) > 0
    assert found == pytest.approx(expected, rel=2e-4, abs=1e-5)


def exported_within(max_bytes, scenario, cli, protocol=SHORT_SCORES):
    """Export the run, check the stated size and the stated costs against the files, and return the JSON."""
    result = cli("export", "run", "--name", "node", "--max-bytes", max_bytes, "--json")
    assert max(compiled_data_bytes(level) for level in OPTIMISATIONS) <= result["bytes"] <= max_bytes
    policy = written_policy(scenario)
    assert_the_header_acts_as(policy)
    scores = evaluate(scenario, {"written": policy, "original": "run"}, optimum=False, **protocol)
    assert result["mean_cost"] == scores["written"].mean_cost
    assert result["original_cost"] == scores["original"].mean_cost
    return result


def excess(result):
    return (result["mean_cost"] - result["original_cost"]) / abs(result["original_cost"])


@slow
@pytest.mark.parametrize(("name", "max_bytes", "most_excess"), [("FadingBursty", 8000, 0.02), ("Weather", 32000, 0.1)])
def test_the_best_policies_fit_in_a_small_flash(name, max_bytes, most_excess, cli):
    scenario = load_scenario(name)
    trained(scenario, "model-based", protocol={})
    assert excess(exported_within(max_bytes, scenario, cli, protocol={})) <= most_excess


@pytest.mark.parametrize(
    ("agent", "name", "changes"),
    [
        ("model-based", "Fading", {}),
        pytest.param("model-based", "fig2", {}, marks=slow),
        pytest.param("model-based", "Radio", {}, marks=slow),
        pytest.param("model-based", "Age", {}, marks=slow),
        pytest.param("model-based", "Throughput", {}, marks=slow),
        pytest.param("model-based", "Throughput", {"rate": STEPS, "radio.circuit_energy": 0.3}, marks=slow),
        pytest.param("model-based", "Fading", {"channel.hidden": True, "data.mean": 0.4}, marks=slow),
        pytest.param("model-based", "Cloudy", {"data.mean": 0.2}, marks=slow),
        pytest.param("model-based", "Cell", {}, marks=slow),
        pytest.param("pathwise", "Fading", {}, marks=slow),
        pytest.param("ppo", "Radio", {}, marks=slow),
    ],
)
def test_a_shrunk_policy_is_scored_as_written_and_costs_little_more(agent, name, changes, cli, quick_search):
    scenario = load_scenario(name).replace(changes)
    trained(scenario, agent, steps=20_000 if agent == "model-based" else 500_000)
    assert cli("export", "run", "--out", "whole", "--json")["bytes"] > 2000
    assert excess(exported_within(2000, scenario, cli)) < 0.05


def test_a_perceptron_is_imitated_without_the_streams_of_its_score(cli, quick_search, monkeypatch):
    scenario = load_scenario("Fading")
    run_with_a_wide_perceptron(scenario)
    assert abs(excess(exported_within(1000, scenario, cli))) < 0.02
    header = Path("run/node.h").read_text()

    # The same header must result if the evaluation streams are other ones.
    simulator = Protocol.simulator
    uses = []

    def other_streams(protocol, *arguments):
        uses.append(protocol)
        return simulator(Protocol(1, protocol.replications, protocol.slots, protocol.warmup), *arguments)

    monkeypatch.setattr(Protocol, "simulator", other_streams)
    printed = cli("export", "run", "--name", "node", "--max-bytes", 1000, "--overwrite")
    assert Path("run/node.h").read_text() == header
    assert uses == [Protocol.of(scenario, **SHORT_SCORES)]
    assert re.search(r"written minus original is \S+ \[\S+, \S+\]", printed)


def test_a_policy_that_fits_is_written_unchanged(cli):
    run_with_a_wide_perceptron(load_scenario("Fading"))
    plain = cli("export", "run", "--out", "plain", "--json")
    assert set(plain) == {"arrays", "header", "bytes"}
    assert f"{plain['bytes']:,} bytes" in cli("export", "run", "--out", "printed")
    result = cli("export", "run", "--max-bytes", plain["bytes"], "--json")
    assert Path(result["header"]).read_text() == Path(plain["header"]).read_text()
    assert result["bytes"] == plain["bytes"]
    assert result["mean_cost"] == result["original_cost"] > 0
    assert "--overwrite" in cli("export", "run", "--max-bytes", 1000, fails=True)


def test_a_budget_that_nothing_fits_is_told_the_least_size(cli, quick_search):
    trained(load_scenario("Fading"), "model-based", steps=10_000)
    for bad in ("0", "-5", "8KB", "1.5"):
        assert "--max-bytes" in cli("export", "run", "--out", "out", "--max-bytes", bad, fails=True)
    error = cli("export", "run", "--out", "out", "--max-bytes", 1, fails=True)
    least = int(re.search(r"the least is (\d+)", error)[1])
    assert f"the least is {least}" in cli("export", "run", "--out", "out", "--max-bytes", least - 1, fails=True)
    assert not Path("out").exists()
    assert cli("export", "run", "--out", "out", "--max-bytes", least, "--json")["bytes"] == least


def test_an_unstable_policy_gets_no_cost(cli, quick_search):
    scenario = load_scenario("Fading").replace({"node.data_buffer": None})
    run_with_a_wide_perceptron(scenario)
    silent = NetworkPolicy(scenario, [(np.zeros((3, 200)), np.zeros(200)), (np.zeros((200, 1)), [-1.0])])
    write_files(Path("run"), policy_files(silent, scenario))
    result = cli("export", "run", "--max-bytes", 10_000, "--json")
    assert result["mean_cost"] is None and result["original_cost"] is None
    assert "unstable" in cli("export", "run", "--max-bytes", 1000, "--overwrite")


@slow
@pytest.mark.parametrize(("agent", "access"), [("model-based", "priority"), ("ppo", "priority"), ("ppo", "collision")])
def test_only_the_exported_nodes_group_is_shrunk(agent, access, cli, quick_search):
    groups = [{"nodes": 2}, {"nodes": 1, "rate.beta": 3, "node.peak_energy": 0.8}]
    changes = {"network": {"nodes": 3, "access": access, "groups": groups}, "node.data_buffer": 5}
    scenario = load_scenario("Cell", load=0.1).replace(changes)
    trained(scenario, agent, steps=10_000)
    result = cli("export", "run", "--name", "node", "--node", 2, "--max-bytes", 2000, "--json")
    assert compiled_data_bytes("-O2") <= result["bytes"] <= 2000
    written = written_policy(scenario.groups[1][1])
    assert_the_header_acts_as(written)

    original = make_policy("run", scenario)

    def mixed(observations):
        actions = original.predict(observations)[0]
        actions[2::3] = written.predict(observations[2::3])[0]
        return actions

    scores = evaluate(scenario, {"mixed": mixed, "original": original}, optimum=False, **SHORT_SCORES)
    assert result["mean_cost"] == pytest.approx(scores["mixed"].mean_cost, rel=1e-6)
    assert result["original_cost"] == scores["original"].mean_cost != result["mean_cost"]


def made_up_tables(form, entries, gains, weights, edges):
    _, _, queue_count, energy_count = entries.shape
    return Tables(
        form=form,
        entries=entries,
        queues=np.arange(float(queue_count)),
        energies=np.linspace(0.0, 230.0, energy_count),
        gains=gains,
        chances=gains / gains.sum(),
        between_gains=False,
        least_gain=0.1,
        error_rate=0.13,
        unit=1.3,
        may_waste=False,
        weights=weights,
        edges=edges,
    )


def test_the_size_allows_for_the_short_arrays_that_a_compiler_copies():
    random = np.random.default_rng(0)
    points = np.cumsum(random.random((8, 2)) * [1, 60], axis=0).tolist()
    changes = {"channel.hidden": True, "radio.circuit_energy": 0.37, "rate": {"function": "table", "points": points}}
    gains = np.cumsum(random.random(4))
    tables = made_up_tables("values", random.random((4, 1, 4, 3)), gains, random.random((1, 7)), np.array([[1, 2, 3]]))
    policy = TabulatedPolicy(load_scenario("Forecast").replace(changes), tables)
    Path("run").mkdir()
    Path("run/node.h").write_text(c_header(policy, "node", 0))
    assert max(compiled_data_bytes(level) for level in OPTIMISATIONS) <= constant_bytes(policy)


def test_a_coarser_table_keeps_the_entries_of_the_situations_that_it_keeps():
    """The three digits of an entry are its phase, its bin and its queue, and the outlook is the last harvest."""
    scenario = load_scenario("Weather")
    phases, bins, _, queues, _ = np.indices((3, 6, 1, 5, 2))
    entries = (100 * phases + 10 * bins + queues).reshape(18, 1, 5, 2) / 100
    weights = np.tile(np.eye(1, 6, 4), (3, 1))
    tables = made_up_tables("energies", entries, np.ones(1), weights, edges=np.tile([1.0, 2, 3, 4, 5], (3, 1)))
    lengths = {"phases": 1, "bins": 2, "states": 1, "queues": 3, "energies": 2}
    coarse = _coarsening._coarsened(TabulatedPolicy(scenario, tables), lengths)
    seen = np.array([[0.9, 100, 1, 0.1, 2.9, 0], [1.1, 100, 1, 0.9, 3.1, 0], [4, 100, 1, 0.5, 9, 0]])
    assert coarse.energy(seen) == pytest.approx([1.10, 1.42, 1.44])

    Path("run").mkdir()
    Path("run/node.h").write_text(c_header(coarse, "node", 0))
    assert compiled_and_run(seen) == pytest.approx([1.10, 1.42, 1.44])
