"""What the installed eh-gym offers, found through its public names alone, so that any release can run this.

The tests compare the present offer with each release's. To pin a new release, install it and run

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
}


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
    for label, thing in objects.items():
        found |= _members(label, thing)
    for name in ("mto", "mwf", "constant", "fixed-fraction", "lyapunov", "kansal"):
        found |= _members(f"policy {name}", eh_agents.make_policy(name, "Fading"))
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
    found = {path for name, value in printed.items() for path in _key_paths(value, name)}
    for folder in ("ppo-run", "sac-run", "trace-run", "export", "benchmark", "figures"):
        found |= _file_keys(folder)
    return sorted(found)


def ids():
    return {
        env_id: {"max_episode_steps": spec.max_episode_steps, "kwargs": spec.kwargs}
        for env_id, spec in gym.registry.items()
        if spec.namespace == "eh_gym"
    }


def trajectory(case):
    """Seeded slots of `form id [variant]`, across two truncations: the spaces, observations, rewards and infos."""
    form, env_id, *variant = case.split()
    arguments = {"max_episode_steps": 12, **(VARIANTS[variant[0]] if variant else {})}
    env = gym.make(env_id, **arguments) if form == "single" else gym.make_vec(env_id, 3, **arguments)
    found = {"observation": [env.reset(seed=7)[0]], "reward": [], "truncated": []}
    for slot in range(30):
        part = (0.37 * slot + 0.21 * np.arange(np.prod(env.action_space.shape))) % 1
        action = 2 * part - 1 if "Scaled" in env_id else 3 * part**2
        observation, reward, _, truncated, info = env.step(action.reshape(env.action_space.shape))
        if form == "single" and truncated:
            found["observation"].append(env.reset()[0])
        for key, value in ({"observation": observation, "reward": reward, "truncated": truncated} | info).items():
            found.setdefault(key, []).append(value)
    for name in ("observation_space", "action_space"):
        found[name] = [getattr(env, name).low, getattr(env, name).high]
    return {key: np.array(values) for key, values in found.items() if not key.startswith("_")}


def actions(case):
    """What `policy scenario` spends in some states."""
    name, scenario = case.split()
    start = {
        "queue": eh_gym.load_scenario(scenario).data.mean * np.arange(16) / 3,
        "energy": 1 + np.arange(16) * 7 % 19,
    }
    observations = gym.make_vec("eh_gym/SensorNode-v0", 16, scenario=scenario).reset(seed=0, options=start)[0]
    return eh_agents.make_policy(name, scenario).predict(observations)[0][:, 0].tolist()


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


def pin(folder):
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    offer = {"names": names(), "flags": flags(), "ids": ids(), "outputs": outputs(), "actions": {}}
    for name in command("list")["policies"]:
        for scenario in ("Fading",) if name.endswith("-tuned") else ("Fading", "FadingLinear", "Solar"):
            with contextlib.suppress(eh_gym.InputError):
                offer["actions"][f"{name} {scenario}"] = actions(f"{name} {scenario}")
    cases = [*offer["ids"], *(f"eh_gym/SensorNode{form}-v0 {name}" for form in ("", "Scaled") for name in VARIANTS)]
    offer["trajectories"] = [f"{form} {case}" for case in cases for form in ("single", "batched")]
    arrays = {f"{case}:{key}": values for case in offer["trajectories"] for key, values in trajectory(case).items()}
    np.savez_compressed("trajectories.npz", **arrays)
    Path("offer.json").write_text(_an_entry_a_line(offer))
    _dataset()
    for picture in ("optimum.png", "figures/fig3.png", "figures/fig3.pdf"):  # nothing reads these again
        Path(picture).unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["EH_GYM_CACHE"] = cache
        pin(Path(sys.argv[1]).absolute())
