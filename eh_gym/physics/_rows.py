"""Reading the rows of an array by name, in Python and in compiled code."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ._jit import Array, jitable

T = TypeVar("T")


def row_reader(kind: type[T]) -> Callable[[Array, int | slice], T]:
    """Return a reader of arrays that have a row for each field of the named tuple `kind`.

    `read(array, column).energy` is the row of the field `energy` at `column`, which is an index or a slice.
    So a field is declared once, in its class, and no other code knows the number of its row.
    """
    types = kind.__annotations__
    expressions = [converted(type_, f"array[{row}][column]") for row, type_ in enumerate(types.values())]
    reader = tuple_builder(namedtuple(kind.__name__, types), expressions)
    return cast(Callable[[Array, int | slice], T], jitable(reader))


def converted(type_: Any, expression: str) -> str:
    """Return code that converts `expression`, a float, to `type_` if that is `bool` or `int`."""
    if type_ in (bool, int):
        return f"{type_.__name__}({expression})"
    return expression


def tuple_builder(named_tuple: Any, expressions: list[str]) -> Any:
    """Return a function of `array` and `column` that fills `named_tuple` with the values of `expressions`.

    Numba cannot build a tuple in a loop, so the function's source is written out and evaluated.
    """
    source = f"lambda array, column: named_tuple({', '.join(expressions)})"
    return eval(source, {"__name__": __name__, "named_tuple": named_tuple})
