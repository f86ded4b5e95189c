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
from ._access import mean_over_nodes
from ._batch import Batch
from ._observation import Observations
from ._rows import Record, State
from ._scaling import Scaling
from ._streams import PROCESSES, STREAMS, Counters, Purpose, counters_for, fill_uniform, pack, seeds_of_nodes

Indices = NDArray[np.int64]


def as_actions(action: Any, count: int, width: int = 1, each: int = 1) -> NDArray[Any]:
    """Flat, from shape (count, width), where a network's `width` numbers may also be in rows of `each` node's.

    With a width of 1, the shape (count,) will do, and for a lone node a number.
    """
    array = np.asarray(action)
    if array.dtype.kind not in "fiu":
        raise InputError(f"action should be numbers, not {action!r:.60}")
    if array.shape not in ((count, width), (count, width // each, each)) and (
        width > 1 or array.shape not in ((count,), ())[: 1 + (count == 1)]
    ):
        raise InputError(f"action should have shape ({count}, {width}), not {array.shape}")
    return array.ravel()


def _stacked(arrays: Sequence[Array]) -> Array:
    """Those that are shorter along their last axis are padded."""
    stack = np.zeros((len(arrays), *arrays[0].shape[:-1], max(array.shape[-1] for array in arrays)))
    for padded, array in zip(stack, arrays, strict=True):
        padded[..., : array.shape[-1]] = array
    return stack


def _packed_laws(model: Model) -> Array:
    factors = model.timeline.factors if model.timeline else {}
    return _stacked([pack(getattr(model, name), factors.get(name, 1.0)) for name in PROCESSES])


def _packed_groups(model: Model) -> tuple[Array, Array]:
    """The constants and the laws of each of its groups."""
    members = [one for _, one in model.members]
    constants = np.moveaxis(_stacked([one.constants for one in members]), 0, 1)[:, :, 0]
    return np.ascontiguousarray(constants), _stacked([_packed_laws(one) for one in members])


def _traces(model: Model, period: str) -> Array:
    if period not in ("train", "test"):
        raise InputError(unknown("period", period, ("train", "test")))
    clock, amounts = model.timeline.periods[period] if model.timeline else (np.zeros(1), {})
    return np.array([*(amounts.get(name, np.zeros_like(clock)) for name in PROCESSES[:-1]), clock])


class Simulator:
    """`count` nodes of one model, or that many networks. Seed it, reset it, and step it.

    Seeds and `which` go by those. Actions, observations, the state and the record have an entry for every node.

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
        self.count, self.nodes, self.size = count, model.nodes, count * model.nodes
        self.action_width = 1 + model.bids  # a node's
        self.everyone = np.arange(count, dtype=np.int64)
        scaling, self._least_queue = Scaling(model, physical_actions), float(model.objective != "queue")
        scales, (constants, laws) = scaling.packed_scales, _packed_groups(model)
        self._sizes = [size for size, _ in model.members]
        self.batch = Batch(
            state=np.zeros((len(State._fields), self.size)),
            counters=np.zeros((STREAMS, self.size), dtype=np.uint64),
            starts=np.array([0, self.size]),
            constants=constants,
            laws=laws,
            traces=_traces(model, period),
            columns=scaling.packed_columns,
            scales=scales if scaled else np.empty((0, 1)),
            copies=1 if model.networked else copies,  # networks make their equal draws apart
        )
        if len(self._sizes) > 1:
            self._split(count)
        self.record = np.empty((len(Record._fields), self.size))  # a row for each field of `Record`
        self._observation_shape = (self.size, scaling.width if scaled else len(scaling.columns))
        self._actions = np.empty(self.size * self.action_width)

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
        self.batch.counters[:, self.nodes_of(which)] = counters_for(seeds_of_nodes(words, self.nodes), purpose)

    def nodes_of(self, which: Indices | None) -> Indices:
        which = self.everyone if which is None else which
        return which if self.nodes == 1 else np.ravel(which[:, None] * self.nodes + np.arange(self.nodes))

    def restore(self, state: Array, counters: Counters) -> None:
        """Go on from saved arrays. An earlier release's lack the last rows, which it never used."""
        self.batch.state[: len(state)], self.batch.counters[: len(counters)] = state, counters

    def _split(self, parts: int) -> None:
        """Give each of so many equal parts of the batch its own copy of every group."""
        batch, sizes = self.batch, np.tile(self._sizes, parts) * (self.count // parts)
        constants, laws = np.concatenate([batch.constants] * parts, axis=1), np.concatenate([batch.laws] * parts)
        self.batch = batch._replace(starts=np.append(0, sizes.cumsum()), constants=constants, laws=laws)

    def vary(self, part: int, parts: int, model: Model) -> None:
        """Give one of so many equal parts of the batch other numbers. Kinds of process and traces must not change."""
        if len(self.batch.laws) < parts:
            self._split(parts)
        (constants, laws), own = _packed_groups(model), slice(part * len(self._sizes), (part + 1) * len(self._sizes))
        if (short := laws.shape[2] - self.batch.laws.shape[2]) > 0:
            self.batch = self.batch._replace(laws=np.pad(self.batch.laws, ((0, 0), (0, 0), (0, short))))
        self.batch.constants[:, own], self.batch.laws[own, :, : laws.shape[2]] = constants, laws

    def uniforms(self, i: int, count: int) -> Array:
        """Draws from node i's spare stream."""
        out = np.empty(count)
        fill_uniform(self.batch.counters, i * self.nodes, out)
        return out

    def reset(self, which: Indices | None = None, queue: ArrayLike = 0.0, energy: ArrayLike = 0.0) -> Observations:
        """Restart some nodes, by default all, and return every node's observation."""
        which, state = self.nodes_of(which), self.state
        state.queue[which], state.energy[which] = np.maximum(queue, self._least_queue), energy
        observations = np.empty(self._observation_shape, np.float32)
        kernel.reset(self.batch, which, observations)
        return observations

    def step(self, actions: ArrayLike) -> Observations:
        """Advance one slot and return the new observations. The slot's `record` holds until the next step."""
        self._actions[...] = actions
        observations = np.empty(self._observation_shape, np.float32)
        if (bad := self._step(self.batch, self._actions, self.record, observations)) >= 0:
            raise NaNActionError("action is NaN" + (f" at index {bad // self.action_width}" if self.size > 1 else ""))
        return observations

    def record_by_network(self) -> Array:
        """The record's means over each network's nodes."""
        means = np.empty((len(self.record), self.count))
        mean_over_nodes(self.record.ravel(), means.ravel())
        return means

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
