"""The node that a log describes: the real physics, with the distributions that `_estimates` fits to the log.

The `scenario` that these functions take gives only the physics, and says which processes the node has. Nothing of its
distributions reaches the result, so it may be the real scenario or one with placeholders.
"""

from functools import cache
from typing import Any

import numpy as np

from eh_gym import Scenario
from eh_gym.scenarios import with_same_costs

from ..optimum import Planner, check_limits
from ..policies import UnsuitedError
from . import _estimates as estimates
from ._logging import Log
from ._weather_chain import fit_chain

_ATOMS = 400  # The data and the harvest are each described by at most this many values.
_SENSING_ATOMS = 64  # The sensing energy is described by at most this many.
_MOST_SLOTS_PER_DAY = 2880


def check_can_plan(scenario: Scenario, agent_name: str) -> None:
    """Raise `UnsuitedError` if the agent, which plans for a fitted node, cannot serve the scenario."""
    slots_per_day = scenario.model.slots_per_day
    if slots_per_day and slots_per_day > _MOST_SLOTS_PER_DAY:
        raise UnsuitedError(
            f"node.slot_seconds: {agent_name} plans each slot of a day, and takes up to {_MOST_SLOTS_PER_DAY:,} "
            f"slots a day, not {slots_per_day:,.0f}; make the slots longer, or use an agent that does not plan"
        )
    if scenario.dynamics:
        check_limits(scenario.model)
        if scenario.model.hidden:
            raise UnsuitedError(
                f"channel.hidden: {agent_name} infers hidden gains from the built-in rate, which own dynamics need "
                "not follow; use PPO"
            )


def fitted_planner(scenario: Scenario, log: Log, bins: int, seed: int) -> Planner:
    """Return the planner of a lone node's fitted model. Its weather chain is fitted only if it is needed.

    That chain has so many `bins`. Raises `InputError` if the log shows too little to make a valid scenario.
    """
    model = scenario.model
    fitted = with_independent_draws(scenario, log, seed)
    weather_chain = cache(lambda: fit_chain(log, model, bins))
    if model.slots_per_day or model.forecast_slots:
        return Planner(fitted, by_grids=False, chain=weather_chain)

    markov_harvest = estimates.markov_harvest(log, model)
    if markov_harvest is not None:
        fitted = fitted.replace({"harvest": markov_harvest, "observe": scenario.observe})
        return Planner(fitted, by_grids=True, chain=weather_chain)
    return Planner(fitted, by_grids=not estimates.is_correlated(log.harvested), chain=weather_chain)


def with_independent_draws(scenario: Scenario, log: Log, seed: int) -> Scenario:
    """Return the scenario with the fitted channel, and with independent data, harvest and sensing as in the log."""
    model = scenario.model
    if model.quantised:  # Averaging nearby values would turn whole amounts into fractions, so all are kept.
        most_atoms = most_sensing_atoms = log.harvested.size
    else:
        most_atoms = _ATOMS
        most_sensing_atoms = _SENSING_ATOMS

    changes: dict[str, Any] = {
        "sensing": estimates.as_table(estimates.sensing_atoms(log.sensing, log.stored, most_sensing_atoms)),
        "channel": estimates.channel(log, model, np.random.default_rng(seed)),
        "split": {},  # The fitted node has no trace to split into training and test periods.
        "observe": {},
    }
    if scenario.harvest:
        changes["harvest"] = estimates.as_table(estimates.atoms(log.harvested, most_atoms))
    if scenario.data:
        changes["data"] = estimates.as_table(estimates.data_atoms(log.arrived, most_atoms))
    if scenario.dynamics and model.slots_per_day:
        changes |= _with_a_clock(scenario, log)
    return with_same_costs(scenario, changes)


def _with_a_clock(scenario: Scenario, log: Log) -> dict[str, Any]:
    """Return changes that let a user's own methods read the time of day in the fitted node.

    Only a trace has a clock, so a process is given its own log as a trace. That only sizes the grid, since the plan
    takes its distributions from the weather chain.
    """
    assert scenario.model.timeline
    logged = {"harvest": log.harvested, "data": log.arrived, "sensing": log.sensing}
    name = next(name for name in logged if getattr(scenario, name))
    values = logged[name].T.ravel()
    seconds = scenario.model.timeline.slot_seconds
    return {name: {"values": values[~np.isnan(values)].tolist(), "step": seconds}, "node.slot_seconds": seconds}
