"""The discrete ids' maps: from a choice to an action, and from a scaled observation to a bin."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..physics import Array
from ..scenarios import Model, drain_rate
from ._observation import LEAST_RATIO, Column, FeatureKind, Observations, columns_of
from ._scaling import Scaling

_ACTIONS, _MOST_ACTIONS, _MOST_STATES = 16, 4096, 10**9
_USUAL_QUEUES, _USUAL_AGES, _USUAL_HARVESTS = 4, 3, 50  # where the last bin begins, if nothing else limits it
_USUAL_SPELLS = 3  # the same for an average or a forecast, in means


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name}: should be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


class Choices:
    """Choice 0 is silence. The others are the radio's levels, or else evenly spaced scaled actions.

    In a network, choice k is each group's own k-th level, or its highest if it has fewer.
    """

    _by_entry: Array | None = None  # Policies that earlier releases pickled lack this attribute.

    def __init__(self, model: Model, actions: int | None = None) -> None:
        self.physical = model.has_levels
        if self.physical:
            self.values = _level_choices(model.levels, _number_of_level_choices(model, actions))
        else:
            count = _ACTIONS if actions is None else _whole("actions", actions, 2, _MOST_ACTIONS)
            self.values = np.linspace(-1, 1, count)
        self._by_entry = _choices_by_entry(model, self.values) if self.physical and model.groups else None
        self._scaling = Scaling(model, self.physical)

    def actions(self, chosen: NDArray[Any]) -> Array:
        """For the simulator."""
        if chosen.dtype.kind not in "iu" or not 0 <= chosen.min() <= chosen.max() < len(self.values):
            raise InputError(f"action should be a whole number from 0 to {len(self.values) - 1}, not {chosen!s:.60}")
        if self._by_entry is None:
            return np.asarray(self.values[chosen])
        entries = np.arange(chosen.size).reshape(chosen.shape) % len(self._by_entry)
        return np.asarray(self._by_entry[entries, chosen])

    def energies(self, chosen: NDArray[Any], observations: Array) -> Array:
        return self._scaling.energies(self.actions(chosen), observations)


def _number_of_level_choices(model: Model, actions: int | None) -> int:
    """Enough for the group with the most levels. Policies that earlier releases stored have the node's own number."""
    own = len(model.levels) + 1
    enough = max(own, *(len(member.levels) + 1 for _, member in model.members))
    if actions not in (None, own, enough):
        raise InputError(f"actions: radio.levels makes them {enough}, not {actions!r}")
    return enough if actions is None else int(actions)


def _level_choices(levels: Array, count: int) -> Array:
    """Silence and then the levels, of which the highest is repeated if there are too few."""
    return np.asarray(np.append(0.0, levels)[np.arange(count).clip(max=len(levels))])


def _choices_by_entry(model: Model, values: Array) -> Array:
    """What each choice means, in a row for each entry of a network's action: each node's energy, and then any bid."""
    count = len(values)
    bids = values + (np.arange(count) - len(model.levels)).clip(min=0)  # They rise, and are the same for all groups.
    rows: list[Array] = []
    for size, member in model.members:
        energies = _level_choices(member.levels, count) if member.has_levels else values
        rows += size * ([energies, bids] if model.bids else [energies])
    return np.array(rows)


class Bins:
    """Each column is cut into `bins` over the range that it really uses, or fewer if it has fewer values."""

    def __init__(self, model: Model, bins: int | Sequence[int]) -> None:
        self._columns = columns_of(model)
        counts = list(bins) if isinstance(bins, list | tuple) else [bins] * len(self._columns)
        if len(counts) != len(self._columns):
            raise InputError(
                f"bins: should be one number, or one for each of {len(self._columns)} columns, not {bins!r}"
            )
        pairs = zip(self._columns, counts, strict=True)
        self._edges = [_edges(model, column, _whole("bins", count, 1, 10_000)) for column, count in pairs]
        self.count = _whole("the number of states", math.prod(len(edges) + 1 for edges in self._edges), 1, _MOST_STATES)

    def index(self, features: Observations) -> NDArray[np.int64]:
        index, place = np.zeros(len(features), np.int64), 0
        for column, edges in zip(self._columns, self._edges, strict=True):
            values: NDArray[Any] = features[:, place]
            if column.form == FeatureKind.PHASE:
                place += 1
                values = (np.arctan2(values, features[:, place]) / (2 * np.pi) + 1e-5) % 1
            index, place = index * (len(edges) + 1) + edges.searchsorted(values), place + 1
        return index


def _edges(model: Model, column: Column, count: int) -> Array:
    """Between the bins, in the units of the scaled observation."""
    inner = np.arange(1, count) / count
    if column.form == FeatureKind.PHASE:
        return inner
    if column.form == FeatureKind.SHARE:
        values = {"blocked": 2, "busy": model.channels + 1}.get(column.name, count)
        return np.linspace(-1, 1, min(count, values) + 1)[1:-1] + 1e-5
    if column.masked or (column.name == "queue" and model.saturated):
        return np.empty(0)
    if column.form == FeatureKind.RATIO:  # equally likely bins, with their edges between values that occur
        gains = np.unique(model.channel.atoms()[0])
        logs = np.log(np.maximum(gains / column.unit, LEAST_RATIO))
        above = (
            np.arange(1, len(gains)) if len(gains) <= count else gains.searchsorted(model.channel.quantiles(inner)) + 1
        )
        above = np.unique(above[above < len(gains)])
        return np.asarray((logs[above - 1] + logs[above]) / 2)
    edges = np.expm1(inner * np.log1p(_usual_top(model, column) / column.unit))
    if column.name == "harvest_state":
        edges = (np.unique(np.floor(inner * (column.high + 1) - 1e-9).clip(max=column.high - 1)) + 0.5) / column.unit
    elif model.quantised or (model.ages and column.name == "queue"):  # so that no bin lies between two whole numbers
        edges = (
            np.unique(np.floor(edges * column.unit).clip(min=model.ages and column.name == "queue") + 0.5) / column.unit
        )
    return np.asarray(np.log1p(edges) - 1)


def _usual_top(model: Model, column: Column) -> float:
    if column.name == "harvest":
        return float(model.harvest.quantiles(np.array([0.99]))[0]) or column.unit
    if column.name in ("harvest_average", "forecast"):
        return _USUAL_SPELLS * column.unit
    if column.name != "queue":
        return column.high if column.high < math.inf else _USUAL_HARVESTS * column.unit
    if model.ages:
        return _USUAL_AGES * column.unit
    heavy_traffic_queue = model.load + (model.data.variance + model.load**2 / 4) / (2 * drain_rate(model))
    return min(_USUAL_QUEUES * heavy_traffic_queue, column.high)
