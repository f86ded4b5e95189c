"""Whether a run shows a queue to be stable or unstable, or is too short to tell."""

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array

from ._protocol import Protocol
from ._rollout import BLOCKS
from ._statistics import Estimate, mean_of

SURE = 0.9998  # a verdict against a policy needs far more than 95%
_FEWEST_SLOTS = 500
_RISING, _FALLING = 0.01, 0.001  # shares of the mean queue, from the first half to the second, that matter
_CORRELATED = 0.5  # neighbouring stretches more alike than this are not separate samples
_STEADY = 1e-3  # a queue that varies by less than this share has settled, however slowly it moves


def late_slopes(blocks: Array, protocol: Protocol) -> Array:
    return np.asarray((blocks[-1] - blocks[BLOCKS // 2]) / ((BLOCKS // 2 - 1) * protocol.slots / BLOCKS))


def growth_of(blocks: Array, protocol: Protocol, sure: float = SURE) -> Estimate | None:
    """The growth a slot, if the queue grows along a line from its empty start.

    A queue that is only slow to settle grows like √t at most, so its late slope is about half its slope
    since the start. An unstable one keeps all of it.
    """
    late, overall = late_slopes(blocks, protocol), blocks[-1] / (protocol.length - protocol.slots / BLOCKS / 2)
    return mean_of(late) if mean_of(late - 0.75 * overall, sure).low > 0 else None


def verdict_of(blocks: Array, scenario: Scenario, protocol: Protocol, sure: float = SURE) -> tuple[bool | None, str]:
    """Whether the block means have settled, with a note for the reader."""
    bounded, mean = all(one.node.data_buffer for _, one in scenario.groups), blocks.mean()
    if protocol.slots < _FEWEST_SLOTS:
        return None, f"too short to tell: measure at least {_FEWEST_SLOTS} slots"
    if not bounded and growth_of(blocks, protocol, sure):
        return False, ""
    trend = mean_of(blocks[BLOCKS // 2 :].mean(axis=0) - blocks[: BLOCKS // 2].mean(axis=0), sure)
    if trend.low > 0 and trend.mean > _RISING * mean:
        return None, "too short to tell: the queue is still rising"
    centred = blocks - mean
    remembers = (centred[1:] * centred[:-1]).mean() > _CORRELATED * centred.var() and centred.std() > _STEADY * mean
    if remembers and not (bounded and scenario.model.timeline):  # seasons are remembered, and rightly
        return None, "too short to tell: the queue changes too slowly for this run"
    if trend.high < 0 and trend.mean < -_FALLING * mean:
        return (
            True,
            f"still falling by {-trend.mean / mean:.1%} from half to half, so this depends on the horizon",
        )
    return True, ""
