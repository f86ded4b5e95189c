"""Policies and rough costs that need no error estimate: for a learner's fitted model, and for pricing access."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eh_gym import Scenario

from ..policies import Form, Policy, Tables, TabulatedPolicy, UnsuitedError, joined
from ._pricing import best_price, lone_node
from ._solution import tables_for, tables_of
from .grids._axes import energy_grid
from .grids._grid import Grid
from .grids._queue_axis import NEAR_EDGE
from .induction._daily_cycle import Chain, induce
from .iteration._policy_iteration import AVERAGE, Solved, iterate
from .iteration._refinement import fit_axis, refine
from .iteration._whole_numbers import solve_if_whole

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


def _solved(node: Scenario) -> Solved:
    return solve_if_whole(node, AVERAGE, NEAR_EDGE) or refine(node, AVERAGE, policy_only=True)[-1]


def rough_cost(node: Scenario) -> float:
    """On one coarse grid. Raises `UnsuitedError` where none can be had."""
    node = _with_a_battery(node)
    if solved := solve_if_whole(node, AVERAGE, NEAR_EDGE):
        return solved.cost
    energies = energy_grid(node.model, 1)
    _, solved = fit_axis(node, lambda axis: iterate(Grid.of(node, axis.points(1), energies, 1, axis.beyond), AVERAGE))
    return solved.cost


@dataclass
class Planner:
    """For a lone node: by the solver's own grids if `by_grids` and they can be had, or else on the `chain`."""

    node: Scenario
    by_grids: bool = True
    chain: Callable[[], Chain] | None = None

    def cost(self, price: float) -> float:
        node = lone_node(self.node, price)
        if self.by_grids or not self.chain:
            return rough_cost(node)
        return induce(_with_a_battery(node).model, self.chain().phases, self.chain().beliefs.shape[2]).cost

    def tables(self, price: float = 0.0, form: Form | None = None) -> Tables:
        node = _with_a_battery(lone_node(self.node, price))
        try:
            if self.by_grids:
                return _as_stored(tables_of(_solved(node), form))
        except UnsuitedError:
            if not self.chain:
                raise
        assert self.chain
        phases, situations, beliefs = self.chain()
        values, queues, energies, channel, _ = induce(node.model, phases, beliefs.shape[2])
        entries = np.einsum("psl,pl...->ps...", beliefs, values).reshape(-1, *values.shape[-3:])
        return _as_stored(tables_for(node.model, "values", entries, (queues, energies), channel, situations))


def plan(scenario: Scenario, planners: Sequence[Planner]) -> Policy:
    """The policy of a planner's node; in a network, the index policy of each group's, at the best price of access."""
    price = 0.0
    if scenario.network:
        usual_cost = planners[0].node.model.units.cost
        price = best_price(scenario, lambda price: [planner.cost(price) for planner in planners], usual_cost)
    pairs = zip(scenario.groups, planners, strict=True)
    form: Form | None = "values" if scenario.network else None
    return joined(scenario, [TabulatedPolicy(own, planner.tables(price, form)) for (_, own), planner in pairs])
