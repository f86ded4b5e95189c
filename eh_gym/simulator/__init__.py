"""Batches of nodes stepped by compiled code, with no episodes. Environments, the evaluator and learners drive it.

_simulator      the `Simulator`, which owns the arrays
_rows           the names of those arrays' rows: a node's state, and a slot's record, which is `info`
_batch          all of those arrays, as compiled code takes them
_kernel         the compiled reset and step
_harvest        what a node knows of its harvest
_access         who gets through in a network
_streams        random draws
_observation    the observation's columns, physical and scaled
_scaling        the scaled action and reward
_discrete       choices and bins
"""

from ._action import BID, ENERGY, Actions, actions_of
from ._discrete import Bins, Choices
from ._observation import FLOAT32_MAX, LARGEST_LOG, LEAST_RATIO, Column, FeatureKind, Observations, bounds, columns_of
from ._rows import INFO_KEYS, Record, State, info_of, record_at, state_at
from ._scaling import Scales, Scaling, rows_by_group
from ._simulator import Indices, Simulator, as_actions
from ._streams import Purpose

__all__ = [
    "BID",
    "ENERGY",
    "FLOAT32_MAX",
    "INFO_KEYS",
    "LARGEST_LOG",
    "LEAST_RATIO",
    "Actions",
    "Bins",
    "Choices",
    "Column",
    "FeatureKind",
    "Indices",
    "Observations",
    "Purpose",
    "Record",
    "Scales",
    "Scaling",
    "Simulator",
    "State",
    "actions_of",
    "as_actions",
    "bounds",
    "columns_of",
    "info_of",
    "record_at",
    "rows_by_group",
    "state_at",
]  # fmt: skip
