"""The `Simulator`, which holds the arrays of a batch of nodes and hands them to the compiled kernel."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, NaNActionError, unknown
from ..physics import Array, interpreted, objective_of, without_type_checks
from ..scenarios import Model
from . import _kernel as kernel
from ._access import mean_over_nodes
from ._action import actions_of
from ._batch import Batch
from ._first_steps import FIRST_STEPS
from ._kernel import NO_NAN
from ._observation import Observations
from ._own_step import OwnStep
from ._rows import Record, State
from ._sampling import pack
from ._scaling import Scaling
from ._streams import HARVEST, PROCESSES, STREAMS, Counters, Purpose, counters_for, fill_uniform, seeds_of_nodes

Indices = NDArray[np.int64]

_PERIODS = ("train", "test", "all")


def _stacked(arrays: Sequence[Array]) -> Array:
    """Stack arrays along a new first axis. Those that are shorter along their last axis are padded with zeros."""
    longest = max(array.shape[-1] for array in arrays)
    stack = np.zeros((len(arrays), *arrays[0].shape[:-1], longest))
    for padded, array in zip(stack, arrays, strict=True):
        padded[..., : array.shape[-1]] = array
    return stack


def _packed_constants(model: Model) -> Array:
    """Return the constants with a column for each of the model's groups."""
    by_group = _stacked([group.constants[:, 0] for _, group in model.members])
    return np.ascontiguousarray(by_group.swapaxes(0, 1))


def _packed_laws(model: Model) -> Array:
    """Return a packed law for each of the model's groups and each process."""
    by_group = []
    for _, group in model.members:
        factors = group.timeline.factors if group.timeline else {}
        by_group.append(_stacked([pack(getattr(group, name), factors.get(name, 1.0)) for name in PROCESSES]))
    return _stacked(by_group)


def _traces(model: Model, period: str) -> Array:
    """Return the rows of `Batch.traces`. A process that is not a trace has zeros, which are never used."""
    if period not in _PERIODS:
        raise InputError(unknown("period", period, _PERIODS))
    if model.timeline is None:
        return np.zeros((len(PROCESSES), 1))
    times_of_day, amounts = model.timeline.whole() if period == "all" else model.timeline.periods[period]
    rows = [amounts.get(name, np.zeros_like(times_of_day)) for name in ("data", "harvest", "sensing")]
    return np.array([*rows, times_of_day])


