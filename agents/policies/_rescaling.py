"""Noticing from a model's upper bounds that it was trained under `RescaleAction` or `RescaleObservation`.

A model that was loaded without its environment has no other trace of these wrappers.
"""

import math
import warnings
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import Array
from eh_gym.simulator import FLOAT32_MAX, bounds, columns_of

from ._base import PolicyWarning, UnsuitedError
from ._wrappers import BY_HAND

_BATTERY = 1  # its column in the observation


def spaces_of(model: Any) -> str:
    return " and ".join(f"{name} {getattr(model, name, None)}" for name in ("observation_space", "action_space"))


def check_upper_bounds(model: Any, scenario: Scenario, scaled: bool, nodes: int) -> None:
    """Refuse bounds that come from rescaling, and warn of those that may instead be another node's."""
    observed = _upper_bounds(model, "observation_space", nodes)
    asked = _upper_bounds(model, "action_space", nodes)
    difference = f"this model's {spaces_of(model)} have other upper bounds than those of an id of {scenario.name}"
    advice = f"If it was trained on another node, set that node's environment with model.set_env. {BY_HAND}"
    if scaled:
        is_rescaled = not _are_scaled_bounds(observed, asked, scenario.model)
    else:
        is_rescaled = _observations_were_rescaled(observed, scenario.model)
        is_rescaled = is_rescaled or _actions_were_rescaled(observed, asked, scenario.model)
    if is_rescaled:
        raise UnsuitedError(f"{difference}. {advice}")
    if not scaled and not _only_the_battery_differs(observed, asked, scenario.model):
        warnings.warn(
            f"{difference}. Its actions are taken for energies, which is wrong if they were rescaled. {advice}",
            PolicyWarning,
            stacklevel=4,
        )


def _upper_bounds(model: Any, name: str, nodes: int) -> Array | None:
    """A row for each node, if the model declares a `Box` by this name."""
    space = getattr(model, name, None)
    if not isinstance(space, gym.spaces.Box):
        return None
    return np.minimum(space.high.astype(np.float64), FLOAT32_MAX).reshape(nodes, -1)


def _are_scaled_bounds(observed: Array | None, asked: Array | None, node: Model) -> bool:
    """The scaled ids have the same bounds on every node."""
    own = bounds(columns_of(node), scaled=True)[:, 1]
    if observed is not None and not ((observed == own) | (observed == FLOAT32_MAX)).all():
        return False
    return asked is None or bool((asked == 1).all())


def _observations_were_rescaled(observed: Array | None, node: Model) -> bool:
    """Whether all columns have one finite bound, and another battery alone does not explain that."""
    if observed is None or observed.min() != observed.max() or observed.max() == FLOAT32_MAX:
        return False
    own = bounds(columns_of(node), scaled=False)[:, 1]
    return bool(np.delete(observed != own, _BATTERY, axis=1).any())


def _actions_were_rescaled(observed: Array | None, asked: Array | None, node: Model) -> bool:
    """Whether no node has these bounds, or they are the usual [0, 1] of a rescaling on a node with no peak energy."""
    if asked is None:
        return False
    most_spent = asked[:, 0].max()
    bids_are_bounded = (asked[:, 1:] < FLOAT32_MAX).any()
    if bids_are_bounded or _battery_of(observed) < most_spent < FLOAT32_MAX:
        return True
    has_no_peak = all(one.peak_energy == math.inf for _, one in node.members)
    return bool(most_spent == 1 and has_no_peak and not _only_the_battery_differs(observed, asked, node))


def _only_the_battery_differs(observed: Array | None, asked: Array | None, node: Model) -> bool:
    """Whether the bound on actions is this node's, or is explained by the battery that the model observed."""
    if asked is None:
        return True
    members = [one for _, one in node.members]
    possible = [max(one.max_spend for one in members), FLOAT32_MAX]
    if observed is not None:
        battery = _battery_of(observed)
        possible += [battery, *(replace(one, battery=battery).max_spend for one in members)]
    return bool(np.isclose(asked[:, 0].max(), possible, rtol=1e-5, atol=0).any())


def _battery_of(observed: Array | None) -> float:
    return FLOAT32_MAX if observed is None else float(observed[:, _BATTERY].max())
