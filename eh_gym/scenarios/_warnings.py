"""Warnings about a scenario that is valid, but probably not what its author meant.

Each check looks at one group of nodes, and returns its message or None. A lone node counts as one group.
"""

import warnings

from ..physics import LEEWAY, capacity, has_no_best_gain, objective_of
from ._model import Model
from ._replay import Replay
from ._scenario import Scenario

_LARGE_PANEL = 0.5  # This is in m². A sensor node's panel is a few cm², or at most the size of a book.
_CM2_PER_M2 = 1e4


class OverloadWarning(UserWarning):
    """No policy can carry the scenario's load."""


def warn_of_likely_mistakes(scenario: Scenario) -> None:
    """Warn of a load that cannot be carried, of outages that cost nothing, and of a panel that is far too large."""
    has_groups = bool(scenario.model.groups)
    members = [member for _, member in scenario.groups]
    for number, member in enumerate(members):
        message = _overload(member.model, is_group=has_groups)
        if message:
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
    """Check that the load is within the capacity, which is known only for the built-in dynamics."""
    if model.dynamics:
        return None
    can_carry_any_load = model.budget > 0 and has_no_best_gain(model, model.channel)
    if model.load == 0 or can_carry_any_load:
        return None

    # A group may take more than an equal share of the channels, so its limit is that of a lone node.
    limit = capacity(model, model.channel, model.budget) if is_group else model.capacity
    if model.load < limit:
        return None
    # Constant arrivals can be carried at exactly the limit, as when every slot brings one packet and sends one.
    if model.data.variance == 0 and model.load <= limit * LEEWAY:
        return None

    resources = "harvest and share of the channels" if model.nodes > 1 else "harvest and channel (Lemma 1)"
    message = (
        f"data.mean is {model.load:.4g}, but no policy can carry all of a load of {limit:.4g} or more "
        f"on this {resources}"
    )
    if model.budget == 0:
        message += ", since sensing takes all of the harvest"
    if model.timeline:
        message += ", in the training period"
    consequence = "Data will be lost" if model.lossy else "The queue will grow without limit"
    return f"{message}. {consequence} unless you lower the load or raise the harvest"


def _free_outages(model: Model) -> str | None:
    """Check that a node has a reason to power its sensor. One that queues data has, because an outage loses data."""
    if objective_of(model).takes_data or model.mean_sensing == 0 or model.outage_penalty > 0:
        return None
    return (
        f"objective.outage_penalty is 0, so outages cost nothing: under the objective {model.objective}, a node whose "
        "sensor has no energy to run still sends fresh data. Set objective.outage_penalty to make it keep sensing"
    )


def _large_panel(scenario: Scenario) -> str | None:
    """Check for an area that was probably meant in cm². The area does not matter if a mean rescales the trace."""
    trace = scenario.harvest
    if not isinstance(trace, Replay) or trace.mean is not None:
        return None
    if trace.panel_area is None or trace.panel_area < _LARGE_PANEL:
        return None
    return (
        f"harvest.panel_area is in m², and {trace.panel_area:g} m² is very large for a sensor node. "
        f"If you meant {trace.panel_area:g} cm², write {trace.panel_area / _CM2_PER_M2:g}"
    )
