"""Noticing that a user's actor is scored in another way than it was trained.

A plain function does not say which id it was made for, so the evidence is the actions that it gave while it was scored.
Each test asks for something that a policy of the right kind has no reason to do.
"""

import inspect
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import Array

from ._actors import Actor, is_stochastic
from ._adapters import actor_of
from ._base import PolicyWarning
from ._scaled_policy import ScaledPolicy

_MOST_ROWS = 256  # At most this many rows of a batch are kept.
_USUAL_CHOICES = 16  # A discrete id has this many actions by default.

_SCALED = "If it was made for a scaled id, wrap it in eh_agents.ScaledPolicy"
_DISCRETE = "If it was made for a discrete id, give it to eh_agents.ScaledPolicy with discrete=True"
MOST_LIKELY_ACTION = (
    "is run on its most likely action, but nodes that collide need to send by chance. To sample, pass "
    "deterministic=False to ScaledPolicy or make_policy; deterministic=True keeps this action without a warning"
)


class ActionLog:
    """A sample of the actions that a user's actor gave, before any clipping or scaling."""

    def __init__(self, policy: Any, model: Model) -> None:
        self._policy = policy
        self._model = model
        self._actor = actor_of(policy)
        self._actions: list[NDArray[Any]] = []
        self._stored: list[Array] = []

    def add(self, observations: NDArray[Any]) -> None:
        """Note the actor's answer to the physical observations that the policy was last given. Bids are left out."""
        if self._actor and self._actor.last_actions is not None:
            actions = np.asarray(self._actor.last_actions)
            if actions.size % len(observations):  # The caller refuses actions of such a shape.
                return
            actions = actions.reshape(len(observations), -1)
            rows = slice(None, None, math.ceil(len(actions) / _MOST_ROWS))
            self._actions.append(actions[rows, 0].astype(np.int64 if actions.dtype.kind in "iu" else np.float64))
            self._stored.append(observations[rows, 1].astype(np.float64))

    def warn_of_doubts(self, name: str) -> None:
        """Warn if the actions so far suggest that the actor was trained to act in another way."""
        if not (self._actor and self._actions):
            return
        actions = np.concatenate(self._actions)
        stored = np.concatenate(self._stored)
        doubts = []
        if not isinstance(self._policy, ScaledPolicy):
            doubts.append(_looks_scaled(actions, stored, self._model) or _looks_discrete(actions, stored, self._model))
        elif not self._policy._choices:  # A discrete id refuses any action that is not one of its own.
            doubts.append(_looks_unscaled(actions))
        if loses_its_chances(self._actor, self._model) or _never_varies(self._actor, self._model, actions):
            doubts.append(MOST_LIKELY_ACTION)
        for doubt in filter(None, doubts):
            warnings.warn(f"the policy {name} {doubt}", PolicyWarning, stacklevel=1)


def _should_have_sampled(actor: Actor, model: Model) -> bool:
    """Whether nodes collide, and the user did not say whether the actor should sample."""
    return bool(model.collides) and model.nodes > 1 and actor.deterministic is None


def loses_its_chances(actor: Actor, model: Model) -> bool:
    """Whether a model that is known to be stochastic acts without sampling, where nodes collide."""
    return _should_have_sampled(actor, model) and is_stochastic(actor.model)


def _never_varies(actor: Actor, model: Model, actions: NDArray[Any]) -> bool:
    """Whether a model of another library, whose `predict` offers to sample, never varied where nodes collide."""
    if not _should_have_sampled(actor, model) or len(np.unique(actions)) > 1:
        return False
    predict = getattr(actor.model, "predict", None)
    return inspect.ismethod(predict) and "deterministic" in inspect.signature(predict).parameters


def _looks_scaled(actions: NDArray[Any], stored: Array, model: Model) -> str:
    """A warning if actions that are taken for energies look like those of a scaled id, or else nothing.

    A physical rule may go below 0 and leave the clipping to us, but then nothing keeps it within [-1, 1].
    """
    lowest, highest = float(actions.min()), float(actions.max())
    if lowest < -1 or highest > 1:
        return ""
    # On a node of small amounts, every energy is within that range, so these must also be unlike its energies.
    affordable = model.max_spend <= 1 and highest > 0 and (actions <= stored).all()
    small = max(-lowest, highest, model.mean_harvest) < 0.1
    if affordable or small:
        return ""
    if lowest < -0.01:
        return (
            f"gave actions from {lowest:.2g} to {highest:.2g}, which are taken for energies. "
            f"{_SCALED}; if they are energies, clip them at 0"
        )
    # Physical observations are larger than scaled ones, so they can hold a tanh just under its limit.
    values = np.unique(actions)
    near_the_limit = np.count_nonzero((values > 0.99) & (values < 1))
    just_below = np.count_nonzero((values > 0.98) & (values <= 0.99))
    if near_the_limit > 20 + 3 * just_below and model.max_spend > 1:
        return f"gave actions that level off at 1, as a tanh does, and they are taken for energies. {_SCALED}"
    return ""


def _looks_discrete(actions: NDArray[Any], stored: Array, model: Model) -> str:
    """A warning if actions that are taken for energies look like those of a discrete id, or else nothing.

    Whole numbers can be energies too, so they must also be unlike what this node can spend.
    """
    values = np.unique(actions)
    if values[0] < 0 or values[-1] < 1 or (values != np.round(values)).any():
        return ""
    integers = actions.dtype.kind in "iu"
    whole_node = bool((stored == np.round(stored)).all())
    if model.has_levels:
        suspect = (integers or not whole_node) and _are_numbers_of_levels(values, model)
    elif not integers or values[-1] == 1:
        suspect = False
    elif whole_node:
        suspect = len(values) > 2 and values[-1] < _USUAL_CHOICES and float(np.mean(actions > model.max_spend)) > 0.5
    else:
        far_too_much = values[-1] < _USUAL_CHOICES and float(actions.mean()) > 3 * model.mean_harvest
        suspect = far_too_much or (len(values) > 4 and bool((actions > stored).any()))
    if not suspect:
        return ""
    return f"gave only whole numbers, from {values[0]:g} to {values[-1]:g}, which are taken for energies. {_DISCRETE}"


def _are_numbers_of_levels(values: NDArray[Any], model: Model) -> bool:
    """Whether the values look like the numbers of a radio's levels, and not like their energies.

    That is so if all are actions of the discrete id, and one of them is not a level's energy, and would send at
    another level as an energy than as a number.
    """
    radios = [own.levels for _, own in model.members]
    if values[-1] > max(len(levels) for levels in radios):
        return False
    for value in values[values > 0].tolist():
        if any(value in levels for levels in radios):
            continue
        for levels in radios:
            if value <= len(levels) and np.count_nonzero(levels <= value) != value:
                return True
    return False


def _looks_unscaled(actions: NDArray[Any]) -> str:
    """A warning if actions that are taken for scaled ones look like energies or choices, or else nothing.

    An actor with no tanh may leave [-1, 1], as it may in the environment, so that alone is no evidence.
    """
    if actions.min() < 0:
        return ""
    values = np.unique(actions)
    if actions.dtype.kind in "iu" and (len(values) > 1 or values[0] > 1):
        return f"gave only whole numbers, up to {values[-1]}, which are taken for scaled actions. {_DISCRETE}"
    if np.mean(actions >= 2) > 0.5:
        return (
            f"gave actions from {values[0]:.3g} to {values[-1]:.3g}, but scaled actions end at 1. "
            f"If it was made for a physical id, give it without ScaledPolicy. {_DISCRETE}"
        )
    return ""
