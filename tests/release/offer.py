"""What the installed eh-gym offers, found through its public names alone.

The tests compare the present offer with each release's. To record a new release, extend this file to what the
release added, install the release, and run

    python tests/release/offer.py tests/stored/VERSION
"""

import contextlib
import csv
import dataclasses
import importlib
import inspect
import io
import json
import os
import sys
import tempfile
import tomllib
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import eh_agents
import eh_agents.cli
import eh_gym

MODULES = ["eh_gym", "eh_gym.envs", "eh_gym.limits", "eh_gym.traces", "eh_agents", "eh_agents.rl_zoo", "eh_agents.cli"]
SHORT = ["--replications", 8, "--slots", 2000]
CHAIN = [[0.9, 0.1], [0.3, 0.7]]
SUNNY_NODE = """
data = {distribution = "exponential", mean = 1}
harvest = {file = "weather.csv", panel_area = 1e-4, panel_efficiency = 0.1}
sensing = {distribution = "constant", mean = 0.2}
node = {battery = 50, data_buffer = 30}
"""

PACKETS = {
    "name": "packets",
    "data": {"distribution": "discrete", "values": [0, 1], "probabilities": [0.9, 0.1]},
    "harvest": {"distribution": "discrete", "values": [0, 1], "probabilities": [0.4, 0.6]},
    "rate": {"function": "linear"},
    "radio": {"levels": [1]},
    "node": {"battery": 4},
    "objective": {"energy_price": 1},
}
UNEQUAL_NETWORK = """
base = "Fading"
data = {mean = 0.2}
network = {nodes = 3, groups = [{nodes = 2}, {nodes = 1, data.mean = 0.3, node.battery = 10}]}
"""

# Scenarios whose optimum or bound is recorded, beside the named ones.
SOLVED = {
    "packets": PACKETS,
    "packets-in-a-network": PACKETS | {"network": {"nodes": 3, "channels": 2}},
    "one-threshold": {
        "harvest": {"distribution": "discrete", "values": [0, 1], "probabilities": [0.9, 0.1]},
        "channel": {"distribution": "rayleigh"},
        "rate": {"function": "linear"},
        "radio": {"levels": [1]},
        "node": {"battery": 1},
        "objective": {"kind": "throughput"},
    },
    "age-on-a-trace": {
        "harvest": {"values": [2, 0] * 8},
        "rate": {"function": "linear"},
        "radio": {"levels": [1]},
        "node": {"battery": 2},
        "objective": {"kind": "age"},
    },
}

# Arguments of the general ids that reach what the tasks do not.
VARIANTS = {
    "randomized": {"randomize": {"data.mean": (0.2, 0.5), "node.battery": (5, 30)}},
    "quantised": {"scenario": "fig2"},
    "test-period": {"scenario": "Solar", "period": "test"},
    "correlated": {
        "scenario": {
            "data": {"distribution": "autoregressive", "mean": 0.2, "correlation": 0.6},
            "harvest": {"distribution": "markov", "means": [1, 3], "transitions": CHAIN, "emission": "exponential"},
            "sensing": {"distribution": "uniform", "mean": 0.5},
            "channel": {"gains": [0.3, 1.8], "transitions": CHAIN, "hidden": True},
            "rate": {"scale": 0.7, "beta": 2},
            "node": {"battery": 6, "data_buffer": 2, "peak_energy": 3, "leakage": 0.02, "efficiency": 0.8},
        }
    },
    "stepped": {
        "scenario": {
            "data": {"distribution": "poisson", "mean": 0.6, "maximum": 4},
            "harvest": {"distribution": "markov", "means": [1, 3], "transitions": CHAIN},
            "sensing": {"distribution": "constant", "mean": 0.4},
            "channel": {"distribution": "nakagami", "m": 1.5, "error_rate": 0.2},
            "radio": {"circuit_energy": 0.1, "levels": [0.5, 1, 2]},
            "rate": {"function": "table", "points": [[0.3, 1], [1.2, 2]], "steps": True},
            "objective": {"outage_penalty": 3, "energy_price": 0.2, "transmission_price": 0.1},
            "observe": {"harvest": True, "harvest_average": 4, "harvest_state": True, "forecast_slots": 3},
            "node": {"battery": 5, "data_buffer": 4},
        }
    },
    "own-levels": {
        "scenario": PACKETS
        | {
            "radio": {"levels": [0.5, 1]},
            "network": {"nodes": 2, "channels": 2, "groups": [{"nodes": 1}, {"nodes": 1, "radio": {"levels": [2, 3]}}]},
        }
    },
    "own-hidden-gain": {
        "scenario": PACKETS
        | {
            "channel": {"distribution": "rayleigh", "hidden": True},
            "network": {"nodes": 2, "groups": [{"nodes": 1}, {"nodes": 1, "channel": {"mean": 0.5}}]},
        }
    },
    "unequal": {"scenario": tomllib.loads(UNEQUAL_NETWORK)},
}
DISCRETE_VARIANTS = {"binned": {"bins": 4, "actions": 5}}


