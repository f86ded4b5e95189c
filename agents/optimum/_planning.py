"""Policies for models that a learner has fitted. They need no error estimate, and no model is refused."""

from dataclasses import replace

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array

from ..policies import Situations, Tables
from ._cycle import Phase, induce
from ._iteration import AVERAGE
from ._refinement import refine, solve_whole
from ._solution import tables_for, tables_of

_LARGE_BATTERY = 200  # mean harvests


def _with_a_battery(scenario: Scenario) -> Scenario:
    """A larger one is planned for as if this were all that it held."""
    model = scenario.model
    large = max(_LARGE_BATTERY * model.mean_harvest, 20 * (model.units.energy + model.circuit_energy))
    if model.battery <= 10 * large:
        return scenario
    return scenario.replace({"node.battery": float(np.ceil(large))})


def _as_stored(tables: Tables) -> Tables:
    """Rounded to float32, so that the policy is the same once it has been stored or exported."""
    entries = tables.entries
    if tables.form == "values":  # only differences within a table count
        entries = entries - entries.min(axis=(2, 3), keepdims=True)
    return replace(tables, entries=entries.astype(np.float32).astype(np.float64))


def plan(fitted: Scenario) -> Tables:
    """By the solver's own grids. Raises `UnsuitedError` where those cannot be had; `plan_by_phases` then serves."""
    fitted = _with_a_battery(fitted)
    return _as_stored(
        tables_of(
            solve_whole(fitted, AVERAGE) if fitted.node.quantised else refine(fitted, AVERAGE, policy_only=True)[-1]
        )
    )


def plan_by_phases(fitted: Scenario, phases: list[Phase], situations: Situations, beliefs: Array) -> Tables:
    """A situation's values are the mean of those of the chain's levels, by its `beliefs` in them."""
    model = _with_a_battery(fitted).model
    values, queues, energies, channel, _ = induce(model, phases, beliefs.shape[2])
    entries = np.einsum("psl,pl...->ps...", beliefs, values).reshape(-1, *values.shape[-3:])
    return _as_stored(tables_for(model, "values", entries, (queues, energies), channel, situations))
