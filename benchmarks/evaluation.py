"""`eh-gym evaluate Fading` beside another install's, in one run: python benchmarks/evaluation.py OTHER_EH_GYM"""

import json
import math
import subprocess
import sys
import time

ROUNDS = 3
FIGURES = ("mean_queue", "mean_delay", "throughput", "energy_wasted")


def timed(command: list[str]) -> tuple[float, list[float]]:
    start = time.perf_counter()
    printed = subprocess.run([*command, "evaluate", "Fading", "--json"], capture_output=True, check=True).stdout
    return time.perf_counter() - start, [row[key] for row in json.loads(printed)["results"] for key in FIGURES]


def main(other: str) -> None:
    commands = [sys.executable, "-m", "eh_agents"], [other]
    rounds = [[timed(command) for command in commands] for _ in range(ROUNDS)]  # the first compiles and solves
    (ours, our_figures), (theirs, their_figures) = (min(runs) for runs in zip(*rounds, strict=True))
    same = all(math.isclose(*pair, rel_tol=1e-6) for pair in zip(our_figures, their_figures, strict=True))
    print(f"{ours:.1f} s beside {theirs:.1f} s, a ratio of {ours / theirs:.2f}; the same figures: {same}")


if __name__ == "__main__":
    main(*sys.argv[1:])
