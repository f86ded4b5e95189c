"""Asking a policy what it does in the states that a picture shows, and choosing those states."""

import numpy as np
from numpy.typing import ArrayLike

from eh_gym import Model, Scenario
from eh_gym.dynamics import States, methods_of
from eh_gym.physics import Array, objective_of
from eh_gym.scenarios import has_own_act, typical_harvest
from eh_gym.simulator import FeatureKind, actions_of, as_actions, columns_of

from ...optimum import whole_units_of
from ...policies import Predictor, ready_to_run

_UNLIMITED_BATTERY_HARVESTS = 20  # An unlimited battery is drawn up to this many mean harvests.
_MOST_MODES = 4
_FEWEST_WHOLE_QUEUES = 6  # If a user's own queue has a unit, at least so many of those are drawn.
_NOON = 0.5
_GAIN_QUANTILE = 0.99  # A continuous gain is drawn up to this quantile.


def middling_gain(model: Model) -> float:
    """Return the mean gain, or the nearest to it of the gains that the node can observe."""
    if model.hidden or model.channel.continuous:
        return model.mean_gain
    gains = model.channel.means
    return float(gains[np.abs(gains - model.mean_gain).argmin()])


def queue_values(model: Model, longest: float, points: int) -> Array:
    """Return evenly spaced queues up to `longest`, rounded to values that the node can have."""
    objective = objective_of(model)
    if objective.state_name is None:
        return np.array([objective.first_state])
    unit = whole_units_of(model).queue
    if model.dynamics:
        longest = max(longest, _FEWEST_WHOLE_QUEUES * unit)
    queues = np.linspace(0, min(longest, objective.largest_state(model)), points)
    if objective.state_step:
        multiples = (queues / objective.state_step).round() * objective.state_step
        queues = np.unique(multiples.clip(min=objective.first_state))
    return _rounded_to(queues, unit)


def _rounded_to(values: Array, unit: float) -> Array:
    return np.unique((values / unit).round() * unit) if unit else values


def energy_values(scenario: Scenario, points: int) -> Array:
    """Return evenly spaced energies from an empty battery to a full one, rounded to those that the node can have."""
    fullest = scenario.node.battery or _UNLIMITED_BATTERY_HARVESTS * typical_harvest(scenario.model)
    energies = np.linspace(0, fullest, points)
    return _rounded_to(energies, whole_units_of(scenario.model).energy)


def gain_values(model: Model, points: int) -> Array:
    """Return the gains that the node can observe, or evenly spaced ones if the gain is continuous."""
    if model.hidden:
        return np.array([model.mean_gain])
    if model.channel.continuous:
        (highest,) = model.channel.quantiles(np.array([_GAIN_QUANTILE]))
        return np.linspace(0, highest, points)
    return np.unique(model.channel.means)


def modes_of(model: Model) -> int:
    return methods_of(model).modes if model.dynamics else 1


def shown_modes(scenario: Scenario) -> tuple[range, str]:
    """Return the modes that a picture shows, and its title, which says if there are more."""
    count = modes_of(scenario.model)
    if count <= _MOST_MODES:
        return range(count), scenario.name
    return range(_MOST_MODES), f"{scenario.name}, in the first {_MOST_MODES} of its {count} modes"


def held_conditions(model: Model) -> list[str]:
    """Return a phrase for each kind of further column of the observation, which `spending_of` holds fixed."""
    conditions = []
    if model.slots_per_day:
        conditions.append("at noon")
    if "harvest_state" in model.harvest_columns:
        state = next(column.unit for column in columns_of(model) if column.name == "harvest_state")
        conditions.append(f"in the harvest's state {round(state)}")
    if set(model.harvest_columns) - {"harvest_state"}:
        conditions.append("with the observed harvest at its mean")
    if modes_of(model) > 1:
        conditions.append("in mode 0")
    return conditions


def spending_of(
    model: Model, policy: Predictor, queue: ArrayLike, energy: ArrayLike, gain: ArrayLike, mode: int = 0
) -> Array:
    """Return the energy that the policy draws from the battery in each state. The three variables are broadcast.

    Under a user's own `act` or actions, it is the action that happens.
    If the observation has further columns, the time of day is noon and the others have their typical values.
    """
    variables = [queue, energy, gain]
    for column in columns_of(model)[len(variables) :]:
        if column.name == "mode":
            variables.append(mode)
        elif column.name == "harvest_state":
            variables.append(round(column.unit))
        else:
            variables.append(_NOON if column.form == FeatureKind.PHASE else column.unit)
    exact = np.column_stack(np.broadcast_arrays(*variables)).astype(np.float64)
    observations = exact.astype(np.float32)
    episode_starts = np.ones(len(observations), dtype=bool)
    actions, _ = ready_to_run(policy).predict(observations, None, episode_starts, True)
    requests = as_actions(actions, len(observations))
    if not has_own_act(model) and actions_of(model).is_energy:
        return model.energy_drawn(energy, requests)

    methods = methods_of(model)
    queues, energies, gains = exact.T[:3].copy()
    times = np.full(len(exact), _NOON) if model.slots_per_day else None
    states = States(queue=queues, energy=energies, gain=gains, mode=np.full(len(exact), mode), time_of_day=times)
    _, happened = methods.act_and_replace(states, methods.allowed(energies, requests.astype(np.float64)))
    return happened
