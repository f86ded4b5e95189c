"""The equations that depend on the objective, as plain functions that both Python and compiled code can call.

Each function here calls the static method of the same name on the node's objective. `_sources` and `_objectives`
document them. Compiled code cannot look up a class, so it compares the code of the objective's name instead.
"""

from collections.abc import Callable
from typing import Any

from ._constants import Physics
from ._jit import jitable, with_compiled_form
from ._objectives import OBJECTIVES
from ._packing import code_of


def _first_or_rest(code: int, first: Callable[..., Any], rest: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that calls `first` for the objective with this `code`, and `rest` for any other."""

    def choose(node: Any, *arguments: Any) -> Any:
        if node.objective == code:
            return first(node, *arguments)
        return rest(node, *arguments)

    return choose


def _by_objective(name: str) -> Callable[..., Any]:
    """Return a function of a node and further arguments, which calls the method `name` of the node's objective."""
    methods = {kind: getattr(objective, name) for kind, objective in OBJECTIVES.items()}

    def in_python(node: Physics, *arguments: Any) -> Any:
        return methods[node.objective](node, *arguments)

    # The compiled form is a chain of tests, which is built from its end.
    *earlier_kinds, last_kind = methods
    chain = methods[last_kind]
    for kind in reversed(earlier_kinds):
        chain = _first_or_rest(code_of(kind), jitable(methods[kind]), jitable(chain))
    return with_compiled_form(in_python, chain)


waiting: Callable[[Physics, float], float] = _by_objective("waiting")
message_size: Callable[[Physics], float] = _by_objective("message_size")
delivered: Callable[[Physics, float, float], float] = _by_objective("delivered")
left_after: Callable[[Physics, float, float], float] = _by_objective("left_after")
arrived: Callable[[Physics, float, float], float] = _by_objective("arrived")
admit: Callable[[Physics, float, float, bool], tuple[float, float]] = _by_objective("admit")
objective_cost: Callable[[Physics, Any, Any, Any], Any] = _by_objective("cost")
unavoidable_cost: Callable[[Physics, float], float] = _by_objective("unavoidable_cost")
