"""The sections of the leaderboard. Each is one `eh-gym` command, with every agent at its default settings."""

SIX_TASKS = ["Linear", "Shannon", "ShannonHeavy", "Fading", "FadingBursty", "FadingLinear"]
OTHER_NODES = ["Throughput", "Age", "Radio"]
EXAMPLES = ["supercapacitor", "erasure", "sensing", "harvest_or_send", "offloading", "sleep_and_wake"]
LIVES_WITH_AN_OPTIMUM = ["Fading", "Shannon", "FadingBursty"]
WEATHER_TASKS = ["Weather", "WeatherNorth"]

UNTUNED_PPO = "stable_baselines3:PPO"

_PAPER_RULES = ["unbuffered", "greedy", "to", "mto", "wf", "mwf", "fixed-fraction"]
_TUNED_RULES = ["lyapunov-tuned", "mto-tuned", "mwf-tuned", "affine-tuned", "kansal-tuned"]
_RULES_FOR_OTHER_NODES = ["greedy-csi", "affine", "burst", "threshold", "burst-tuned", "threshold-tuned"]
_WEATHER_RULES = ["greedy", "to", "kansal", *_TUNED_RULES]
_LORA_RULES = ["greedy", "batch", "batch-tuned", "lyapunov-tuned", "mto-tuned", "affine-tuned", "kansal-tuned"]
_MAIN_AGENTS = ["model-based", "pathwise", "ppo"]
_ONLINE_AGENTS = ["model-based", "post-decision", "PPO"]


def _repeated(flag: str, values: list[str]) -> list[str]:
    return [f"--{flag}={value}" for value in values]


def _benchmark(tasks: list[str], policies: list[str], agents: list[str], seeds: int, *flags: str) -> list[str]:
    rows = [*_repeated("policy", policies), *_repeated("agent", agents)]
    return ["benchmark", *_repeated("task", tasks), *rows, f"--seeds={seeds}", *flags]


def _life(task: str, policies: list[str]) -> list[str]:
    return ["life", task, *_repeated("policy", policies), *_repeated("agent", _ONLINE_AGENTS)]


# Each value is the list of a command's arguments. The slowest agents get fewer seeds, and every table states them.
SECTIONS = {
    "six": _benchmark(
        SIX_TASKS,
        _PAPER_RULES + _TUNED_RULES,
        [*_MAIN_AGENTS, UNTUNED_PPO, "ppo-stock"],
        5,
        f"--set={UNTUNED_PPO}.seeds=1",
        "--set=ppo-stock.seeds=1",
    ),
    "off-policy": _benchmark(["Shannon", "Fading"], ["greedy"], ["sac", "td3"], 3),
    "nodes": _benchmark(OTHER_NODES, _PAPER_RULES + _TUNED_RULES + _RULES_FOR_OTHER_NODES, [*_MAIN_AGENTS, "dqn"], 3),
    "cloudy": _benchmark(["Cloudy"], _PAPER_RULES + _TUNED_RULES, _MAIN_AGENTS, 3),
    "dynamics": _benchmark([f"examples/{name}.toml" for name in EXAMPLES], ["optimal"], ["model-based", "ppo"], 3),
    "greensboro": _benchmark(["Solar", "Weather", "Forecast"], _WEATHER_RULES, _MAIN_AGENTS, 3),
    "sand-point": _benchmark(["SolarNorth", "WeatherNorth"], _WEATHER_RULES, _MAIN_AGENTS, 3),
    "folds": _benchmark(WEATHER_TASKS, _WEATHER_RULES, _MAIN_AGENTS, 1, "--folds"),
    "lora": _benchmark(["LoRa"], _LORA_RULES, ["model-based"], 5),
    "lora-folds": _benchmark(["LoRa"], ["batch", "batch-tuned"], ["model-based"], 1, "--folds"),
    "cells": _benchmark(
        ["Cell", "CellLarge"],
        ["tdma", "tdma-tuned", "max-weight", "max-weight-tuned", "index"],
        ["model-based", "ppo"],
        3,
    ),
    "aloha": _benchmark(["Aloha"], ["tdma", "tdma-tuned", "aloha", "aloha-tuned"], ["ppo"], 3),
    **{f"life-{task}": _life(task, ["mwf-tuned", "lyapunov-tuned"]) for task in LIVES_WITH_AN_OPTIMUM},
    **{f"life-{task}": _life(task, ["kansal-tuned", "lyapunov-tuned"]) for task in WEATHER_TASKS},
}