def command(*arguments):
    """What a command prints with --json."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            eh_agents.cli.main([*map(str, arguments), "--json"])
        except SystemExit as stopped:
            assert not stopped.code, arguments
    return json.loads(out.getvalue())


def _parameters(function):
    return [
        [name, one.kind.name, "required" if one.default is one.empty else repr(one.default)]
        for name, one in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def _members(label, thing):
    """The public attributes of a class or an object, with the parameters of our own methods."""
    kind = thing if inspect.isclass(thing) else type(thing)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [name for base in kind.__mro__ if base.__module__.startswith("eh_") for name in vars(base)]
    found = {}
    for name in sorted({*fields, *ours, *getattr(thing, "__dict__", ())}):
        if not name.startswith("_"):
            method = getattr(kind, name, None)
            found[f"{label}.{name}"] = _parameters(method) if inspect.isfunction(method) else []
    return found


def names():
    """Every public name, with its parameters if it is called."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            called = callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException))
            found[label] = _parameters(thing) if called else []
            found |= _members(label, thing) if inspect.isclass(thing) else {}
    evaluation = eh_agents.evaluate("fig2", ["to", "greedy"], replications=8, slots=2000)
    scenario = eh_gym.load_scenario("Solar")
    objects = {
        "env": gym.make("eh_gym/Fading-v0").unwrapped,
        "vector env": gym.make_vec("eh_gym/Fading-v0", 2),
        "evaluation.protocol": evaluation.protocol,
        "evaluation.optimum": evaluation.optimum,
        "evaluation.difference()": evaluation.difference("to", "greedy"),
        "evaluate_exactly()": eh_agents.evaluate_exactly("fig2", "to"),
        "solution.policy": eh_agents.solve("fig2").policy,
        **{f"scenario.{table}": getattr(scenario, table) for table in ("harvest", "channel", "rate", "node", "split")},
    }
    network = eh_agents.evaluate("Cell", "max-weight", replications=8, slots=1000, optimum=False)
    stepped = eh_gym.load_scenario(VARIANTS["stepped"]["scenario"])
    objects |= {
        "parallel env": eh_gym.parallel_env("Cell"),
        "score.nodes[]": network.results[0].nodes[0],
        "scenario.network": network.scenario.network,
        "model": stepped.model,
        "model.data": stepped.model.data,
        **{f"scenario.{table}": getattr(stepped, table) for table in ("radio", "objective", "observe")},
    }
    for label, thing in objects.items():
        found |= _members(label, thing)
    for name in ("mto", "mwf", "constant", "fixed-fraction", "lyapunov", "kansal"):
        found |= _members(f"policy {name}", eh_agents.make_policy(name, "Fading"))
    tasks = {"affine": "Throughput", "burst": "Radio", "threshold": "Age", "max-weight": "Cell", "aloha": "Aloha"}
    for name, task in tasks.items():
        found |= _members(f"policy {name}", eh_agents.make_policy(name, task))
    return found


