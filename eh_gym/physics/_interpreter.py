"""Running a compiled function as plain Python, with the same results to the last bit.

Calling its source directly would not do. A few of the functions that it calls, such as `log`, have a compiled form that
rounds differently from their Python form. So `interpreted` copies the function, and all that it calls, and makes the
copies call the compiled forms. A copy is a few hundred times slower than compiled code, but it starts at once.
"""

import dis
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType
from typing import Any, cast

import numpy as np

from ._jit import COMPILED_FORMS, F


def interpreted(function: F) -> F:
    """Return a plain Python function that computes exactly what the `compiled` function does."""
    copy = _copy_of(getattr(function, "py_func", function))

    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # Compiled code lets integers wrap and floats overflow without a warning.
            return copy(*arguments)

    return cast(F, run)


def _as_compiled_code_sees(value: Any) -> Any:
    if isinstance(value, FunctionType) and value in COMPILED_FORMS:
        return _copy_of(COMPILED_FORMS[value])
    return value


@cache
def _copy_of(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the same code, with each function that it names or encloses replaced by a copy of its compiled form."""
    code = function.__code__
    names = dict(function.__globals__)
    names_read = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    for name in names_read & names.keys():
        names[name] = _as_compiled_code_sees(names[name])
    cells = tuple(CellType(_as_compiled_code_sees(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(code, names, function.__name__, function.__defaults__, cells)
