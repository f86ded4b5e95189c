"""Making the candidates that fit in a budget, and choosing the one with the least cost in the trials.

Any policy is imitated by the widest perceptrons that fit. One outputs the energy, which suits a policy that is smooth.
Another chooses among a few energies, which suits a policy that jumps. A table is also tried with shorter axes.
"""

from itertools import pairwise

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.simulator import Choices, Scaling, actions_of

from ...evaluation import progress_bar
from ...learners import one_thread
from ...policies import NetworkPolicy, TabulatedPolicy
from ._budget import Budget, Candidate
from ._coarsening import coarsened_to_fit, coarsest
from ._trials import Trials

_WIDEST = 64  # A hidden layer has at most this many units.


def best_within(budget: Budget, original: Candidate, trials: Trials, progress: bool) -> Candidate:
    """Return the original if it fits, and otherwise the best candidate. Raise `InputError` if nothing fits."""
    if budget.allows(original):
        return original
    least = min(budget.size_of(policy) for policy in _smallest_policies(original))
    if least > budget.max_bytes:
        raise InputError(f"--max-bytes: no policy for this run fits in {budget.max_bytes} bytes; the least is {least}")

    from ._imitation import imitations  # This imports torch, which takes seconds.

    trials.warn_of_cost()
    blanks = _widest_perceptrons(original.scenario, budget)
    candidates: list[Candidate] = []
    with one_thread(), progress_bar(len(blanks) + 1, progress) as bar:
        if isinstance(original, TabulatedPolicy) and budget.allows(coarsest(original)):
            bar.describe("coarsening the table")
            candidates.append(coarsened_to_fit(original, budget, trials))
        bar.advance()
        for blank in blanks:
            bar.describe("fitting a small perceptron")
            candidates += imitations(blank, trials)
            bar.advance()
        return candidates[np.argmin(trials.costs(candidates))]


def _smallest_policies(original: Candidate) -> list[Candidate]:
    """Return the smallest policy of each kind that can be written."""
    scenario = original.scenario
    policies = [original]
    for output_count in _output_counts(scenario):
        policies.append(_blank_perceptron(scenario, [], output_count))
    if isinstance(original, TabulatedPolicy):
        policies.append(coarsest(original))
    return policies


def _widest_perceptrons(scenario: Scenario, budget: Budget) -> list[NetworkPolicy]:
    """Return the widest perceptron that fits, for each kind of output. It has two hidden layers, or else none."""
    shapes = [[width, width] for width in range(_WIDEST, 1, -1)]
    shapes.append([])
    widest = []
    for output_count in _output_counts(scenario):
        for hidden_widths in shapes:
            blank = _blank_perceptron(scenario, hidden_widths, output_count)
            if budget.allows(blank):
                widest.append(blank)
                break
    return widest


def _output_counts(scenario: Scenario) -> list[int]:
    """Return the outputs of a perceptron that gives the action, and of one that chooses, which cannot also bid."""
    model = scenario.model
    counts = [actions_of(model).width]
    if not model.bids:
        counts.append(len(Choices(model).values))
    return counts


def _blank_perceptron(scenario: Scenario, hidden_widths: list[int], output_count: int) -> NetworkPolicy:
    """Return a perceptron whose weights are all 0."""
    widths = [Scaling(scenario.model).width, *hidden_widths, output_count]
    layers = [(np.zeros((inputs, outputs)), np.zeros(outputs)) for inputs, outputs in pairwise(widths)]
    return NetworkPolicy(scenario, layers)
