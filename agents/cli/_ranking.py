"""The short table that `evaluate` and `train` print by default: which policy is best, and how far from the optimum.

`_score_tables.py` prints everything else, for `--details`.
"""

import math
from collections.abc import Collection, Sequence

from eh_gym import Model

from ..evaluation import Evaluation
from ..rollouts import Score, format_cost, format_percent, quantity_of, sign_of
from ._output import print_paragraph, print_table
from ._score_tables import cost_title, heading_of, notes_on_policies, why_no_cost

_FAR_WORSE = 10  # A baseline that nobody asked for is left out if it costs over this many times as much as the best.


def print_ranking(evaluation: Evaluation, asked_for: Collection[str]) -> None:
    """Print the evaluation's scores from the best to the worst. The policies in `asked_for` are never left out."""
    model = evaluation.scenario.model
    ranked = sorted(evaluation.results, key=_rank)
    far_worse = [score.policy for score in ranked if score.policy not in asked_for and _is_far_worse(score, ranked[0])]
    shown = [score for score in ranked if score.policy not in far_worse]

    print(f"{heading_of(evaluation)}\n")
    _print_rows(shown, list(evaluation.refused), model)
    print()
    direction = "Lower" if sign_of(quantity_of(model)) > 0 else "Higher"
    print(f"{direction} is better. Brackets are 95% intervals. Use --details to see more.")
    if model.lossy and not model.groups:
        print(f"The cost includes a penalty of {model.loss_penalty:,.6g} for each unit of data that is lost.")
    print_paragraph(evaluation.optimum.in_words(quantity_of(model)))
    if far_worse:
        names = ", ".join(map(repr, far_worse))
        print_paragraph(f"These policies are left out, since they cost over {_FAR_WORSE} times the best: {names}.")
    for note in notes_on_policies(shown, evaluation.refused):
        print_paragraph(note)


def _rank(score: Score) -> tuple[float, float]:
    """Order by cost. Policies without one come last, and unstable ones by how fast their queue grows."""
    cost = math.inf if score.mean_cost is None else score.mean_cost
    growth = 0.0 if score.growth is None else score.growth
    return cost, growth


def _is_far_worse(score: Score, best: Score) -> bool:
    if score.mean_cost is None or best.mean_cost is None or best.mean_cost <= 0:
        return False
    return score.mean_cost > _FAR_WORSE * best.mean_cost


def _print_rows(scores: Sequence[Score], refused: Sequence[str], model: Model) -> None:
    columns = {
        "policy": [score.policy for score in scores],
        cost_title(model): [_cost_cell(score, quantity_of(model)) for score in scores],
    }
    if any(score.gap is not None for score in scores):
        columns["gap to the optimum"] = [_percent_cell(score.gap, score.gap_ci95) for score in scores]
    if any(score.above_bound is not None for score in scores):
        columns["from the bound"] = [_percent_cell(score.above_bound, score.above_bound_ci95) for score in scores]

    rows = [list(cells) for cells in zip(*columns.values(), strict=True)]
    for name in refused:
        blanks = [""] * (len(columns) - 2)
        rows.append([name, "n/a", *blanks])
    print_table(list(columns), rows)


def _cost_cell(score: Score, quantity: str) -> str:
    if score.mean_cost is None:
        return why_no_cost(score)
    return format_cost(quantity, score.mean_cost, score.cost_ci95)


def _percent_cell(share: float | None, ends: Sequence[float] | None) -> str:
    return "" if share is None else format_percent(share, ends)
