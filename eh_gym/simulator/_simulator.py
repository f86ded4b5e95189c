"""The state of a batch of nodes, with no episodes."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, NaNActionError, unknown
from ..physics import Array, without_type_checks
from ..scenarios import Model
from . import _kernel as kernel
from ._batch import Batch
from ._observation import Observations
from ._rows import Record, State
from ._scaling import Scaling
from ._streams import PROCESSES, STREAMS, Counters, Purpose, counters_for, fill_uniform, pack

Indices = NDArray[np.int64]


def as_actions(action: Any, count: int) -> NDArray[Any]:
    """One number for each node, from shape (count, 1) or (count,); a lone node also takes a number."""
    array = np.asarray(action)
    if array.dtype.kind not in "fiu":
        raise InputError(f"action should be numbers, not {action!r:.60}")
    if array.shape not in ((count, 1), (count,)) and (count, array.shape) != (1, ()):
        raise InputError(f"action should have shape ({count}, 1), not {array.shape}")
    return array.ravel()


def _packed_laws(model: Model) -> Array:
    factors = model.timeline.factors if model.timeline else {}
    rows = [pack(getattr(model, name), factors.get(name, 1.0)) for name in PROCESSES]
    laws = np.zeros((len(rows), max(map(len, rows))))
    for padded, row in zip(laws, rows, strict=True):
        padded[: len(row)] = row
    return laws


def _traces(model: Model, period: str) -> Array:
    if period not in ("train", "test"):
        raise InputError(unknown("period", period, ("train", "test")))
    clock, amounts = model.timeline.periods[period] if model.timeline else (np.zeros(1), {})
    return np.array([*(amounts.get(name, np.zeros_like(clock)) for name in PROCESSES[:-1]), clock])


class Simulator:
    """`count` nodes of one model. Seed it, reset it, and step it.

    With `copies`, they are that many equal parts, which are seeded alike and reset once. The parts share their draws.
    """

    def __init__(
        self,
        model: Model,
        count: int,
        *,
        scaled: bool = False,
        period: str = "train",
        copies: int = 1,
        physical_actions: bool = False,
    ) -> None:
        self.count = count
        self.everyone = np.arange(count, dtype=np.int64)
        scaling, self._least_queue = Scaling(model, physical_actions), float(model.objective != "queue")
        scales = scaling.packed_scales
        self.batch = Batch(
            state=np.zeros((len(State._fields), count)),
            counters=np.zeros((STREAMS, count), dtype=np.uint64),
            constants=model.constants.copy(),
            laws=_packed_laws(model)[None],
            traces=_traces(model, period),
            columns=scaling.packed_columns,
            scales=scales if scaled else np.empty((0, 1)),
            copies=copies,
        )
        self.record = np.empty((len(Record._fields), count))  # a row for each field of `Record`
        self._observation_shape = (count, scaling.width if scaled else len(scaling.columns))
        self._actions = np.empty(count)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_step", "step_one")}

    @cached_property
    def _step(self) -> Callable[[Batch, Array, Array, Observations], int]:
        return without_type_checks(kernel.step, self.batch, self._actions, self.record, np.empty((1, 1), np.float32))

    @property
    def state(self) -> State:
        """The nodes' state by name. These are views, which a step changes and which may be written to."""
        return State._make(self.batch.state)

    def seed(
        self, seeds: Sequence[int] | Counters, which: Indices | None = None, purpose: Purpose = Purpose.ENVIRONMENT
    ) -> None:
        words = seeds if isinstance(seeds, np.ndarray) else np.array([int(seed) % 2**64 for seed in seeds], np.uint64)
        self.batch.counters[:, self.everyone if which is None else which] = counters_for(words, purpose)

    def restore(self, state: Array, counters: Counters) -> None:
        """Go on from saved arrays. An earlier release's lack the last rows, which it never used."""
        self.batch.state[: len(state)], self.batch.counters[: len(counters)] = state, counters

    def vary(self, group: int, groups: int, model: Model) -> None:
        """Give one of so many equal groups of nodes other numbers. Kinds of process and traces must stay the same."""
        constants, laws, own_laws = self.batch.constants, self.batch.laws, _packed_laws(model)
        if len(laws) < groups:
            constants, laws = constants.repeat(groups, axis=1), laws.repeat(groups, axis=0)
        if (short := own_laws.shape[1] - laws.shape[2]) > 0:
            laws = np.pad(laws, ((0, 0), (0, 0), (0, short)))
        constants[:, group], laws[group, :, : own_laws.shape[1]] = model.constants[:, 0], own_laws
        self.batch = self.batch._replace(constants=constants, laws=laws)

    def uniforms(self, i: int, count: int) -> Array:
        """Draws from node i's spare stream."""
        out = np.empty(count)
        fill_uniform(self.batch.counters, i, out)
        return out

    def reset(self, which: Indices | None = None, queue: ArrayLike = 0.0, energy: ArrayLike = 0.0) -> Observations:
        """Restart some nodes, by default all, and return every node's observation."""
        which, state = self.everyone if which is None else which, self.state
        state.queue[which], state.energy[which] = np.maximum(queue, self._least_queue), energy
        observations = np.empty(self._observation_shape, np.float32)
        kernel.reset(self.batch, which, observations)
        return observations

    def step(self, actions: ArrayLike) -> Observations:
        """Advance one slot and return the new observations. The slot's `record` holds until the next step."""
        self._actions[...] = actions
        observations = np.empty(self._observation_shape, np.float32)
        if (bad := self._step(self.batch, self._actions, self.record, observations)) >= 0:
            raise NaNActionError("action is NaN" + (f" at index {bad}" if self.count > 1 else ""))
        return observations

    @cached_property
    def step_one(self) -> Callable[[Any], tuple[Observations, list[Any]]]:
        """`step` for a lone node, giving its observation and its record. Its time is all overhead, so it has less."""
        step, actions, record, out = (
            self._step,
            self._actions,
            self.record,
            np.empty(self._observation_shape, np.float32),
        )
        set_action, observation, values = actions.data.__setitem__, out[0].copy, record.ravel().data.tolist

        def step_one(action: Any) -> tuple[Observations, list[Any]]:
            set_action(0, action)
            if step(self.batch, actions, record, out) >= 0:
                raise NaNActionError("action is NaN")
            return observation(), values()

        return step_one