class Simulator:
    """Simulates `count` independent systems, each of which is a lone node or a network. Seed it, reset it and step it.

    Seeds and the argument `which` refer to systems. Actions, observations, the state and the record have an entry for
    every node.

    With `scaled`, observations, rewards and actions are those of the scaled ids, but `physical_actions` keeps the
    actions in physical units. With `copies`, the systems form that many equal parts, which must be seeded alike and
    reset together. The parts then meet the same random numbers, which are drawn only once.
    """

    _own_step: OwnStep | None = None  # A simulator that an earlier release pickled lacks this attribute.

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
        self.nodes = model.nodes  # This is the number in each system.
        self.size = count * model.nodes
        self.action_width = actions_of(model).width
        self.everyone = np.arange(count, dtype=np.int64)
        self._first_state = objective_of(model).first_state
        self._group_sizes = [size for size, _ in model.members]

        scaling = Scaling(model, physical_actions)
        self.batch = Batch(
            state=np.zeros((len(State._fields), self.size)),
            counters=np.zeros((STREAMS, self.size), dtype=np.uint64),
            starts=np.array([0, self.size]),
            constants=_packed_constants(model),
            laws=_packed_laws(model),
            traces=_traces(model, period),
            columns=scaling.packed_columns,
            scales=scaling.packed_scales if scaled else np.empty((0, 1)),
            copies=1 if model.networked else copies,  # Copies of a network each draw their equal numbers themselves.
            from_first_slot=period == "all",
        )
        if len(self._group_sizes) > 1:
            self._split(count)
        self.record = np.empty((len(Record._fields), self.size))
        self._observation_shape = (self.size, scaling.width if scaled else len(scaling.columns))
        self._actions = np.empty((self.size, self.action_width))
        self._compiled_step: Callable[[Batch, Array, Array, Observations], int] | None = None
        self._own_step = OwnStep(model, scaling if scaled else None) if model.dynamics else None

    def __getstate__(self) -> dict[str, Any]:
        """Compiled functions and closures cannot be pickled. They are made again when they are needed."""
        state = vars(self) | {"_compiled_step": None}
        state.pop("step_one", None)
        return state

    @property
    def state(self) -> State:
        """The nodes' state by name. These are views, which a step changes and which may be written to."""
        return State._make(self.batch.state)

    def nodes_of(self, which: Indices | None) -> Indices:
        """Return the numbers of the nodes that make up the systems `which`, or of all nodes."""
        if which is None:
            which = self.everyone
        if self.nodes == 1:
            return which
        return np.ravel(which[:, None] * self.nodes + np.arange(self.nodes))

    def seed(
        self, seeds: Sequence[int] | Counters, which: Indices | None = None, purpose: Purpose = Purpose.ENVIRONMENT
    ) -> None:
        """Seed the streams of the systems `which`, or of all, with one seed for each."""
        if not isinstance(seeds, np.ndarray):
            seeds = np.array([int(seed) % 2**64 for seed in seeds], np.uint64)
        self.batch.counters[:, self.nodes_of(which)] = counters_for(seeds_of_nodes(seeds, self.nodes), purpose)

    def restore(self, state: Array, counters: Counters) -> None:
        """Go on from saved arrays. Those of an earlier release lack the last rows, which it never used."""
        self.batch.state[: len(state)] = state
        self.batch.counters[: len(counters)] = counters

    def _split(self, parts: int) -> None:
        """Cut the batch into equal parts, and give each its own copy of every group's constants and laws."""
        group_sizes = np.tile(self._group_sizes, parts) * (self.count // parts)
        self.batch = self.batch._replace(
            starts=np.append(0, group_sizes.cumsum()),
            constants=np.concatenate([self.batch.constants] * parts, axis=1),
            laws=np.concatenate([self.batch.laws] * parts),
        )

    def vary(self, part: int, parts: int, model: Model) -> None:
        """Give one of so many equal parts of the batch the numbers of another model.

        The kinds of its processes, and its traces, must be the same as before.
        """
        if len(self.batch.laws) < parts:
            self._split(parts)
        laws = _packed_laws(model)
        law_length = laws.shape[2]
        missing = law_length - self.batch.laws.shape[2]
        if missing > 0:
            self.batch = self.batch._replace(laws=np.pad(self.batch.laws, ((0, 0), (0, 0), (0, missing))))
        groups = slice(part * len(self._group_sizes), (part + 1) * len(self._group_sizes))
        self.batch.constants[:, groups] = _packed_constants(model)
        self.batch.laws[groups, :, :law_length] = laws
        if self._own_step:
            self._own_step.vary(part, parts, model)

    def scale_harvest_trace(self, factor: float) -> None:
        """Multiply the harvest of every slot of the trace. A harvest that is not a trace is left as it is."""
        self.batch.traces[HARVEST] *= factor

    def uniforms(self, i: int, count: int) -> Array:
        """Return uniform random numbers for the parameters of system i. None of its processes is affected."""
        out = np.empty(count)
        fill_uniform(self.batch.counters, i * self.nodes, out)
        return out

    def reset(self, which: Indices | None = None, queue: ArrayLike = 0.0, energy: ArrayLike = 0.0) -> Observations:
        """Restart the systems `which`, or all, and return every node's observation."""
        nodes = self.nodes_of(which)
        state = self.state
        state.queue[nodes] = np.maximum(queue, self._first_state)
        state.energy[nodes] = energy
        state.mode[nodes] = 0
        observations = np.empty(self._observation_shape, np.float32)
        if FIRST_STEPS.should_interpret(kernel.reset, self.batch, nodes, observations):
            interpreted(kernel.reset)(self.batch, nodes, observations)
        else:
            kernel.reset(self.batch, nodes, observations)
        return observations

    def _step_before_compiling(self, *arguments: Any) -> int:
        """Run the kernel's step as plain Python, until it is time to compile it."""
        if FIRST_STEPS.should_interpret(kernel.step, *arguments):
            return interpreted(kernel.step)(*arguments)
        self._compiled_step = without_type_checks(kernel.step, *arguments)
        vars(self).pop("step_one", None)  # That closure still calls this method.
        return self._compiled_step(*arguments)

    def step(self, actions: ArrayLike) -> Observations:
        """Advance one slot, and return the new observations. `record` describes the slot until the next step.

        `actions` is flat, with each node's numbers in turn.
        """
        self._actions.ravel()[...] = actions
        observations = np.empty(self._observation_shape, np.float32)
        step = self._compiled_step or self._own_step or self._step_before_compiling
        bad_row = step(self.batch, self._actions, self.record, observations)
        if bad_row != NO_NAN:
            raise NaNActionError(f"action is NaN at index {bad_row}" if self.size > 1 else "action is NaN")
        return observations

    @cached_property
    def step_one(self) -> Callable[[Any], tuple[Observations, list[Any]]]:
        """A function that steps a lone node with one number, and returns its observation and its record as a list.

        Nearly all of such a step's time is Python's overhead. So everything that it needs is looked up here, once.
        """
        step = self._compiled_step or self._own_step or self._step_before_compiling
        actions = self._actions
        record = self.record
        observations = np.empty(self._observation_shape, np.float32)
        set_action = actions.ravel().data.__setitem__
        copy_observation = observations[0].copy
        list_record = record.ravel().data.tolist

        def step_one(action: Any) -> tuple[Observations, list[Any]]:
            set_action(0, action)
            if step(self.batch, actions, record, observations) != NO_NAN:
                raise NaNActionError("action is NaN")
            return copy_observation(), list_record()

        return step_one

    def record_by_network(self) -> Array:
        """Return the record's means over each network's nodes, with a column for each network."""
        means = np.empty((len(self.record), self.count))
        mean_over_nodes(self.record.ravel(), means.ravel())
        return means
