"""The tables of a scenario that are not processes: the keys that a user may give, and their checks."""

import itertools
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.dataclasses import dataclass

from ..physics import ERLANG, GAMMA, POINT, Law, stationary
from ._fields import (
    CLOSED,
    Amount,
    Amounts,
    BelowOne,
    Count,
    Limit,
    Positive,
    Probabilities,
    Share,
    Transitions,
    normalised,
    optional,
    same_length,
)

_FEW_UNIFORMS = 16  # an Erlang draw takes as many as its shape
_MOST_LISTED = 256


def _rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    points = points[1:] if points[0] == (0, 0) else points
    for (x, bits), (next_x, next_bits) in itertools.pairwise(((0.0, 0.0), *points)):
        if next_x <= x or next_bits < bits:
            raise ValueError(f"must rise in hT and never fall in bits, but {[next_x, next_bits]} follows {[x, bits]}")
    if not points or not points[-1][1]:
        raise ValueError("carry no bits")
    return points


def _listed(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray) and not 1 <= len(value) <= _MOST_LISTED:
        raise ValueError(f"should list from 1 to {_MOST_LISTED}, not {len(value)}")
    return value


def _pairs(value: Any) -> Any:
    rows = value if isinstance(value, list | tuple | np.ndarray) else [value]
    if not all(isinstance(row, list | tuple | np.ndarray) and len(row) == 2 for row in rows):
        raise ValueError(f"should be pairs of hT and bits, such as [[0.5, 0.3], [2, 1]], not {value!r:.60}")
    return _listed(value)


_Points = Annotated[tuple[tuple[Amount, Amount], ...], BeforeValidator(_pairs), AfterValidator(_rising)]
_Levels = Annotated[tuple[Amount, ...], BeforeValidator(_listed)]


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Channel:
    """Gains drawn with `probabilities`, by the Markov chain `transitions`, or from a `distribution`."""

    gains: Amounts = (1.0,)
    probabilities: Probabilities | None = None
    transitions: Transitions | None = None
    hidden: bool = False
    distribution: Literal["rayleigh", "nakagami"] | None = None
    mean: Positive | None = None
    m: Annotated[Positive, Field(ge=0.5, le=1e4)] | None = None
    error_rate: BelowOne = optional(0.0)

    def __post_init__(self) -> None:
        if self.distribution and (self.gains != (1.0,) or self.probabilities or self.transitions):
            raise ValueError("give gains or a distribution, not both")
        if self.mean and not self.distribution:
            raise ValueError("mean belongs to a distribution; listed gains have their own")
        if (self.distribution == "nakagami") != (self.m is not None):
            raise ValueError("m belongs to distribution = 'nakagami', which needs it")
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
        if self.distribution:
            shape = self.m or 1.0
            return Law.single(ERLANG if shape % 1 == 0 and shape <= _FEW_UNIFORMS else GAMMA, self.mean or 1.0, shape)
        if self.transitions is None:
            return Law(POINT, np.array(self.gains), normalised(self.probabilities or (1.0,)))
        transitions = normalised(self.transitions)
        return Law(POINT, np.array(self.gains), stationary(transitions), transitions=transitions)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Rate:
    """g(x) is `scale * log(1 + beta x)`, `slope * x` or a table. A constant left out is 1 in the model."""

    function: Literal["log", "linear", "table"] = "log"
    scale: Positive | None = None
    beta: Positive | None = None
    slope: Positive | None = None
    points: _Points | None = None  # (hT, bits)
    steps: bool = optional(False)

    def __post_init__(self) -> None:
        if (self.function == "table") != (self.points is not None) or (self.steps and not self.points):
            raise ValueError("points and steps belong to function = 'table', which needs points")
        if self.points and (self.scale or self.beta or self.slope):
            raise ValueError("a table takes points, and no scale, beta or slope")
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


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Radio:
    circuit_energy: Amount = 0.0  # paid on top of T whenever T > 0
    levels: _Levels | None = None  # the only T above 0

    def __post_init__(self) -> None:
        if self.levels and not any(self.levels):
            raise ValueError("levels: needs one above 0")


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Objective:
    kind: Literal["queue", "throughput", "age"] = "queue"
    outage_penalty: Amount = 0.0
    energy_price: Amount = 0.0
    transmission_price: Amount = optional(0.0)
    update_size: Positive | None = None

    def __post_init__(self) -> None:
        if self.update_size and self.kind != "age":
            raise ValueError("update_size belongs to kind = 'age'")


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Observe:
    """What the node knows of its harvest. Each key but the noise adds a column to the observation."""

    harvest: bool = False  # the last slot's
    harvest_average: Annotated[Amount, Field(ge=1)] | None = None  # the newest slot has 1 over this weight
    harvest_state: bool = False  # the Markov state behind the last slot's harvest
    forecast_slots: Annotated[Count, Field(le=1_000_000)] | None = None
    forecast_noise: Annotated[Amount, Field(le=5)] = 0.0  # the standard deviation of its log

    def __post_init__(self) -> None:
        if self.forecast_noise and not self.forecast_slots:
            raise ValueError("forecast_noise belongs to a forecast; give forecast_slots")

    @property
    def columns(self) -> tuple[str, ...]:
        shown = {name: getattr(self, name) for name in ("harvest", "harvest_average", "harvest_state")}
        return tuple(name for name, asked in (shown | {"forecast": self.forecast_slots}).items() if asked)
