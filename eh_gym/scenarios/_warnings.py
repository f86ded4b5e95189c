"""Warnings about a scenario that is valid, but probably not what its author meant."""

import warnings

from ..physics import LEEWAY, capacity, has_no_best_gain
from ._model import Model
from ._replay import Replay
from ._scenario import Scenario

_LARGE_PANEL = 0.5  # in m²; a sensor node's panel is a few cm², or at most the size of a book


class OverloadWarning(UserWarning):
    """No policy can carry the scenario's load."""


def warn_of_likely_mistakes(scenario: Scenario) -> None:
    has_groups = bool(scenario.model.groups)
    members = [member for _, member in scenario.groups]
    for number, member in enumerate(members):
        if message := _overload(member.model, has_groups):
            prefix = f"network.groups.{number}: " if has_groups else ""
            warnings.warn(prefix + message, OverloadWarning, stacklevel=1)
    _warn_by_group([_free_outages(member.model) for member in members])
    _warn_by_group([_large_panel(member) for member in members])


def _warn_by_group(messages: list[str | None]) -> None:
    """Give each group's message with its number, or only once if all groups have the same."""
    if len(set(messages)) == 1:
        if messages[0]:
            warnings.warn(messages[0], stacklevel=1)
        return
    for number, message in enumerate(messages):
        if message:
            warnings.warn(f"network.groups.{number}: {message}", stacklevel=1)


def _overload(model: Model, is_group: bool) -> str | None:
    if not model.load or (model.budget and has_no_best_gain(model, model.channel)):
        return None
    # A group may take more than an equal share of the channels.
    limit = capacity(model, model.channel, model.budget) if is_group else model.capacity
    # Constant arrivals can be carried at exactly the limit, as when every slot brings one packet and sends one.
    is_carried = model.load < limit if model.data.variance else model.load <= limit * LEEWAY
    if is_carried:
        return None
    where = "harvest and share of the channels" if model.nodes > 1 else "harvest and channel (Lemma 1)"
    if not model.budget:
        where += ", since sensing takes all of the harvest"
    if model.timeline:
        where += ", in the training period"
    return (
        f"data.mean is {model.load:.4g}, but no policy can carry all of a load of {limit:.4g} or more on this {where}"
    )


def _free_outages(model: Model) -> str | None:
    if model.objective == "queue" or not model.mean_sensing or model.outage_penalty:
        return None
    return (
        f"objective.outage_penalty is 0, so outages cost nothing: under the objective {model.objective}, a node whose "
        "sensor has no energy to run still sends fresh data. Set objective.outage_penalty to make it keep sensing"
    )


def _large_panel(scenario: Scenario) -> str | None:
    trace = scenario.harvest
    if not isinstance(trace, Replay) or trace.mean or not trace.panel_area or trace.panel_area < _LARGE_PANEL:
        return None
    return (
        f"harvest.panel_area is in m², and {trace.panel_area:g} m² is very large for a sensor node. "
        f"If you meant {trace.panel_area:g} cm², write {trace.panel_area / 1e4:g}"
    )
