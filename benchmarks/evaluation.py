"""Time `eh-gym evaluate Fading` beside the same command of another install, and compare their results.

    python benchmarks/evaluation.py OTHER_EH_GYM

The two take turns, and each keeps its fastest round. That leaves out the first round, which compiles and solves.
"""

import json
import math
import subprocess
import sys
import time

ROUNDS = 3
COMPARED_KEYS = ("mean_queue", "mean_delay", "throughput", "energy_wasted")


def evaluate(command: list[str]) -> tuple[float, list[float]]:
    """Return the seconds that the command takes, and the numbers that it reports for all policies."""
    start = time.perf_counter()
    finished = subprocess.run([*command, "evaluate", "Fading", "--json"], capture_output=True, check=True)
    seconds = time.perf_counter() - start

    numbers: list[float] = []
    for row in json.loads(finished.stdout)["results"]:
        numbers.extend(row[key] for key in COMPARED_KEYS)
    return seconds, numbers


def main(other_command: str) -> None:
    our_runs = []
    their_runs = []
    for _ in range(ROUNDS):
        our_runs.append(evaluate([sys.executable, "-m", "eh_agents"]))
        their_runs.append(evaluate([other_command]))

    our_seconds, our_numbers = min(our_runs)
    their_seconds, their_numbers = min(their_runs)
    ratio = our_seconds / their_seconds
    print(f"This install takes {our_seconds:.1f} s and the other {their_seconds:.1f} s, a ratio of {ratio:.2f}.")

    pairs = zip(our_numbers, their_numbers, strict=True)
    if all(math.isclose(ours, theirs, rel_tol=1e-6) for ours, theirs in pairs):
        print("Their results are the same.")
    else:
        print("Their results differ.")


if __name__ == "__main__":
    main(*sys.argv[1:])
