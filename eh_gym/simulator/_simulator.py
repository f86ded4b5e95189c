"""The state of a batch of nodes, with no episodes. Environments, the evaluator and learners drive it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, unknown
from ..physics._jit import Array
from ..scenarios._scenario import Scenario
from . import _kernel as kernel
from ._scaling import Observations, Scaling
from ._streams import ENVIRONMENT, EPISODE, PROCESSES, counters_for, fill_uniform, pack

Indices = NDArray[np.int64]


def _packed_laws(scenario: Scenario) -> Array:
    factors = scenario._timeline.factors if scenario._timeline else {}
    rows = [pack(scenario._laws[name], factors.get(name, 1.0)) for name in PROCESSES]
    laws = np.zeros((len(rows), max(map(len, rows))))
    for padded, row in zip(laws, rows, strict=True):
        padded[: len(row)] = row
    return laws


def _series(scenario: Scenario, period: str) -> Array:
    if period not in ("train", "test"):
        raise InputError(unknown("period", period, ("train", "test")))
    if scenario._timeline is None:
        return np.zeros((4, 1))
    clock, amounts = scenario._timeline.periods[period]
    return np.array([*(amounts.get(name, np.zeros_like(clock)) for name in PROCESSES[:3]), clock])


class Simulator:
    def __init__(self, scenario: Scenario, count: int, *, scaled: bool = False, period: str = "train") -> None:
        self.count = count
        self.everyone = np.arange(count, dtype=np.int64)
        self.nodes = np.array([scenario._physics])
        self.state = np.zeros((kernel.SCRATCH + 1, count))
        self.counters = np.zeros((EPISODE + 1, count), dtype=np.uint64)
        self._laws = _packed_laws(scenario)[None]
        self._series = _series(scenario, period)
        scaling = Scaling(scenario)
        self._scaling = np.array(scaling.scales) if scaled else np.empty(0)
        self._observation_shape = (count, scaling.width if scaled else 3 + bool(scenario._slots_a_day))
        self.record_shape = (kernel.REWARD + 1, count)

    def seed(self, seeds: Sequence[int], which: Indices | None = None, purpose: int = ENVIRONMENT) -> None:
        words = np.array([int(seed) % 2**64 for seed in seeds], dtype=np.uint64)
        self.counters[:, self.everyone if which is None else which] = counters_for(words, purpose)

    def vary(self, which: int, parts: int, scenario: Scenario) -> None:
        """Give one of `parts` equal runs of nodes other numbers. Kinds of process and traces must stay the same."""
        if len(self.nodes) < parts:
            self.nodes, self._laws = (rows.repeat(parts, axis=0) for rows in (self.nodes, self._laws))
        laws = _packed_laws(scenario)
        if (short := laws.shape[1] - self._laws.shape[2]) > 0:
            self._laws = np.pad(self._laws, ((0, 0), (0, 0), (0, short)))
        self.nodes[which] = scenario._physics
        self._laws[which, :, : laws.shape[1]] = laws

    def uniforms(self, i: int, count: int) -> Array:
        """Draws from node i's spare stream."""
        out = np.empty(count)
        fill_uniform(self.counters, i, out)
        return out

    def reset(self, which: Indices | None = None, queue: ArrayLike = 0.0, energy: ArrayLike = 0.0) -> Observations:
        """Restart some nodes, by default all, and return every node's observation."""
        which = self.everyone if which is None else which
        self.state[kernel.QUEUE, which], self.state[kernel.ENERGY, which] = queue, energy
        seen = np.empty(self._observation_shape, np.float32)
        kernel.reset(self.nodes, self._laws, self._scaling, self._series, self.counters, self.state, which, seen)
        return seen

    def step(self, actions: Array, record: Array | None = None) -> tuple[Observations, Array]:
        """The observations, and a record whose rows `_kernel` names. Both are new, unless `record` is given."""
        seen = np.empty(self._observation_shape, np.float32)
        if record is None:
            record = np.empty(self.record_shape)
        bad = kernel.step(
            self.nodes,
            self._laws,
            self._scaling,
            self._series,
            self.counters,
            self.state,
            actions,
            record,
            seen,
        )
        if bad >= 0:
            raise InputError("action is NaN" + (f" at index {bad}" if self.count > 1 else ""))
        return seen, record
