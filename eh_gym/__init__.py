"""Gymnasium environments for energy-harvesting sensor nodes. Importing this registers their ids.

Each folder imports only from those below it: envs, simulator, scenarios, traces, physics.
`limits` has the public stability limits, and `errors` what all raise.
"""

from . import limits
from .envs import parallel_env
from .envs import register_ids as _register_ids
from .errors import InputError
from .scenarios import Model, OverloadWarning, Scenario, load_scenario

__all__ = ["InputError", "Model", "OverloadWarning", "Scenario", "limits", "load_scenario", "parallel_env"]

_register_ids()
