"""The tables `[channel]`, `[rate]`, `[node]`, `[radio]`, `[objective]` and `[observe]`.

Each class is a table, and its fields are the keys that a user may give. Pydantic checks each key against its type, and
`__post_init__` then checks the keys against each other. A key sets the model's constant of the same name, unless it
is None. `hT` is the received energy: the channel's gain h times the transmit energy T.
"""

import itertools
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.dataclasses import dataclass

from ..errors import unknown
from ..physics import ERLANG, GAMMA, OBJECTIVES, POINT, Law, stationary
from ._fields import (
    NO_OTHER_KEYS,
    Amount,
    Amounts,
    BelowOne,
    Count,
    Limit,
    Positive,
    Probabilities,
    Share,
    Transitions,
    check_same_length,
    normalised,
    optional,
)

KEYS_THAT_NEED_DATA = ("data_buffer", "loss_penalty")  # These keys of `[node]` mean nothing without `[data]`.

_DEFAULT_OBJECTIVE = next(iter(OBJECTIVES))
_MOST_LISTED = 256  # This limits the points of a rate table and the levels of a radio.

# An Erlang draw takes as many uniform random numbers as its shape. Larger shapes use the general gamma sampler.
_MOST_ERLANG_SHAPE = 16

_Pairs = tuple[tuple[float, float], ...]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _check_length(value: Any) -> Any:
    if _is_list(value) and not 1 <= len(value) <= _MOST_LISTED:
        raise ValueError(f"should have from 1 to {_MOST_LISTED} entries, not {len(value)}")
    return value


def _check_pairs(value: Any) -> Any:
    if not _is_list(value) or not all(_is_list(row) and len(row) == 2 for row in value):
        raise ValueError(f"should be pairs of hT and bits, such as [[0.5, 0.3], [2, 1]], not {value!r:.60}")
    return _check_length(value)


def _rising_points(points: _Pairs) -> _Pairs:
    """Check that a rate table rises from the origin, and return its points without the origin."""
    origin = (0.0, 0.0)
    if points[0] == origin:
        points = points[1:]
    for (received, bits), (next_received, next_bits) in itertools.pairwise((origin, *points)):
        if next_received <= received or next_bits < bits:
            raise ValueError(
                f"must rise in hT and never fall in bits, but {[next_received, next_bits]} follows {[received, bits]}"
            )
    if not any(bits for _, bits in points):
        raise ValueError("no point carries any bits")
    return points


def _check_objective_kind(kind: Any) -> str:
    if not isinstance(kind, str) or kind not in OBJECTIVES:
        raise ValueError(unknown("kind", kind, OBJECTIVES))
    return kind


