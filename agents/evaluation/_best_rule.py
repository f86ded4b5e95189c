"""Comparing a learner with the best hand-written rule, which shows whether learning was worth the trouble.

A gap to the optimum does not show that. On a trace there is only a bound, which may be far below every policy, and the
untuned baselines can be so poor that a failed learner still heads the table.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..policies import RULES, tuned_baselines
from ..rollouts import Estimate, Score, format_cost, format_interval, mean_of, quantity_of, score_policies, with_gap
from ._evaluation import Evaluation
from ._make_policy import OPTIMAL, make_policy
from ._progress import progress_bar

_WORTH_ADVICE = 0.01  # The user is advised to act only if the learner costs this share more than the best rule.


@dataclass(frozen=True)
class RuleComparison:
    """A learner's score beside that of the best rule, on the same random numbers."""

    learner: Score
    rule: Score  # This is the cheapest of the rules that have a mean cost, whether tuned or not.
    tuned: tuple[Score, ...]  # These are the scores of all the tuned rules that suit the scenario.
    quantity: str  # Costs are shown as this, such as "cost" or "throughput".

    @property
    def excess(self) -> Estimate | None:
        """The learner's mean cost less the rule's, with a paired interval, or None if the learner has no mean cost."""
        if not self.learner.stable:
            return None
        return mean_of(np.subtract(self.learner.replication_costs, self.rule.replication_costs))

    @property
    def rule_is_better(self) -> bool:
        """Whether the learner's queue is unstable, or the whole interval of its excess is above 0."""
        if self.excess is None:
            return self.learner.stable is False
        return self.excess.low > 0

    def in_words(self) -> str:
        """Return a few sentences that name the best rule, and say which of the two is better."""
        learner = self.learner.policy
        rule = self.rule.policy
        assert self.rule.mean_cost is not None
        result = format_cost(self.quantity, self.rule.mean_cost, self.rule.cost_ci95)
        best = f"The best rule is {rule}, whose {self.quantity} is {result}."

        excess = self.excess
        if excess is None and self.rule_is_better:
            return f"{best}\nThat rule is better than {learner}, whose queue is unstable."
        if excess is None:
            return f"{best}\nThe run was too short to compare {learner} with it."
        if self.rule_is_better:
            margin = format_interval(excess.mean, excess.ci95)
            verdict = f"{best}\nThat rule is better than {learner}, by {margin}."
            if excess.mean > _WORTH_ADVICE * abs(self.rule.mean_cost):
                verdict += "\nUse the rule, or train for longer or with another agent."
            return verdict
        if excess.high < 0:
            margin = format_interval(-excess.mean, (-excess.high, -excess.low))
            return f"{best}\n{learner} is better than that rule, by {margin}."
        return f"{best}\n{learner} and that rule do not differ by more than chance."

    def to_dict(self) -> dict[str, Any]:
        """Return what `eh-gym train --json` prints under the key `best_rule`."""
        excess = self.excess
        return {
            "policy": self.rule.policy,
            "mean_cost": self.rule.mean_cost,
            "cost_ci95": self.rule.cost_ci95,
            "is_better": self.rule_is_better,
            "learner_excess": None if excess is None else excess.mean,
            "learner_excess_ci95": None if excess is None else excess.ci95,
            "tuned_results": [score.to_dict() for score in self.tuned],
        }


def score_tuned_rules(evaluation: Evaluation, optimal: Score | None, progress: bool) -> tuple[Score, ...]:
    """Tune every rule that suits the evaluation's scenario, and score it on the same random numbers.

    `optimal` is the optimal policy's score, if there is one, from which the rules get their gaps.
    """
    scenario = evaluation.scenario
    names = tuned_baselines(scenario)
    if not names:
        return ()

    policies = {}
    with progress_bar(len(names) + 1, progress) as bar:
        for done, name in enumerate(names):
            bar.update(done, f"tuning {name}")
            policies[name] = make_policy(name, scenario)
        bar.update(len(names), "scoring the tuned rules")
        scores = score_policies(policies, scenario, evaluation.protocol)

    return tuple(with_gap(score, optimal, evaluation.optimum.bound) for score in scores.values())


def compare_with_rules(evaluation: Evaluation, learner: str, progress: bool) -> RuleComparison | None:
    """Compare `learner` with the best of the tuned rules and of the rules that the evaluation has already scored.

    Return None if no rule has a mean cost.
    """
    others = {score.policy: score for score in evaluation.results if score.policy != learner}  # It may have any name.
    tuned_scores = score_tuned_rules(evaluation, others.get(OPTIMAL), progress)
    untuned_scores = [score for name, score in others.items() if name in RULES]
    candidates = [score for score in (*untuned_scores, *tuned_scores) if score.stable]
    if not candidates:
        return None
    best = min(candidates, key=lambda score: float(np.mean(score.replication_costs)))
    return RuleComparison(evaluation[learner], best, tuned_scores, quantity_of(evaluation.scenario.model))