def flags():
    """Each command's arguments, by place, and flags, with their defaults and whether they take a value."""
    app = next(value for value in vars(eh_agents.cli).values() if isinstance(value, typer.Typer))
    found = {}
    for name, entry in typer.main.get_command(app).commands.items():
        for place, one in enumerate(one for one in entry.params if one.param_type_name == "argument"):
            found[f"{name} argument {place}"] = {"default": str(one.default), "value": True}
        for one in (one for one in entry.params if one.param_type_name == "option"):
            for flag in [*one.opts, *one.secondary_opts]:
                found[f"{name} {flag}"] = {"default": str(one.default), "value": not one.is_flag}
    return found


def _key_paths(value, path):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in {f"{path}.{key}"} | _key_paths(item, f"{path}.{key}")}
    return {found for item in value for found in _key_paths(item, f"{path}[]")} if isinstance(value, list) else set()


def _file_keys(folder):
    found = set()
    for path in (path for path in Path(folder).rglob("*") if path.is_file()):
        label = path.as_posix()
        found.add(label)
        if path.suffix == ".json":
            found |= _key_paths(json.loads(path.read_text()), label)
        elif path.suffix == ".csv":
            found |= {f"{label}.{key}" for key in next(csv.reader(path.read_text().splitlines()))}
        elif path.suffix == ".npz":
            with np.load(path) as arrays:
                found |= {f"{label}.{key}" for key in arrays}
    return found


