"""Time a newcomer's first script: import the package, make `Fading` and take 1,000 steps.

    python benchmarks/first_steps.py [OTHER_PYTHON]

Each run is a new process with an empty cache of compiled code, as after an install. If the Python of another install
is given, the two take turns, and the ratio of their medians is printed.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS = 3
SCRIPT = """
import gymnasium as gym
import eh_gym

env = gym.make("eh_gym/Fading-v0")
env.reset(seed=0)
for _ in range(1000):
    env.step(env.action_space.sample())
"""


def seconds_taken(python: str) -> float:
    with tempfile.TemporaryDirectory() as empty_folder:
        variables = {**os.environ, "NUMBA_CACHE_DIR": empty_folder}
        start = time.perf_counter()
        # The script runs outside the clone, so that each Python imports its own install.
        subprocess.run([python, "-c", SCRIPT], check=True, cwd=empty_folder, env=variables)
        return time.perf_counter() - start


def main(other_python: str | None = None) -> None:
    ours = []
    theirs = []
    for _ in range(ROUNDS):
        ours.append(seconds_taken(sys.executable))
        if other_python:
            theirs.append(seconds_taken(os.path.abspath(other_python)))

    our_median = statistics.median(ours)
    print(f"The first 1,000 steps after an install take {our_median:.1f} s, with the imports.")
    if other_python:
        their_median = statistics.median(theirs)
        print(f"The other install takes {their_median:.1f} s, so the ratio is {our_median / their_median:.2f}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
