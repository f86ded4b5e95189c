"""What defines a node and its world, from a user's tables to the model that everything else reads.

_loading, _documents           a scenario from a name, a dict or a file; reading TOML and JSON
_catalog, _changes             the named scenarios; one scenario as changes to another
_means                         which means were given, and which follow from listed values
_hints, _warnings              the likely mistakes behind refused input, and behind valid input
_scenario, _tables, _fields    the tables and their validation
_network                       the table of many nodes, and its groups
_processes, _replay            the distributions of data, harvest and sensing; a trace as one
_timeline                      traces on one clock, cut into training and test periods
_model                         `scenario.model`
"""

from ._catalog import NAMED, SUMMARIES, TASKS
from ._documents import read_document
from ._fields import Amount, BelowOne, Count, Positive, Share, explain
from ._loading import ScenarioLike, as_scenario, load_scenario
from ._model import Model, drain_rate
from ._scenario import Scenario, with_same_costs
from ._warnings import OverloadWarning

__all__ = [
    "NAMED", "SUMMARIES", "TASKS", "Amount", "BelowOne", "Count", "Model", "OverloadWarning", "Positive", "Scenario",
    "ScenarioLike", "Share", "as_scenario", "drain_rate", "explain", "load_scenario", "read_document",
    "with_same_costs",
]  # fmt: skip
