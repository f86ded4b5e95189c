"""Gymnasium's spaces for the observation and the action.

The simulator says what a node's observation and action consist of, in `columns_of` and `actions_of`. This module turns
those into spaces. A network is played from its hub, whose spaces are those of all its nodes, joined end to end.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space

from ..scenarios import Model
from ..simulator import Bins, Choices, actions_of, bounds, columns_of

Spaces = tuple[Space[Any], Space[Any]]  # The observation space comes first, and the action space second.


def spaces_by_node(model: Model, scaled: bool, bins: Bins | None, choices: Choices | None) -> list[Spaces]:
    """Return the spaces of each node. The nodes of one group share the same objects."""
    spaces = []
    for size, member in model.members:
        pair = _observation_space(model, member, scaled, bins), _action_space(member, scaled, choices)
        spaces += [pair] * size
    return spaces


def _observation_space(model: Model, member: Model, scaled: bool, bins: Bins | None) -> Space[Any]:
    """Return the observation space of a node in the group `member` of the `model`."""
    if bins:
        return Discrete(bins.count)
    # A column has the group's own limit, except for a hidden gain, whose limit is the same for the whole network.
    pairs = zip(columns_of(member), columns_of(model), strict=True)
    columns = [common if common.masked else own for own, common in pairs]
    low, high = bounds(columns, scaled).T
    return Box(low, high)


def _action_space(member: Model, scaled: bool, choices: Choices | None) -> Space[Any]:
    action = actions_of(member)
    if choices is None:
        low, high = action.bounds(scaled).T
        return Box(low, high)
    if action.width == 1:
        return Discrete(len(choices.values))
    return MultiDiscrete([len(choices.values)] * action.width)


def hub_spaces(by_node: Sequence[Spaces]) -> Spaces:
    """Return the spaces of a hub, which sees and acts for all of these nodes."""
    observation_spaces, action_spaces = zip(*by_node, strict=True)
    return _joined(observation_spaces), _joined(action_spaces)


def _joined(spaces: Sequence[Any]) -> Space[Any]:
    if isinstance(spaces[0], Box):
        return Box(np.concatenate([space.low for space in spaces]), np.concatenate([space.high for space in spaces]))
    return MultiDiscrete(np.ravel([_number_of_values(space) for space in spaces]))


def widest_spaces(by_node: Sequence[Spaces]) -> Spaces:
    """Return spaces for one node that contain those of all of these nodes."""
    observation_spaces, action_spaces = zip(*by_node, strict=True)
    return _widest(observation_spaces), _widest(action_spaces)


def _widest(spaces: Sequence[Any]) -> Any:
    """Nodes differ only in the upper limits of their boxes."""
    if isinstance(spaces[0], Box):
        return Box(spaces[0].low, np.max([space.high for space in spaces], axis=0))
    return spaces[0]


def have_same_size(first: Space[Any], second: Space[Any]) -> bool:
    """Whether two spaces have the same shape and the same numbers of discrete values. Boxes may differ in limits."""
    return first.shape == second.shape and _number_of_values(first) == _number_of_values(second)


def _number_of_values(space: Space[Any]) -> Any:
    """Return the number of values of a discrete space, or a list with that of each entry. A box gives None."""
    if isinstance(space, Discrete):
        return int(space.n)
    if isinstance(space, MultiDiscrete):
        return space.nvec.tolist()
    return None
