"""Handing a node's constants to compiled code, which takes arrays but not dataclasses.

A `Packing` writes the constants into an array with a row for each field, and a column for each group of nodes. It reads
a column back as a named tuple, so that compiled code can still write `node.battery`.

There are two layouts. A *basic* node uses nothing beyond the model of the paper. Its array has only the rows of
`BasicPhysics`, in two dimensions. Any other node has every row, and a third dimension for the fields that are lists.
Numba compiles a function once for each number of dimensions, and drops the branches that a basic node cannot take.
"""

import zlib
from collections import namedtuple
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any

import numpy as np

from ._jit import Array, F, with_compiled_form
from ._rows import converted, tuple_builder


def code_of(name: str) -> int:
    """Return the number that stands for a name in compiled code."""
    return zlib.crc32(name.encode())


def _is_basic_layout(array: Any) -> bool:
    """Whether an array of constants, or its Numba type, is that of a basic node."""
    return bool(array.ndim == 2)


def skipped_for_basic_nodes(function: F) -> F:
    """Mark a function as `jitable`, and as having nothing to do for a basic node. It takes the constants first.

    Numba then does not compile it for the basic node at all, which shortens that node's first compilation.
    """

    def do_nothing(*arguments: Any) -> None:
        return None

    def specialise(constants: Any, *others: Any) -> Any:
        return do_nothing if _is_basic_layout(constants) else function

    return with_compiled_form(function, function, specialise)


def _is_list(field: Field[Any]) -> bool:
    return field.type is Array


def _as_numbers(value: Any) -> list[float]:
    """A list is stored after its length, and a name as its code."""
    if isinstance(value, np.ndarray):
        return [len(value), *value]
    if isinstance(value, str):
        return [code_of(value)]
    return [value]


class Packing:
    """Packs and reads the dataclass `full`, whose first fields are those of its base class `basic`."""

    def __init__(self, basic: type, full: type) -> None:
        self._basic_fields = fields(basic)
        self._all_fields = fields(full)

    def pack(self, node: Any) -> Array:
        """Return the node's constants as an array with one column."""
        if self._is_basic(node):
            return np.array([[getattr(node, field.name)] for field in self._basic_fields], dtype=np.float64)
        rows = [_as_numbers(getattr(node, field.name)) for field in self._all_fields]
        longest = max(len(row) for row in rows)
        packed = np.zeros((len(rows), 1, longest))
        for index, row in enumerate(rows):
            packed[index, 0, : len(row)] = row
        return packed

    def reader(self) -> Callable[[Array, int], Any]:
        """Return a function of an array and a column, which compiled code can call to get that column by name."""
        named_tuple = namedtuple("Physics", [field.name for field in self._all_fields])  # type: ignore[misc]
        numbered = list(enumerate(self._all_fields))
        read_basic = tuple_builder(named_tuple, [self._basic_expression(*pair) for pair in numbered])
        read_full = tuple_builder(named_tuple, [self._full_expression(*pair) for pair in numbered])

        def specialise(array: Any, column: Any) -> Any:
            return read_basic if _is_basic_layout(array) else read_full

        def read(array: Array, column: int) -> Any:
            return specialise(array, column)(array, column)

        return with_compiled_form(read, read, specialise)

    def _is_basic(self, node: Any) -> bool:
        # The lists need no check, because a flag such as `has_levels` is set whenever one of them is in use.
        further_fields = self._all_fields[len(self._basic_fields) :]
        return all(getattr(node, field.name) == field.default for field in further_fields if not _is_list(field))

    def _basic_expression(self, row: int, field: Field[Any]) -> str:
        """Return the code that gives one field of a basic node."""
        if row < len(self._basic_fields):
            return converted(field.type, f"array[{row}, column]")
        if _is_list(field):
            return "array[0][:0]"  # This is an empty list.
        return repr(_as_numbers(field.default)[0])

    def _full_expression(self, row: int, field: Field[Any]) -> str:
        """Return the code that gives one field of any other node."""
        first_entry = f"array[{row}, column, 0]"
        if _is_list(field):
            return f"array[{row}, column][1 : 1 + int({first_entry})]"
        return converted(int if field.type is str else field.type, first_entry)
