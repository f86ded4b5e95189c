"""How long the solver takes, as ratios within one run.

    python benchmarks/solver.py [PYTHON]

First it times our exact solver beside QuantEcon's DiscreteDP, on discounted fig2 at load 0.9. QuantEcon gets the
problem from a separate, plain statement of it, in its sparse form. Its time leaves out building that; ours includes
everything.

Then it times each built-in task. PYTHON is the interpreter of another install of eh-gym, such as an earlier commit's.
If it is given, that install solves each task too, in turn with this one, and the ratio of the times is shown.
"""

import subprocess
import sys
import timeit

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import optimize, sparse, stats

import eh_agents
import eh_gym

SIZE = 51  # The queue and the battery of fig2 each hold from 0 to 50.
LARGEST_DRAW = 5  # Its Poisson data and harvest are truncated here.
LOAD = 0.9
MEAN_HARVEST = 1.0
DISCOUNT = 0.99

# The other tasks have the bound of one of these: Weather and Forecast that of Solar, and so on.
TASKS = [
    "Linear", "Shannon", "ShannonHeavy", "Fading", "FadingBursty", "FadingLinear",
    "Throughput", "Age", "Radio", "Cloudy", "Solar", "SolarNorth", "Cell", "Aloha",
]  # fmt: skip

# This runs in a new process. The first solve may compile. A quick task is then repeated for about five seconds, and
# the least time counts, since other work on the machine can only add to it.
TIME_A_TASK = """
import sys, time, timeit
from eh_agents import solve

def seconds():
    return timeit.timeit(lambda: solve(sys.argv[1], cache=False), timer=time.process_time, number=1)

first = seconds()
later = [seconds()]
while sum(later) < 5:
    later.append(seconds())
print(min(first, *later))
"""


def step_matrix(mean: float) -> sparse.csr_array:
    """Return the transitions of a buffer to which a truncated Poisson draw with this mean is added."""
    draws = np.arange(LARGEST_DRAW + 1)

    def chances(rate: float) -> np.ndarray:
        return stats.poisson.pmf(draws, rate) / stats.poisson.cdf(LARGEST_DRAW, rate)

    rate = optimize.brentq(lambda rate: chances(rate) @ draws - mean, 0.01, LARGEST_DRAW, xtol=1e-14)
    matrix = np.zeros((SIZE, SIZE))
    for held in range(SIZE):
        np.add.at(matrix[held], np.minimum(held + draws, SIZE - 1), chances(rate))
    return sparse.csr_array(matrix)


def quantecon_problem() -> DiscreteDP:
    """Return fig2 with one row for each pair of a state and an energy that the state can afford."""
    queue, energy, spent = np.indices((SIZE, SIZE, SIZE)).reshape(3, -1)
    is_affordable = spent <= energy
    queue, energy, spent = queue[is_affordable], energy[is_affordable], spent[is_affordable]
    sent = np.ceil(np.log2(1 + spent)).astype(int)
    state = queue * SIZE + energy
    state_after_sending = np.maximum(queue - sent, 0) * SIZE + energy - spent
    moves = sparse.csr_matrix(sparse.kron(step_matrix(LOAD), step_matrix(MEAN_HARVEST), "csr"))
    return DiscreteDP(-queue.astype(float), moves[state_after_sending], DISCOUNT, state, spent)


def beside_quantecon() -> None:
    problem = quantecon_problem()
    scenario = eh_gym.load_scenario("fig2", load=LOAD)
    solvers = {
        "eh-gym": lambda: eh_agents.solve(scenario, discount=DISCOUNT, cache=False).cost,
        "QuantEcon": lambda: -problem.solve("policy_iteration").v[0],
    }
    seconds = {}
    for name, solver in solvers.items():
        value = solver()  # The first call compiles.
        seconds[name] = min(timeit.repeat(solver, number=1, repeat=5))
        print(f"{name:<10} value from empty {value:.5f} in {seconds[name]:.3f} s")
    print(f"QuantEcon takes {seconds['QuantEcon'] / seconds['eh-gym']:.1f} times as long")


def seconds_for(task: str, python: str) -> float:
    """The option -P keeps the working folder's eh_gym from standing in for the other install's."""
    done = subprocess.run([python, "-P", "-c", TIME_A_TASK, task], check=True, stdout=subprocess.PIPE, text=True)
    return float(done.stdout)


def time_the_tasks(other_python: str | None) -> None:
    for task in TASKS:
        ours = seconds_for(task, sys.executable)
        line = f"{task:<13} {ours:6.2f} s"
        if other_python:
            theirs = seconds_for(task, other_python)
            line += f", against {theirs:6.2f} s: {ours / theirs:.2f} times as long"
        print(line, flush=True)


if __name__ == "__main__":
    beside_quantecon()
    time_the_tasks(sys.argv[1] if len(sys.argv) > 1 else None)
