"""What a node observes. Spaces, the compiled step, policies and the exported header all follow `columns_of`."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..physics import Array, jitable, log, row_reader
from ..scenarios import Model
from ._rows import State

Observations = NDArray[np.float32]
FLOAT32_MAX = float(np.finfo(np.float32).max)
LARGEST_LOG = 30.0
LEAST_RATIO = 1e-3  # keeps the log of a dead channel finite


class FeatureKind(IntEnum):
    """How the scaled ids turn a value x, in its column's units, into features of order 1."""

    AMOUNT = 0  # log(1 + x) - 1
    RATIO = 1  # log(x)
    PHASE = 2  # the sine and cosine of x turns
    SHARE = 3  # 2x - 1


class Column(NamedTuple):
    name: str  # the field of `State` that it shows
    form: FeatureKind
    unit: float  # a usual value
    high: float  # the largest value
    masked: bool = False  # It always shows the node's mean gain.


def columns_of(model: Model) -> list[Column]:
    """The observation's columns. The first three are the paper's, and always there."""
    best_gain = max(model.best_gain, *(one.mean_gain for _, one in model.members)) if model.hidden else model.best_gain
    columns = [
        Column("queue", FeatureKind.AMOUNT, model.units.queue, 1.0 if model.saturated else model.data_buffer),
        Column("energy", FeatureKind.AMOUNT, model.units.energy, model.battery),
        Column("gain", FeatureKind.RATIO, model.mean_gain, best_gain, model.hidden),
    ]
    if model.slots_per_day:
        columns.append(Column("time_of_day", FeatureKind.PHASE, 1.0, 1.0))
    heard = ("blocked", "busy", "coin")[: model.networked * (2 + model.collides)]
    columns += [_harvest_column(model, name) for name in model.harvest_columns]
    return columns + [Column(name, FeatureKind.SHARE, 1.0, 1.0) for name in heard]


def _harvest_column(model: Model, name: str) -> Column:
    if name == "harvest_state":  # its features run from -1 to 1
        last = max(len(model.harvest.means) - 1, 1)
        return Column(name, FeatureKind.AMOUNT, last / math.expm1(2), last)
    slots = model.forecast_slots if name == "forecast" else 1
    return Column(name, FeatureKind.AMOUNT, slots * model.mean_harvest, math.inf)


_FEATURE_BOUNDS: dict[FeatureKind, list[tuple[float, float]]] = {
    FeatureKind.AMOUNT: [(-1.0, LARGEST_LOG)],
    FeatureKind.RATIO: [(math.floor(math.log(LEAST_RATIO)), LARGEST_LOG)],
    FeatureKind.PHASE: [(-1.0, 1.0), (-1.0, 1.0)],
    FeatureKind.SHARE: [(-1.0, 1.0)],
}


def bounds(columns: Sequence[Column], scaled: bool) -> Observations:
    """A row of the least and the greatest value for each entry of an observation."""
    if scaled:
        return np.array([pair for column in columns for pair in _FEATURE_BOUNDS[column.form]], np.float32)
    return np.array([(0.0, min(column.high, FLOAT32_MAX)) for column in columns], np.float32)


class PackedColumn(NamedTuple):
    row: int
    form: int
    unit: float
    masked: bool


column_at = row_reader(PackedColumn)
_FIRST_MEAN_GAIN = len(PackedColumn._fields)


def pack_columns(columns: Sequence[Column], model: Model) -> Array:
    """A row for each field of `PackedColumn`, and then one with each node's mean gain if the nodes differ."""
    packed = [PackedColumn(State._fields.index(one.name), one.form, one.unit, one.masked) for one in columns]
    mean_gains = [group.mean_gain for size, group in model.groups for _ in range(size)]
    return np.vstack([np.array(packed, dtype=np.float64).T, np.outer(mean_gains, np.ones(len(columns)))]).copy()


@jitable
def write_features(column: PackedColumn, values: Array, scratch: Array, out: Observations, place: int) -> int:
    """Put the features of a column's `values` into `out` from `place` on, and return the next free place.

    Logs go by way of `scratch`, since only a contiguous loop is vectorised.
    """
    count = len(out)
    if column.form == FeatureKind.PHASE:
        for i in range(count):
            angle = 2 * math.pi * values[i] / column.unit
            out[i, place], out[i, place + 1] = math.sin(angle), math.cos(angle)
        return place + 2
    if column.form == FeatureKind.AMOUNT:
        for i in range(count):
            scratch[i] = min(log(1.0 + values[i] / column.unit) - 1.0, LARGEST_LOG)
    elif column.form == FeatureKind.SHARE:
        for i in range(count):
            scratch[i] = 2.0 * values[i] - 1.0
    else:
        for i in range(count):
            scratch[i] = min(log(max(values[i] / column.unit, LEAST_RATIO)), LARGEST_LOG)
    for i in range(count):
        out[i, place] = scratch[i]
    return place + 1


@jitable
def _show_mean_gains(columns: Array, k: int, values: Array) -> None:
    nodes = columns.shape[0] - _FIRST_MEAN_GAIN
    unit = column_at(columns, k).unit
    for i in range(len(values)):
        values[i] = columns[_FIRST_MEAN_GAIN + i % nodes, k] if nodes else unit


@jitable
def observe(columns: Array, scaled: bool, state: Array, scratch: Array, out: Observations) -> None:
    place = 0
    for k in range(columns.shape[1]):
        column = column_at(columns, k)
        values = state[column.row]
        if column.masked:
            values = scratch
            _show_mean_gains(columns, k, values[: len(out)])
        if scaled:
            place = write_features(column, values, scratch, out, place)
        else:
            for i in range(len(out)):
                out[i, k] = min(values[i], FLOAT32_MAX)
