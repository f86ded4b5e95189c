"""The state in which an episode starts, as asked for by `reset(options={"queue": ..., "energy": ...})`.

Each option is one number, or has a value for each environment of a batch, for each node of a network, or for both.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown
from ..physics import Array
from ..scenarios import Model
from ..simulator import FLOAT32_MAX, columns_of


class Start(NamedTuple):
    """Each array has the shape (environments, nodes). The fields are the keys of the options."""

    queue: Array
    energy: Array


def read_start(options: Mapping[str, Any], model: Model, count: int) -> Start:
    """Check the options for `count` environments of this model. An option that is left out is 0."""
    for key in options:
        if key not in Start._fields:
            raise InputError(f"options: {unknown('key', key, Start._fields)}")
    return Start(
        queue=_read_option("queue", options, model, count), energy=_read_option("energy", options, model, count)
    )


def _read_option(key: str, options: Mapping[str, Any], model: Model, count: int) -> Array:
    given = options.get(key, 0.0)
    values = _broadcast(key, given, model, count)
    limits = _limits_by_node(key, model)
    is_valid = (values >= 0) & (values <= limits.clip(max=FLOAT32_MAX))
    if not is_valid.all():
        raise InputError(f"options: {key} should be finite and within [0, {limits.min():g}], not {given}")
    if model.quantised and (values % 1).any():
        raise InputError(f"options: {key} should be whole in a quantised scenario, not {given}")
    return values


def _broadcast(key: str, given: Any, model: Model, count: int) -> Array:
    """Return an option's values in the shape (environments, nodes)."""
    try:
        values = np.asarray(given, dtype=np.float64)
        has_value_for_each_env = values.shape == (count,)
        if has_value_for_each_env:
            values = values[:, None]
        values = np.broadcast_to(values, (count, model.nodes))
    except (TypeError, ValueError):
        each = "environment, or for each node" if model.networked else "environment"
        raise InputError(f"options: {key} should be a number, or one for each {each}") from None

    could_be_for_each_node = has_value_for_each_env and count == model.nodes
    if could_be_for_each_node and not np.array_equal(values, values.T, equal_nan=True):
        raise InputError(
            f"options: {key} has {count} values, which could be one for each environment or one for each "
            f"node; give it the shape (1, {model.nodes}) for nodes, or ({count}, 1) for environments"
        )
    return values


def _limits_by_node(key: str, model: Model) -> Array:
    """Return each node's upper limit for the column of the observation that has this name."""
    limits = []
    for size, member in model.members:
        columns = {column.name: column for column in columns_of(member)}
        limits += [columns[key].high] * size
    return np.array(limits)
