"""Our exact solver beside QuantEcon's DiscreteDP, in one run: python benchmarks/solver.py

Discounted fig2 at load 0.9. QuantEcon gets the problem from a separate, plain statement of it, in its
sparse form. Its time leaves out building that; ours includes everything.
"""

import timeit

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import optimize, sparse, stats

import eh_agents
import eh_gym

SIZE, LOAD, DISCOUNT = 51, 0.9, 0.99


def step_matrix(mean: float) -> sparse.csr_array:
    """Add a Poisson draw, truncated at 5, to a buffer of 50."""

    def chances(rate: float) -> np.ndarray:
        return stats.poisson.pmf(range(6), rate) / stats.poisson.cdf(5, rate)

    rate = optimize.brentq(lambda rate: chances(rate) @ range(6) - mean, 0.01, 5, xtol=1e-14)
    matrix = np.zeros((SIZE, SIZE))
    for level in range(SIZE):
        np.add.at(matrix[level], np.minimum(level + np.arange(6), SIZE - 1), chances(rate))
    return sparse.csr_array(matrix)


def quantecon_problem() -> DiscreteDP:
    queue, energy, spent = np.array([(q, e, t) for q in range(SIZE) for e in range(SIZE) for t in range(e + 1)]).T
    left = np.maximum(queue - np.ceil(np.log2(1 + spent)).astype(int), 0)
    moves = sparse.csr_matrix(sparse.kron(step_matrix(LOAD), step_matrix(1.0), "csr"))
    return DiscreteDP(-queue.astype(float), moves[left * SIZE + energy - spent], DISCOUNT, queue * SIZE + energy, spent)


def main() -> None:
    problem, scenario = quantecon_problem(), eh_gym.load_scenario("fig2", load=LOAD)
    solvers = {
        "eh-gym": lambda: eh_agents.solve(scenario, discount=DISCOUNT, cache=False).cost,
        "QuantEcon": lambda: -problem.solve("policy_iteration").v[0],
    }
    seconds = {}
    for name, solver in solvers.items():
        value = solver()  # compiles
        seconds[name] = min(timeit.repeat(solver, number=1, repeat=5))
        print(f"{name:<10} value from empty {value:.5f} in {seconds[name]:.3f} s")
    print(f"QuantEcon takes {seconds['QuantEcon'] / seconds['eh-gym']:.1f} times as long")


if __name__ == "__main__":
    main()
