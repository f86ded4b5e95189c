"""Policies and rough costs that need no error estimate: for a learner's fitted model, and for pricing access.

A node whose amounts are all whole numbers is solved exactly, on a grid of those. Any other is solved on interpolating
grids, or by backward induction over a day. A network is planned as lone nodes that pay a price to transmit, as
`_pricing.py` describes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eh_gym import Scenario

from ..policies import Form, OwnTablePolicy, OwnTables, Policy, Tables, TabulatedPolicy, UnsuitedError, joined
from ._pricing import best_price, lone_node
from ._solution import tables_for, tables_of
from .grids import NEAR_EDGE, Chain, Grid, energy_points
from .induction import QUICK, THOROUGH, Effort, fixed_queue_axis, solve_daily_cycle
from .iteration import AVERAGE, fit_axis, grid_on, iterate, refine, solve_if_whole
from .own import own_solutions, own_tables, own_tables_from_chain

# A battery counts as large if it holds this many mean harvests, and also this many typical transmissions.
_LARGE_IN_HARVESTS = 200
_LARGE_IN_TRANSMISSIONS = 20
_TOO_LARGE = 10  # A battery of over this many times that size is planned for as if it had that size.

# A quick plan has this many cells of the queue. If its horizon is long, both of its axes have twice as many cells.
_QUICK_QUEUE_CELLS = 32
_LONG_HORIZON = 1000


def with_a_limited_battery(scenario: Scenario) -> Scenario:
    """Shrink a huge battery. A grid across all of it would be too coarse at low energies, where decisions matter."""
    model = scenario.model
    transmission = model.units.energy + model.circuit_energy
    large = max(_LARGE_IN_HARVESTS * model.mean_harvest, _LARGE_IN_TRANSMISSIONS * transmission)
    if model.battery <= _TOO_LARGE * large:
        return scenario
    return scenario.replace({"node.battery": float(np.ceil(large))})


def _as_stored(tables: Tables) -> Tables:
    """Round the entries to float32, so that the policy is the same once it has been stored or exported."""
    entries = tables.entries
    if tables.form == "values":  # Only the differences within a table count, and this keeps more of their digits.
        entries = entries - entries.min(axis=(2, 3), keepdims=True)
    return replace(tables, entries=entries.astype(np.float32).astype(np.float64))


def rough_cost(lone: Scenario) -> float:
    """Return a lone node's least cost on one coarse grid. Raise `UnsuitedError` where no grid will do."""
    lone = with_a_limited_battery(lone)
    solved = solve_if_whole(lone, AVERAGE, NEAR_EDGE)
    if solved is None:
        _, solved = fit_axis(lone, lambda axis: iterate(grid_on(lone, axis, refinement=1), AVERAGE))
    return solved.cost


def _quick_tables(lone: Scenario, horizon: int) -> Tables:
    """Solve one coarse grid. Its queues are not fitted to the node, so even an overloaded node gets a policy."""
    refinement = 1 if horizon >= _LONG_HORIZON else 0
    queues, beyond = fixed_queue_axis(lone.model, _QUICK_QUEUE_CELLS * 2**refinement)
    grid = Grid.of(lone, queues, energy_points(lone.model, refinement), 0, beyond)
    return tables_of(iterate(grid, 1 - 1 / horizon), "values")


def _tables_from_grids(lone: Scenario, form: Form | None) -> Tables:
    solved = solve_if_whole(lone, AVERAGE, NEAR_EDGE)
    if solved is None:
        solved = refine(lone, AVERAGE, policy_only=True)[-1]
    return tables_of(solved, form)


def _tables_from_chain(lone: Scenario, chain: Chain, effort: Effort) -> Tables:
    """Return the tables of a node that cannot see the harvest's state.

    It sees only a situation, which is a phase of the day and a bin of its observations. The values of a situation are
    the mean of the values of the harvest's states, weighted by how likely each state is in that situation.
    """
    values = solve_daily_cycle(lone.model, chain.phases, effort)
    entries = chain.by_situation(values.after)
    return tables_for(lone.model, "values", entries, values.queues, values.energies, values.channel, chain.situations)


@dataclass
class Planner:
    """Plans for the scenario of one lone node, at any price of access.

    It uses policy iteration if `by_grids` is set. Otherwise, or if the solver refuses to give a policy, it uses
    backward induction on the chain that `chain` returns.

    A `horizon` asks for a quick plan, on one coarse grid. Policy iteration then discounts the future, so that it looks
    about that many slots ahead.
    """

    node: Scenario
    by_grids: bool = True
    chain: Callable[[], Chain] | None = None
    horizon: int | None = None

    @property
    def _effort(self) -> Effort:
        return QUICK if self.horizon else THOROUGH

    def cost(self, price: float) -> float:
        """Return the node's least cost, roughly."""
        lone = lone_node(self.node, price)
        if self.by_grids or not self.chain:
            return rough_cost(lone)
        return solve_daily_cycle(with_a_limited_battery(lone).model, self.chain().phases).cost

    def tables(self, price: float = 0.0, form: Form | None = None) -> Tables:
        """Return the tables of its best policy. Quick ones, and those from a chain, always hold values."""
        lone = with_a_limited_battery(lone_node(self.node, price))
        if self.by_grids:
            try:
                tables = _quick_tables(lone, self.horizon) if self.horizon else _tables_from_grids(lone, form)
                return _as_stored(tables)
            except UnsuitedError:
                if not self.chain:
                    raise
        assert self.chain
        return _as_stored(_tables_from_chain(lone, self.chain(), self._effort))

    def own_tables(self) -> OwnTables:
        """Return the tables of the best policy under a user's own dynamics."""
        if (self.by_grids and not self.horizon) or not self.chain:
            return own_tables(own_solutions(self.node, AVERAGE, policy_only=True)[-1])
        return own_tables_from_chain(self.node.model, self.chain(), self._effort)


def plan(scenario: Scenario, planners: Sequence[Planner]) -> Policy:
    """Return the scenario's policy, from a planner for each of its groups.

    In a network this is the index policy. Each node has the values of its lone optimum at the best price of access,
    and the channels go to the nodes that gain most by sending.
    """
    if scenario.dynamics:
        return OwnTablePolicy(scenario, planners[0].own_tables())
    price = 0.0
    form: Form | None = None
    if scenario.network:
        typical_cost = planners[0].node.model.units.cost
        price = best_price(scenario, lambda price: [planner.cost(price) for planner in planners], typical_cost)
        form = "values"  # A node bids the value that it loses by staying silent, so it needs a table of values.
    policies = [
        TabulatedPolicy(member, planner.tables(price, form))
        for (_, member), planner in zip(scenario.groups, planners, strict=True)
    ]
    return joined(scenario, policies)
