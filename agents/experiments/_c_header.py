"""Writing one node's policy as a C header, by filling in the templates in `templates/`.

`policy.h.jinja` is the frame of every header. `perceptron.h.jinja` and `table.h.jinja` fill it for the two kinds of
policy, and each includes the other templates whose names begin as its own does.

`constant_bytes` gives the size of the constant data that a header compiles to.
"""

import math
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import ArrayLike

from eh_gym import InputError, Model
from eh_gym.physics import LEEWAY, message_size
from eh_gym.simulator import LARGEST_LOG, LEAST_RATIO, Column, FeatureKind, columns_of

from ..policies import FEW_THRESHOLDS, GOLDEN, NARROWINGS, SCAN, NetworkPolicy, TabulatedPolicy, has_endless_data

Exportable = NetworkPolicy | TabulatedPolicy

# These are C's keywords, and "main".
_RESERVED_NAMES = (
    "auto", "break", "case", "char", "const", "continue", "default", "do", "double", "else", "enum", "extern", "float",
    "for", "goto", "if", "inline", "int", "long", "main", "register", "restrict", "return", "short", "signed", "sizeof",
    "static", "struct", "switch", "typedef", "union", "unsigned", "void", "volatile", "while",
)  # fmt: skip

# C has no literal for infinity, and compilers warn of a literal that is out of range. So numbers are kept within these.
_LARGEST_FLOAT = 3e38
_SMALLEST_FLOAT = 1e-37
_LARGEST_DOUBLE = 1e300

# The templates declare every array in this way. The groups are the type of its elements and their number.
_ARRAY = re.compile(r"static const (\w+) \w+\[(\d+)\]")
_ELEMENT_BYTES = {"float": 4, "double": 8}
_ALIGNMENT = 32  # A compiler may start each array at a multiple of this many bytes.
_BYTES_OF_LITERALS = 384  # This allows for the numbers that appear in the code, which a compiler also stores.
# When GCC unrolls a loop over a table's short array, as it does at -O3, it stores the elements again beside the code,
# often in pairs. So an array of doubles of up to this length is counted this many times.
_SHORT_ARRAY = 24
_COPIES_OF_SHORT_ARRAY = 3


def check_c_name(name: str) -> None:
    """Raise `InputError` unless the name can be a C function's. It is the only text of the user's in a header."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in _RESERVED_NAMES:
        raise InputError(f"name: should be a C identifier such as eh_policy, not {name!r}")


def model_of(policy: Exportable) -> Model:
    """Return the model by which the policy acts. A table may have its own estimates of some of the constants."""
    return policy.believed if isinstance(policy, TabulatedPolicy) else policy.scenario.model


def c_header(policy: Exportable, name: str, node_number: int) -> str:
    """Return a header that defines the function `name`, which acts as the policy does on the node of that number."""
    text = _render(policy, node_number, with_initialisers=True)
    replacements = {"NAME": name, "GUARD": f"{name.upper()}_H"}
    return re.sub("NAME|GUARD", lambda placeholder: replacements[placeholder[0]], text)


def constant_bytes(policy: Exportable) -> int:
    """Return a size that the constant data of the policy's compiled header does not exceed.

    It counts each array with its padding, and adds allowances for the numbers that a compiler stores beside the code.
    """
    total = _BYTES_OF_LITERALS
    for element, count in _ARRAY.findall(_render(policy, node_number=0, with_initialisers=False)):
        array_bytes = _ELEMENT_BYTES[element] * int(count)
        if element == "double" and int(count) <= _SHORT_ARRAY:
            array_bytes *= _COPIES_OF_SHORT_ARRAY
        total += _ALIGNMENT * math.ceil(array_bytes / _ALIGNMENT)
    return total


def _shared_variables(policy: Exportable, columns: list[Column]) -> dict[str, Any]:
    """Return the variables of every template, which `policy.h.jinja` describes."""
    model = model_of(policy)
    parameters = [f"float {column.name}" for column in columns]
    if model.bids:
        parameters.append("float *bid")
    return {
        "policy": policy,
        "node": model,
        "columns": columns,
        "parameters": ", ".join(parameters),
        "endless_data": has_endless_data(model),
        "update_size": message_size(model),
        "leeway": LEEWAY,
    }


def _table_variables(policy: TabulatedPolicy) -> dict[str, Any]:
    search = {"scan": SCAN, "few_thresholds": FEW_THRESHOLDS, "golden": GOLDEN, "narrowings": NARROWINGS}
    return _shared_variables(policy, columns_of(policy.scenario.model)) | search


def _perceptron_variables(policy: NetworkPolicy, node_number: int) -> dict[str, Any]:
    return _shared_variables(policy, policy.scaling.columns) | {
        "choice_energies": _choice_energies(policy, node_number),
        "FeatureKind": FeatureKind,
        "largest_log": LARGEST_LOG,
        "least_ratio": LEAST_RATIO,
    }


def _choice_energies(policy: NetworkPolicy, node_number: int) -> list[float]:
    """Return the energy that each choice asks for on this node, or nothing unless the choices are radio levels."""
    choices = policy.choices
    if not (choices and choices.physical):
        return []
    energies = []
    for choice in range(len(choices.values)):
        # `actions` tells a network's nodes apart by their positions, so the nodes before this one must choose too.
        by_node = choices.actions(np.full(node_number + 1, choice))
        energies.append(float(by_node[node_number]))
    return energies


def _render(policy: Exportable, node_number: int, with_initialisers: bool) -> str:
    templates = _templates(with_initialisers)
    if isinstance(policy, TabulatedPolicy):
        return templates.get_template("table.h.jinja").render(_table_variables(policy))
    return templates.get_template("perceptron.h.jinja").render(_perceptron_variables(policy, node_number))


@cache
def _templates(with_initialisers: bool) -> jinja2.Environment:
    """Return the templates. Without the arrays' initialisers they give no valid C, but are much quicker to fill in."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["c_float"] = _c_float
    templates.filters["c_double"] = _c_double
    if with_initialisers:
        templates.filters["c_floats"] = partial(_c_initialiser, literal=_c_float, per_line=6)
        templates.filters["c_doubles"] = partial(_c_initialiser, literal=_c_double, per_line=4)
    else:
        templates.filters["c_floats"] = templates.filters["c_doubles"] = lambda values: ""
    return templates


def _c_float(value: float) -> str:
    """Return a C literal with nine significant digits, which are enough to give any 32-bit float exactly."""
    in_range = min(max(value, -_LARGEST_FLOAT), _LARGEST_FLOAT) if abs(value) > _SMALLEST_FLOAT else 0.0
    return f"{in_range:.8e}f"


def _c_double(value: float) -> str:
    in_range = min(max(value, -_LARGEST_DOUBLE), _LARGEST_DOUBLE)
    return repr(float(in_range))


def _c_initialiser(values: ArrayLike, literal: Callable[[float], str], per_line: int) -> str:
    """Return the braces that initialise a flat C array with the values, in row-major order."""
    literals = [literal(value) for value in np.ravel(values).tolist()]
    lines = ["{"]
    for start in range(0, len(literals), per_line):
        lines.append("    " + ", ".join(literals[start : start + per_line]) + ",")
    lines.append("}")
    return "\n".join(lines)
