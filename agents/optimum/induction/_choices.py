"""The transmissions that a node can choose among in `_interval_backup`, each rounded in the node's favour."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import Array, deliverable, has_few_energies, listed_energies

from ..grids import ChannelStates, costs_of, state_axis_of, stretched

Indices = NDArray[np.int64]

ON_THE_EDGE = 1e-8  # An amount within this share of a step or an interval from its edge counts as lying on that edge.

# A radio that can use any energy has its energies cut into so many ranges.
_RANGES = 48
_RANGES_WITH_TWO_ROWS = 256


class Choice(NamedTuple):
    """A transmission that the node can make."""

    drawn: float  # It takes this much from the battery.
    cost: float  # This includes its prices, and any reward for the bits that it is expected to deliver.
    bits: Array  # These are the amounts that it may take off the queue,
    chances: Array  # and these are their probabilities.


class Choices(NamedTuple):
    """The choices in several of the channel's seen states, as flat arrays for compiled code."""

    weights: Array  # By state, this is its probability.
    first_choices: Indices  # By state, this is where its choices start. A last entry gives the end.
    widths_drawn: Array  # By choice, this is the energy drawn, in widths of an interval.
    costs: Array
    first_outcomes: Indices  # By choice, this is where its outcomes start. A last entry gives the end.
    bits: Array  # This and the next are indexed by outcome.
    chances: Array

    @classmethod
    def of(cls, weights: Array, by_state: list[list[Choice]], width: float) -> "Choices":
        choices = [choice for of_a_state in by_state for choice in of_a_state]
        return cls(
            weights=weights,
            first_choices=np.cumsum([0] + [len(of_a_state) for of_a_state in by_state]),
            widths_drawn=np.array([choice.drawn / width for choice in choices]),
            costs=np.array([choice.cost for choice in choices]),
            first_outcomes=np.cumsum([0] + [len(choice.bits) for choice in choices]),
            bits=np.array([bits for choice in choices for bits in choice.bits]),
            chances=np.array([chance for choice in choices for chance in choice.chances]),
        )


def _choices_at(model: Model, gains: Array, gain_chances: Array, queue_step: float) -> list[Choice]:
    """Return the choices of a node that knows only that its gain is one of `gains`."""
    has_only_two_rows = state_axis_of(model).has_only_two_rows
    if has_few_energies(model):
        spent = listed_energies(model, gains)
        paid = spent.clip(max=model.max_spend)
    else:  # Each choice is a range of energies. It pays for the least of them, and sends with the most.
        ends = stretched(model.max_spend, model.units.energy, _RANGES_WITH_TWO_ROWS if has_only_two_rows else _RANGES)
        paid = ends[:-1]
        spent = ends[1:]

    # There is an outcome for each gain, and a last one for a failed transmission.
    chances = np.append(gain_chances * (1 - model.error_rate), model.error_rate)
    is_possible = chances > 0
    choices = []
    for drawn, energy in zip(paid + model.circuit_energy, spent, strict=True):
        bits = np.array([deliverable(model, math.inf, gain * energy) for gain in gains] + [0.0])
        cost = float(costs_of(model).of(drawn=drawn, transmitted=1.0, sent=float(bits @ chances)))
        if has_only_two_rows:  # The bits are in the cost now, and change nothing else.
            bits = np.zeros_like(bits)
        elif queue_step:
            bits = queue_step * np.ceil(bits / queue_step - ON_THE_EDGE)
        amounts, which = np.unique(bits[is_possible], return_inverse=True)
        choices.append(Choice(drawn, cost, amounts, np.bincount(which, chances[is_possible]).astype(np.float64)))
    return choices


def choices_by_state(model: Model, channel: ChannelStates, queue_step: float) -> list[list[Choice]]:
    """Return the choices in each of the channel's seen states. Their bits are rounded up to any `queue_step`."""
    gains_by_state = channel.gains.reshape(len(channel.seen_chances), -1)
    return [_choices_at(model, gains, channel.chances_within_a_state, queue_step) for gains in gains_by_state]