def outputs():
    """Run every command in the working folder. Returns the keys of all that they print and write."""
    hours = np.arange(8 * 24)
    light = np.round((400 + hours // 24) * np.maximum(np.sin((hours % 24 - 6) / 12 * np.pi), 0))
    stamps = np.datetime64("2024-05-01T00:00") + hours * np.timedelta64(1, "h")
    Path("scenario").mkdir()
    rows = "".join(f"{stamp},{value}\n" for stamp, value in zip(stamps, light, strict=True))
    Path("scenario/weather.csv").write_text("time,GHI (W/m2)\n" + rows)
    Path("scenario/node.toml").write_text(SUNNY_NODE.lstrip())
    small, days = ["--set", "net_arch=8,8"], ["--replications", 4, "--slots", 672]
    off_policy = ["--agent", "sac", "--steps", 640, "--set", "buffer_size=640", "--set", "learning_starts=128"]
    on_trace = ["scenario/node.toml", "--agent", "pathwise", "--steps", 300_000]
    policies = ["--policy=greedy", "--policy=to", "--policy=mwf", "--policy=pathwise", "--seeds", 2, "--steps", 100_000]
    printed = {
        "list": command("list"),
        "trace": command("trace", "scenario/weather.csv"),
        "solve": command("solve", "fig2", "--out", "optimum.png"),
        "evaluate": command("evaluate", "Linear", *SHORT),
        "train": command("train", "Linear", "--steps", 100_000, "--out", "ppo-run", *small, *SHORT),
        "train sac": command("train", "Linear", *off_policy, "--out", "sac-run", *small, *SHORT),
        "train on a trace": command("train", *on_trace, "--out", "trace-run", *small, *days),
        "export": command("export", "trace-run", "--out", "export"),
        "benchmark": command("benchmark", "--task=Linear", *policies, "--out=benchmark", "--workers=1", *small, *SHORT),
        "figures": command("figures", "fig3", "--out", "figures", "--workers", 1, *SHORT),
    }
    printed |= _outputs_of_other_nodes() | _outputs_of_experiments()
    found = {path for name, value in printed.items() for path in _key_paths(value, name)}
    for folder in Path().iterdir():
        if folder.is_dir() and folder.name != "scenario":
            found |= _file_keys(folder)
    return sorted(found)


def _outputs_of_other_nodes():
    """Train, score and export on radios, the age, a Markov harvest and networks."""
    Path("scenario/network.toml").write_text(UNEQUAL_NETWORK.lstrip())
    small = ["--set", "net_arch=8,8", *SHORT]
    discrete = ["--agent", "dqn", "--steps", 640, "--set", "buffer_size=640", "--set", "learning_starts=128"]
    planned = ["--agent", "model-based", "--steps", 20_000, *SHORT]
    return {
        "train on the age": command("train", "Age", *discrete, "--out", "age-run", *small),
        "train a table": command("train", "Throughput", *planned, "--out", "planned-run"),
        "train on bids": command("train", "scenario/network.toml", "--steps", 100_000, "--out", "bids-run", *small),
        "train on collisions": command("train", "Aloha", "--steps", 100_000, "--out", "aloha-run", *small),
        "export a node": command("export", "bids-run", "--node", 2, "--out", "node-export"),
        "export a table": command("export", "planned-run", "--out", "table-export"),
        "solve a network": command("solve", "Cell"),
    }


def _outputs_of_experiments():
    """Run a sweep, benchmarks of folds and of a network, a report and single simulations."""
    Path("scenario/packets.json").write_text(json.dumps(PACKETS))
    alone = ["--workers", 1, *SHORT]
    sweep = ["scenario/packets.json", "--vary", "node.battery=2,4", "--policy", "greedy"]
    folds = ["--task", "scenario/node.toml", "--with", "split.test_every=2", "--folds", "--policy", "to"]
    Path("simulations").mkdir()
    return {
        "sweep": command("sweep", *sweep, "--out", "sweep", *alone),
        "report": command("report", "sweep"),
        "benchmark folds": command("benchmark", *folds, "--out", "folds", *alone),
        "benchmark a network": command("benchmark", "--task=Cell", "--policy=max-weight", "--out=network", *alone),
        "simulate": command("simulate", "Weather", "--policy=to", "--slots=20", "--out=simulations/node.csv"),
        "simulate a network": command("simulate", "Cell", "--policy=tdma", "--slots=5", "--out=simulations/cell.csv"),
    }


def ids():
    return {
        env_id: {"max_episode_steps": spec.max_episode_steps, "kwargs": spec.kwargs}
        for env_id, spec in gym.registry.items()
        if spec.namespace == "eh_gym"
    }


def _action(space, slot, scaled):
    """An action that wanders through the space from slot to slot."""
    part = ((0.37 * slot + 0.21 * np.arange(np.prod(space.shape))) % 1).reshape(space.shape)
    if space.dtype.kind == "f":
        return 2 * part - 1 if scaled else 3 * part**2
    choices = space.high + 1 if isinstance(space, gym.spaces.Box) else _limits(space)  # a batch of hubs has a Box
    return (part * choices).astype(np.int64)


def _limits(space):
    if isinstance(space, gym.spaces.Box):
        return [space.low, space.high]
    return space.n if isinstance(space, gym.spaces.Discrete) else space.nvec


def trajectory(case):
    """Seeded slots of `form id [variant]`, across two truncations: the spaces, observations, rewards and infos."""
    form, env_id, *variant = case.split()
    if form == "parallel":
        return _parallel_trajectory(env_id)
    arguments = {"max_episode_steps": 12, **((VARIANTS | DISCRETE_VARIANTS)[variant[0]] if variant else {})}
    env = gym.make(env_id, **arguments) if form == "single" else gym.make_vec(env_id, 3, **arguments)
    found = {"observation": [env.reset(seed=7)[0]], "reward": [], "truncated": []}
    for slot in range(30):
        observation, reward, _, truncated, info = env.step(_action(env.action_space, slot, "Scaled" in env_id))
        if form == "single" and truncated:
            found["observation"].append(env.reset()[0])
        for key, value in ({"observation": observation, "reward": reward, "truncated": truncated} | info).items():
            found.setdefault(key, []).append(value)
    for name in ("observation_space", "action_space"):
        found[name] = _limits(getattr(env, name))
    return {key: np.array(values) for key, values in found.items() if not key.startswith("_")}


def _parallel_trajectory(env_id):
    """The same for PettingZoo's form of an id, with a column for each agent."""
    arguments = gym.spec(env_id).kwargs
    env = eh_gym.parallel_env(**arguments)
    env.reset(seed=7)
    found = {}
    for slot in range(20):
        actions = {
            agent: _action(env.action_space(agent), slot + place, arguments["scaled"])
            for place, agent in enumerate(env.agents)
        }
        observations, rewards, _, _, infos = env.step(actions)
        by_key = {key: {agent: infos[agent][key] for agent in infos} for key in infos["node_0"]}
        for key, by_agent in ({"observation": observations, "reward": rewards} | by_key).items():
            found.setdefault(key, []).append(list(by_agent.values()))
    return {key: np.array(values) for key, values in found.items()}


def actions(case):
    """What `policy scenario` spends in some states. A network's policy also gives its bids, if it has them."""
    name, scenario = case.split()
    loaded = eh_gym.load_scenario(scenario)
    policy = eh_agents.make_policy(name, scenario)
    if loaded.network:
        env = gym.make_vec("eh_gym/SensorNode-v0", 1, scenario=scenario)
        env.reset(seed=0)
        for _ in range(60):  # silence lets the queues and the batteries fill
            observations = env.step(np.zeros(env.action_space.shape))[0]
        return np.ravel(policy.predict(observations)[0]).tolist()
    start = {"energy": np.minimum(1 + np.arange(16) * 7 % 19, loaded.model.battery)}
    if loaded.data:
        start["queue"] = loaded.data.mean * np.arange(16) / 3
    observations = gym.make_vec("eh_gym/SensorNode-v0", 16, scenario=scenario).reset(seed=0, options=start)[0]
    if loaded.model.objective == "age":
        observations[:, 0] = 1 + np.arange(16) // 2
    return policy.predict(observations)[0][:, 0].tolist()


def solution(name):
    """The optimum or the bound of a named scenario, or of one in `SOLVED`."""
    solved = eh_agents.solve(SOLVED.get(name, name))
    return {"bound": solved.bound, "cost": solved.cost, "cost_error": solved.cost_error}


def _dataset():
    os.environ["MINARI_DATASETS_PATH"] = str(Path("minari").absolute())
    import minari

    env = minari.DataCollector(gym.make("eh_gym/Fading-v0", max_episode_steps=20))
    policy = eh_agents.make_policy("mwf", "Fading")
    observation, truncated = env.reset(seed=3)[0], False
    while not truncated:
        observation, _, _, truncated, _ = env.step(policy.predict(observation)[0])
    env.create_dataset("eh_gym/fading-mwf-v0", algorithm_name="mwf")


def _an_entry_a_line(offer):
    parts = []
    for part, items in offer.items():
        entries = [json.dumps({key: items[key]} if isinstance(items, dict) else [key]) for key in items]
        lines = ",\n".join(entry[1:-1] for entry in entries)
        parts.append(f'"{part}": {entries[0][0]}\n{lines}\n{entries[0][-1]}')
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _all_actions():
    found = {}
    for name in command("list")["policies"]:
        scenarios = ["Fading", "FadingLinear", "Solar", "Throughput", "Age", "Radio", "Cell", "Aloha"]
        for scenario in ["Fading"] if name.endswith("-tuned") else scenarios:
            with contextlib.suppress(eh_gym.InputError):
                found[f"{name} {scenario}"] = actions(f"{name} {scenario}")
    return found


def _trajectory_cases():
    cases = list(ids())
    cases += [f"eh_gym/SensorNode{form}-v0 {name}" for form in ("", "Scaled", "Discrete") for name in VARIANTS]
    cases += [f"eh_gym/SensorNodeDiscrete-v0 {name}" for name in DISCRETE_VARIANTS]
    networks = [f"eh_gym/{task}{form}-v0" for task in ("Cell", "Aloha") for form in ("", "Scaled", "Discrete")]
    return [f"{form} {case}" for case in cases for form in ("single", "batched")] + [f"parallel {n}" for n in networks]


def pin(folder):
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    tasks = [spec["kwargs"]["scenario"] for spec in ids().values()]
    offer = {"names": names(), "flags": flags(), "ids": ids(), "outputs": outputs(), "actions": _all_actions()}
    offer["solutions"] = {name: solution(name) for name in dict.fromkeys([*tasks, "fig2", "fig5", *SOLVED])}
    offer["trajectories"] = _trajectory_cases()
    arrays = {f"{case}:{key}": values for case in offer["trajectories"] for key, values in trajectory(case).items()}
    np.savez_compressed("trajectories.npz", **arrays)
    Path("offer.json").write_text(_an_entry_a_line(offer))
    _dataset()
    for picture in [*Path().rglob("*.png"), *Path().rglob("*.pdf")]:  # nothing reads these again
        picture.unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["EH_GYM_CACHE"] = cache
        pin(Path(sys.argv[1]).absolute())
