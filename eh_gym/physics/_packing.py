"""Handing a node's constants to compiled code, which takes arrays but not dataclasses.

`pack_physics` writes the constants into an array with a row for each field, and a column for each group of nodes.
`physics_at` reads one column back as a named tuple, so that compiled code can still write `node.battery`.

There are two layouts. A basic node, whose constants beyond the paper's all have their defaults, has only the rows of
`BasicPhysics`. Any other node has every row, and a third dimension for the fields that are lists. Numba compiles a
function once for each number of dimensions, and drops the branches that a basic node cannot take.
"""

from collections import namedtuple
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any

import numpy as np
from numba.extending import overload

from ._constants import BasicPhysics, Physics
from ._jit import INLINED, Array
from ._objectives import OBJECTIVES
from ._rows import converted, tuple_builder

BASIC_NDIM = 2
FULL_NDIM = 3

_FIELDS = fields(Physics)
_BASIC_FIELDS = fields(BasicPhysics)
_FURTHER_FIELDS = _FIELDS[len(_BASIC_FIELDS) :]
_CompiledPhysics = namedtuple("_CompiledPhysics", [field.name for field in _FIELDS])  # type: ignore[misc]


def _is_list(field: Field[Any]) -> bool:
    return field.type is Array


def _is_basic(node: Physics) -> bool:
    return all(getattr(node, field.name) == field.default for field in _FURTHER_FIELDS if not _is_list(field))


def _as_numbers(value: Any) -> list[float]:
    """A list is stored after its length, and the objective as its position in `OBJECTIVES`."""
    if isinstance(value, np.ndarray):
        return [len(value), *value]
    if isinstance(value, str):
        return [list(OBJECTIVES).index(value)]
    return [value]


def pack_physics(node: Physics) -> Array:
    """Return the node's constants as an array with one column."""
    if _is_basic(node):
        return np.array([[getattr(node, field.name)] for field in _BASIC_FIELDS], dtype=np.float64)
    rows = [_as_numbers(getattr(node, field.name)) for field in _FIELDS]
    longest = max(len(row) for row in rows)
    packed = np.zeros((len(rows), 1, longest))
    for index, row in enumerate(rows):
        packed[index, 0, : len(row)] = row
    return packed


def _basic_expression(row: int, field: Field[Any]) -> str:
    """Return the code that gives one field of a basic node."""
    if row < len(_BASIC_FIELDS):
        return converted(field.type, f"array[{row}, column]")
    if _is_list(field):
        return "array[0][:0]"
    if field.type is str:
        return repr(_as_numbers(field.default)[0])
    return repr(field.default)


def _full_expression(row: int, field: Field[Any]) -> str:
    """Return the code that gives one field of any other node."""
    first_entry = f"array[{row}, column, 0]"
    if _is_list(field):
        return f"array[{row}, column][1 : 1 + int({first_entry})]"
    if field.type is str:
        return converted(int, first_entry)
    return converted(field.type, first_entry)


def _reader(expression: Callable[[int, Field[Any]], str]) -> Any:
    return tuple_builder(_CompiledPhysics, [expression(row, field) for row, field in enumerate(_FIELDS)])


_READERS = {BASIC_NDIM: _reader(_basic_expression), FULL_NDIM: _reader(_full_expression)}


def physics_at(array: Array, column: int) -> Physics:
    """Return the constants of one group of nodes, for compiled code. Its `objective` is a position, and not a name."""
    node: Physics = _READERS[array.ndim](array, column)
    return node


@overload(physics_at, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _choose_reader(array: Any, column: Any) -> Any:
    return _READERS[array.ndim]
