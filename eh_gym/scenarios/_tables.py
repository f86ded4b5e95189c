"""The tables of a scenario that are not processes: the keys that a user may give, and their checks."""

from typing import Literal

import numpy as np
from pydantic.dataclasses import dataclass

from ..physics import POINT, Law, stationary
from ._fields import (
    CLOSED,
    Amount,
    Amounts,
    BelowOne,
    Limit,
    Positive,
    Probabilities,
    Share,
    Transitions,
    normalised,
    same_length,
)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Channel:
    """Gains drawn independently with `probabilities`, or by the Markov chain `transitions`."""

    gains: Amounts = (1.0,)
    probabilities: Probabilities | None = None
    transitions: Transitions | None = None
    hidden: bool = False

    def __post_init__(self) -> None:
        if self.probabilities and self.transitions:
            raise ValueError("give probabilities or transitions, not both")
        if self.transitions:
            same_length(gains=self.gains, transitions=self.transitions)
        elif self.probabilities:
            same_length(gains=self.gains, probabilities=self.probabilities)
        elif len(self.gains) > 1:
            raise ValueError("several gains need probabilities or transitions")
        if self.law().mean == 0:
            raise ValueError("gains are zero in every state that occurs")

    def law(self) -> Law:
        if self.transitions is None:
            return Law(POINT, np.array(self.gains), normalised(self.probabilities or (1.0,)))
        transitions = normalised(self.transitions)
        return Law(POINT, np.array(self.gains), stationary(transitions), transitions=transitions)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Rate:
    """g(x) is `scale * log(1 + beta x)` or `slope * x`. A constant left out is None here, and 1 in the model."""

    function: Literal["log", "linear"] = "log"
    scale: Positive | None = None
    beta: Positive | None = None
    slope: Positive | None = None

    def __post_init__(self) -> None:
        if self.function == "log" and self.slope is not None:
            raise ValueError("slope belongs to function = 'linear'; a log rate takes scale and beta")
        if self.function == "linear" and (self.scale or self.beta):
            raise ValueError("scale and beta belong to function = 'log'; a linear rate takes slope")


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Node:
    """The node's limits and losses. None is unlimited, or a penalty or slot that the model works out."""

    battery: Limit = None
    data_buffer: Limit = None
    peak_energy: Limit = None
    leakage: BelowOne = 0.0
    efficiency: Share = 1.0
    loss_penalty: Amount | None = None
    slot_seconds: Positive | None = None
    quantised: bool = False
