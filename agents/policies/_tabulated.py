"""A policy that is a table over the queue and the stored energy, as dynamic programming finds them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from eh_gym import Scenario
from eh_gym.physics import Array, compiled, jitable, physics_at, useful_energy, waiting

from ._base import Policy
from ._search import Decision, best_spending, interpolate, locate, value_after
from ._situations import Situations

FORMAT_VERSION = 3
NARROWINGS = 8  # fewer than the solver's, since this is done in every slot

# Entries are the values that follow a decision, shares of the useful energy, or energies to spend.
Form = Literal["values", "shares", "energies"]


@dataclass(frozen=True)
class Tables:
    """All that such a policy knows beyond the node's physics."""

    form: Form
    entries: Array  # by situation, channel state, queue and energy
    queues: Array
    energies: Array
    gains: Array  # of the channel states, or those that a hidden channel may have
    chances: Array  # of a hidden channel's gains; otherwise [1]
    between_gains: bool  # the gain is continuous, so neighbouring states are blended
    least_gain: float
    error_rate: float
    unit: float  # of the search for the best energy
    may_waste: bool
    weights: Array  # this and the next are the `Situations`
    edges: Array

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, saved: Mapping[str, Any]) -> "Tables":
        parts = {field.name: saved[field.name] for field in fields(cls)}
        for name, part in parts.items():
            parts[name] = np.array(part, np.float64, order="C") if part.ndim else part.item()
        return cls(**parts)


@jitable
def _nearest(gains: Array, count: int, gain: float) -> int:
    k = 0
    for other in range(1, count):
        if abs(gains[other] - gain) < abs(gains[k] - gain):
            k = other
    return k


@compiled
def _look_up(
    constants: Array, entries: Array, queues: Array, energies: Array, gains: Array,
    shares: bool, between_gains: bool, situations: NDArray[np.int64], observations: Array, out: Array,
) -> None:  # fmt: skip
    node = physics_at(constants, 0)
    for n in range(len(observations)):
        table, energy, gain = entries[situations[n]], observations[n, 1], observations[n, 2]
        queue = queues[-1] if waiting(node, 0.0) == math.inf else observations[n, 0]
        row, column = locate(queues, queue), locate(energies, energy)
        k, part = locate(gains, max(gain, gains[0])) if between_gains else (_nearest(gains, len(table), gain), 0.0)
        if shares:
            share = interpolate(table[k], row, column)
            share += part * (interpolate(table[k + 1], row, column) - share) if part else 0.0
            out[n, 0] = share * useful_energy(node, queue, energy, gain)
        else:
            out[n, 0] = table[k, row[0] + (row[1] > 0.5), column[0] + (column[1] > 0.5)]


@compiled
def _look_ahead(
    constants: Array, entries: Array, queues: Array, energies: Array, gains: Array, chances: Array,
    unit: float, may_waste: bool, situations: NDArray[np.int64], observations: Array, out: Array,
) -> None:  # fmt: skip
    """Solve eq. 10 at each observation. A second column of `out` gets what that gains over silence: the bid."""
    node = physics_at(constants, 0)
    for n in range(len(observations)):
        queue = queues[-1] if waiting(node, 0.0) == math.inf else min(observations[n, 0], queues[-1])
        values = entries[situations[n], _nearest(gains, entries.shape[1], observations[n, 2])]
        possible = gains if node.hidden else observations[n][2:3]
        at = Decision(values, queues, energies, possible, chances, queue, locate(queues, queue), observations[n, 1])
        out[n, 0], least = best_spending(node, at, unit, NARROWINGS, may_waste)
        if out.shape[1] > 1:
            out[n, 1] = value_after(node, at, 0.0) - least


class TabulatedPolicy(Policy):
    def __init__(self, scenario: Scenario, tables: Tables) -> None:
        super().__init__(scenario)
        unused = self._width - tables.weights.shape[-1]  # columns that the model behind the tables did not have
        self.tables = tables = replace(tables, weights=np.pad(tables.weights, ((0, 0), (0, unused))))
        self._situations = Situations(tables.weights, tables.edges)
        self.believed = replace(scenario.model, error_rate=tables.error_rate, least_gain=tables.least_gain)

    def energy(self, observations: Array) -> Array:
        tables, out = self.tables, np.zeros((len(observations), 1 + self.believed.bids))
        grid = self.believed.constants, tables.entries, tables.queues, tables.energies, tables.gains
        rows = self._situations.numbers(observations), observations, out
        if tables.form == "values":
            _look_ahead(*grid, tables.chances, tables.unit, tables.may_waste, *rows)
        else:
            _look_up(*grid, tables.form == "shares", tables.between_gains, *rows)
        return out if self.believed.bids else out[:, 0]

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The entries are stored as float32."""
        entries = self.tables.entries.astype(np.float32)
        return self.tables.arrays() | {"entries": entries, "format_version": np.array(FORMAT_VERSION)}

    @classmethod
    def from_arrays(cls, saved: Mapping[str, Any], scenario: Scenario) -> "TabulatedPolicy":
        """Raises `ValueError`, `LookupError` or `TypeError` unless compiled code can safely read them."""
        policy = cls(scenario, Tables.from_arrays(saved))
        tables = policy.tables
        phases, levels = policy._situations.shape
        situations, states, *sides = tables.entries.shape
        axes = tables.queues, tables.energies
        if not (
            tables.form in get_args(Form)[: 1 if scenario.model.bids else None]
            and all(np.isfinite(part).all() for name, part in tables.arrays().items() if name != "form")
            and [axis.shape for axis in axes] == [(side,) for side in sides]
            and all(len(axis) > 1 and axis[0] == 0 and (np.diff(axis) > 0).all() for axis in axes)
            and situations == phases * levels > 0
            and tables.edges.ndim == 2
            and tables.weights.shape == (phases, policy._width)
            and (phases == 1 or scenario.model.slots_per_day)
            and tables.gains.ndim == tables.chances.ndim == 1
            and 1 <= states <= len(tables.gains)
            and (not tables.between_gains or 1 < states == len(tables.gains))
            and len(tables.chances) == (len(tables.gains) if scenario.model.hidden else 1)
            and 0 < tables.unit < math.inf
        ):
            raise ValueError("its tables do not fit each other, or the scenario")
        return policy