_Points = Annotated[tuple[tuple[Amount, Amount], ...], BeforeValidator(_check_pairs), AfterValidator(_rising_points)]
_Levels = Annotated[tuple[Amount, ...], BeforeValidator(_check_length)]
_ObjectiveKind = Annotated[str, BeforeValidator(_check_objective_kind)]


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Channel:
    """The channel's power gain in each slot.

    It is one of the `gains`, picked with `probabilities` or by the Markov chain `transitions`. Or else it is drawn
    from a continuous `distribution` with this `mean`.
    """

    gains: Amounts = (1.0,)
    probabilities: Probabilities | None = None
    transitions: Transitions | None = None
    hidden: bool = False  # The node cannot see the gain.
    distribution: Literal["rayleigh", "nakagami"] | None = None
    mean: Positive | None = None
    m: Annotated[Positive, Field(ge=0.5, le=1e4)] | None = None  # This is the shape of Nakagami fading.
    error_rate: BelowOne = optional(0.0)  # A transmission is lost with this probability.

    def __post_init__(self) -> None:
        lists_gains = self.gains != (1.0,) or self.probabilities or self.transitions
        if self.distribution and lists_gains:
            raise ValueError("give gains or a distribution, not both")
        if self.mean and not self.distribution:
            raise ValueError("mean belongs to a distribution; listed gains have their own")
        if (self.distribution == "nakagami") != (self.m is not None):
            raise ValueError("m belongs to distribution = 'nakagami', which needs it")
        if self.probabilities and self.transitions:
            raise ValueError("give probabilities or transitions, not both")
        if self.transitions:
            check_same_length(gains=self.gains, transitions=self.transitions)
        elif self.probabilities:
            check_same_length(gains=self.gains, probabilities=self.probabilities)
        elif len(self.gains) > 1:
            raise ValueError("several gains need probabilities or transitions")
        if self.law().mean == 0:
            raise ValueError("gains are zero in every state that occurs")

    def law(self) -> Law:
        """Return the distribution of the gain."""
        if self.distribution:
            # Under Nakagami fading, the power gain has a gamma distribution of shape m. Rayleigh fading has m = 1.
            shape = 1.0 if self.m is None else self.m
            mean = 1.0 if self.mean is None else self.mean
            is_erlang = shape % 1 == 0 and shape <= _MOST_ERLANG_SHAPE
            return Law.single(ERLANG if is_erlang else GAMMA, mean, shape)
        if self.transitions is None:
            probabilities = (1.0,) if self.probabilities is None else self.probabilities
            return Law(POINT, np.array(self.gains), normalised(probabilities))
        transitions = normalised(self.transitions)
        return Law(POINT, np.array(self.gains), stationary(transitions), transitions=transitions)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Rate:
    """The rate function g, which gives the bits that a slot carries when the received energy is x.

    It is `scale * log(1 + beta * x)`, or `slope * x`, or a table of points. A constant that is left out is 1.
    """

    function: Literal["log", "linear", "table"] = "log"
    scale: Positive | None = None
    beta: Positive | None = None
    slope: Positive | None = None
    points: _Points | None = None  # Each point is a received energy and its bits.
    steps: bool = optional(False)  # The points are joined by a staircase, and not by straight lines.

    def __post_init__(self) -> None:
        if (self.function == "table") != (self.points is not None) or (self.steps and not self.points):
            raise ValueError("points and steps belong to function = 'table', which needs points")
        if self.points and (self.scale or self.beta or self.slope):
            raise ValueError("a table takes points, and no scale, beta or slope")
        if self.function == "log" and self.slope is not None:
            raise ValueError("slope belongs to function = 'linear'; a log rate takes scale and beta")
        if self.function == "linear" and (self.scale or self.beta):
            raise ValueError("scale and beta belong to function = 'log'; a linear rate takes slope")


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Node:
    """The node's limits and losses. A limit that is None is infinite."""

    battery: Limit = None
    data_buffer: Limit = None
    peak_energy: Limit = None  # This is the most that the node can transmit with in one slot.
    leakage: BelowOne = 0.0  # This share of the stored energy is lost in each slot.
    efficiency: Share = 1.0  # This share of the harvest reaches the battery.
    loss_penalty: Amount | None = None  # This is the cost of a lost bit. `_loss_penalty` works out the default.
    slot_seconds: Positive | None = None  # Only traces use this. By default, a slot is their longest step.
    quantised: bool = False  # Energy and data come in whole numbers.


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Radio:
    """What transmitting costs, and which energies the radio can transmit with."""

    circuit_energy: Amount = 0.0  # Every transmission takes this much on top of its own energy.
    levels: _Levels | None = None  # If these are given, they are the only transmit energies above 0.

    def __post_init__(self) -> None:
        if self.levels and not any(self.levels):
            raise ValueError("levels: needs a level above 0")


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Objective:
    """What the node is for, and the prices that are added to the cost of each slot."""

    kind: _ObjectiveKind = _DEFAULT_OBJECTIVE  # This is a key of `physics.OBJECTIVES`.
    outage_penalty: Amount = 0.0  # This is the cost of a slot in which the sensor has no energy to run.
    energy_price: Amount = 0.0  # This is the cost of each unit of energy that is spent on sending.
    transmission_price: Amount = optional(0.0)  # This is the cost of each transmission.
    update_size: Positive | None = None  # These are the bits of one status update.

    def __post_init__(self) -> None:
        """Refuse a key that only other objectives use."""
        for key, value in vars(self).items():
            owners = [kind for kind, objective in OBJECTIVES.items() if key in objective.own_keys]
            if owners and value is not None and self.kind not in owners:
                raise ValueError(f"{key} belongs to kind = {' or '.join(map(repr, owners))}")


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Observe:
    """What the node knows of its harvest. Each key but the noise adds a column to the observation."""

    # The node sees the last slot's harvest.
    harvest: bool = False
    # It sees a moving average of the harvest, in which the newest slot has the weight 1 / harvest_average.
    harvest_average: Annotated[Amount, Field(ge=1)] | None = None
    # It sees the Markov state behind the last slot's harvest.
    harvest_state: bool = False
    # It sees a forecast of the total harvest in this many coming slots.
    forecast_slots: Annotated[Count, Field(le=1_000_000)] | None = None
    # The log of that forecast has an error with this standard deviation.
    forecast_noise: Annotated[Amount, Field(le=5)] = 0.0

    def __post_init__(self) -> None:
        if self.forecast_noise and not self.forecast_slots:
            raise ValueError("forecast_noise belongs to a forecast; give forecast_slots")

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that this table adds, in their order."""
        is_shown = {
            "harvest": self.harvest,
            "harvest_average": self.harvest_average is not None,
            "harvest_state": self.harvest_state,
            "forecast": self.forecast_slots is not None,
        }
        return tuple(name for name in is_shown if is_shown[name])
