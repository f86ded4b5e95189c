"""`LifeScore`, which holds all that is reported of one policy's or agent's lives, and the curves that pictures show.

The lives are independent, so each interval is Student's t interval over lives. On a trace all of them meet the same
weather. An interval then covers the chance of the other processes, and says nothing of another year.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array, objective_of

from ..rollouts import Interval, Tallies, mean_of, ratio_of
from ._calendar import Calendar


@dataclass(frozen=True)
class LifeScore:
    """The means over the lives of one policy or agent. A number is None where it does not apply.

    `mean_cost` is the cost per slot over the whole life. `regret` is the life's total cost less that of the long-run
    optimal policy on the same random numbers, and `gap` is the regret as a share of the magnitude of that policy's
    total. `loss_share` is the data lost as a share of the data offered, and `worst_month_loss_share` is the same in
    `worst_month`. `outage` is the share of slots in which the sensor had no energy to run.

    Intervals are None for a single life. If the policy or the agent failed, `error` says why, and it has no numbers.
    """

    policy: str
    note: str = ""
    error: str | None = None
    mean_cost: float | None = None
    cost_ci95: Interval | None = None
    regret: float | None = None
    regret_ci95: Interval | None = None
    gap: float | None = None
    gap_ci95: Interval | None = None
    loss_share: float | None = None
    loss_share_ci95: Interval | None = None
    worst_month_loss_share: float | None = None
    worst_month: str | None = None
    mean_queue: float | None = None
    outage: float | None = None
    life_costs: tuple[float, ...] = ()  # This has each life's cost per slot, for paired comparisons.

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class Curves(NamedTuple):
    """Means over the lives, with an entry for each block of the calendar. A band has a row for each of its ends."""

    total_cost: Array  # This is the cost up to the block's end.
    total_cost_band: Array
    regret: Array | None  # This is the regret up to the block's end.
    regret_band: Array | None
    stored: Array  # This is the mean energy in the battery during the block.
    loss_share: Array  # This is NaN in a block in which no data was offered.


def _by_field(sums: Array) -> Tallies:
    """Return the sums of each field, by block and life."""
    return Tallies._make(sums.swapaxes(0, 1))


def _mean(samples: Array) -> tuple[float, Interval | None]:
    if len(samples) == 1:
        return float(samples[0]), None
    estimate = mean_of(samples)
    return estimate.mean, estimate.ci95


def _ratio(numerators: Array, denominators: Array) -> tuple[float | None, Interval | None]:
    if denominators.mean() == 0:
        return None, None
    ratio = float(numerators.mean() / denominators.mean())
    return ratio, ratio_of(numerators, denominators).ci95 if len(numerators) > 1 else None


def _shares(parts: Array, wholes: Array) -> Array:
    return np.asarray(np.divide(parts, wholes, out=np.full(len(parts), np.nan), where=wholes > 0))


def score_of(
    name: str, note: str, sums: Array, optimal_sums: Array | None, model: Model, calendar: Calendar
) -> LifeScore:
    """Return the score of the lives that have these sums. `optimal_sums` are the optimal policy's, if there is one."""
    slots = int(calendar.edges[-1])
    totals = Tallies._make(sums.sum(axis=0))
    mean_cost, cost_ci95 = _mean(totals.cost / slots)
    score = LifeScore(
        name,
        note,
        mean_cost=mean_cost,
        cost_ci95=cost_ci95,
        outage=float(totals.outage.mean() / slots),
        life_costs=tuple((totals.cost / slots).tolist()),
    )
    if optimal_sums is not None:
        score = _with_regret(score, totals.cost, Tallies._make(optimal_sums.sum(axis=0)).cost)
    if objective_of(model).takes_data:
        score = _with_losses(replace(score, mean_queue=float(totals.queue.mean() / slots)), sums, calendar)
    return score


def _with_regret(score: LifeScore, costs: Array, optimal_costs: Array) -> LifeScore:
    regrets = costs - optimal_costs
    regret, regret_ci95 = _mean(regrets)
    gap, gap_ci95 = _ratio(regrets, optimal_costs * np.sign(optimal_costs.mean()))
    return replace(score, regret=regret, regret_ci95=regret_ci95, gap=gap, gap_ci95=gap_ci95)


def _with_losses(score: LifeScore, sums: Array, calendar: Calendar) -> LifeScore:
    by_block = _by_field(sums)
    loss_share, ends = _ratio(by_block.lost.sum(axis=0), by_block.arrived.sum(axis=0))
    if ends:
        ends = (max(ends[0], 0.0), min(ends[1], 1.0))
    score = replace(score, loss_share=loss_share, loss_share_ci95=ends)
    if loss_share is None or not calendar.months:
        return score

    lost = np.add.reduceat(by_block.lost.sum(axis=1), calendar.first_blocks_of_months)
    offered = np.add.reduceat(by_block.arrived.sum(axis=1), calendar.first_blocks_of_months)
    shares = _shares(lost, offered)
    worst = int(np.nanargmax(shares))
    worst_month = calendar.months[worst].name if shares[worst] > 0 else None
    return replace(score, worst_month_loss_share=float(shares[worst]), worst_month=worst_month)


def curves_of(sums: Array, optimal_sums: Array | None, calendar: Calendar) -> Curves:
    by_block = _by_field(sums)
    total_costs = by_block.cost.cumsum(axis=0)
    regret = regret_band = None
    if optimal_sums is not None:
        regret, regret_band = _means_and_band(total_costs - _by_field(optimal_sums).cost.cumsum(axis=0))
    return Curves(
        *_means_and_band(total_costs),
        regret=regret,
        regret_band=regret_band,
        stored=by_block.stored.mean(axis=1) / calendar.block_lengths,
        loss_share=_shares(by_block.lost.sum(axis=1), by_block.arrived.sum(axis=1)),
    )


def _means_and_band(values: Array) -> tuple[Array, Array]:
    """Return the mean of each row, and the ends of its 95% interval. Those are NaN for a single life."""
    ends = [_mean(row)[1] or (np.nan, np.nan) for row in values]
    return values.mean(axis=1), np.array(ends).T
