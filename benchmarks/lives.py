"""How long lives take, and how their time and memory grow with their length.

    python benchmarks/lives.py

First it times one life of each built-in online agent, beside a loop in the same environment that only spends a fixed
energy. Then it times the 16 lives of a fixed rule over one, three and ten years of ten-minute slots. Each of those
runs in a new process, so that its peak memory can be read.
"""

import subprocess
import sys
import time
from typing import Any

import eh_agents

TASKS = ["Fading", "Shannon", "FadingBursty", "Weather", "WeatherNorth"]
AGENTS = ["model-based", "post-decision"]
YEARS = [1, 3, 10]

# This runs in a new process, and prints the seconds and the peak memory. The short life loads the compiled code.
TIME_A_RULE = """
import resource, sys, time
import eh_agents, eh_gym

eh_agents.life("LoRa", "batch", slots=5000)
start = time.perf_counter()
node = eh_gym.load_scenario("LoRa")
node = node.replace({"harvest.values": list(node.harvest.values) * int(sys.argv[1])})
eh_agents.life(node, "batch")
bytes_in_a_unit = 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_in_a_unit)
"""


def bare_loop(make_env: Any, *, node: eh_agents.KnownNode, seed: int) -> None:
    env = make_env()
    env.reset()
    for _ in range(node.slots):
        env.step([1.0])


def seconds_of_a_life(task: str, agent: Any) -> float:
    """Return the time of one life, with that of the optimal policy's life beside it."""
    eh_agents.life(task, agents=agent, slots=100, lives=1)  # This compiles, and finds the optimum.
    start = time.perf_counter()
    lives = eh_agents.life(task, agents=agent, lives=1)
    assert not lives.failures
    return time.perf_counter() - start


def time_agents() -> None:
    for task in TASKS:
        bare = seconds_of_a_life(task, bare_loop)
        for agent in AGENTS:
            seconds = seconds_of_a_life(task, agent)
            print(f"{task:14} {agent:14} {seconds:5.1f} s, {seconds / bare:4.0f} times a bare loop", flush=True)


def time_a_rule() -> None:
    one_year = None
    for years in YEARS:
        done = subprocess.run(
            [sys.executable, "-c", TIME_A_RULE, str(years)], capture_output=True, text=True, check=True
        )
        seconds, peak_bytes = map(float, done.stdout.split())
        one_year = one_year or seconds
        ratio = seconds / one_year
        print(f"{years:2} years of LoRa: {seconds:5.1f} s, {ratio:4.1f} times one year, {peak_bytes / 1e9:.2f} GB")


if __name__ == "__main__":
    time_agents()
    time_a_rule()
