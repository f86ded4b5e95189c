"""The exact long-run figures of any stationary policy on a quantised node."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu, spsolve

from eh_gym import InputError, Scenario
from eh_gym.physics import TRACE, Array, spend
from eh_gym.simulator import as_actions

from ..policies import Predictor, UnsuitedError
from .grids._chain import weather_of
from .grids._grid import Grid
from .iteration._whole_numbers import whole_grid

_MOST_GAINS, _MOST_WEATHERS = 32, 16


class ExactMeans(NamedTuple):
    mean_queue: float  # NaN where there is no queue
    mean_cost: float


def check_markov(scenario: Scenario, known_traces: bool = False) -> None:
    """Refuse a scenario whose future depends on more than the node's state, the weather's and the channel's."""
    if (model := scenario.model).networked:
        raise UnsuitedError("network: has too many states to solve, so there is only a bound (see `solve`)")
    for name in ("data", "harvest", "sensing") if scenario.node.battery else ("data",):
        law = getattr(model, name)
        if law.kind == TRACE and not known_traces:
            raise UnsuitedError(f"{name}: no optimum is known on a trace")
        chained = name == "harvest" and law.transitions is not None and not model.timeline
        if not (law.independent or chained or law.kind == TRACE):
            but = ", or a 'markov' harvest and no trace" * (name == "harvest")
            raise UnsuitedError(f"{name}: the solver needs independent draws{but}, and these are correlated")
    if scenario.node.battery and model.forecast_slots and model.harvest.kind != TRACE:
        raise UnsuitedError("observe.forecast_slots: no optimum is known for a node that sees a random harvest coming")
    if scenario.node.battery and len(weather_of(model)[0]) > _MOST_WEATHERS:
        raise UnsuitedError(f"harvest.means: too large for the solver, which takes up to {_MOST_WEATHERS} states")
    if scenario.channel.hidden and scenario.channel.transitions:
        raise UnsuitedError("channel: the solver covers a hidden channel or a Markov one, but not both at once")
    if len(scenario.channel.gains) > _MOST_GAINS:
        raise UnsuitedError(f"channel.gains: too large for the solver, which takes up to {_MOST_GAINS}")
    if scenario.channel.transitions and len(set(scenario.channel.gains)) < len(scenario.channel.gains):
        raise UnsuitedError("channel.gains: two Markov states share a gain, so the node cannot tell them apart")


def _long_run_distribution(chain: Any, start: Array) -> Array:
    """The long-run distribution from `start`, of a chain that may have several closed classes. It should be a band."""
    chain.eliminate_zeros()
    reached = np.unique(np.concatenate([breadth_first_order(chain, i, True, False) for i in np.flatnonzero(start)]))
    inner, mass = chain[reached][:, reached], start[reached]
    _, labels = connected_components(inner, connection="strong")
    sources, targets = inner.nonzero()
    passing = np.isin(labels, labels[sources[labels[sources] != labels[targets]]])
    if passing.any():
        stays = sparse.eye_array(passing.sum()) - inner[passing][:, passing]
        mass = mass + np.atleast_1d(spsolve(stays.T.tocsc(), mass[passing], "NATURAL")) @ inner[passing]
    limit = np.zeros(len(start))
    for label in np.unique(labels[~passing]):
        members = labels == label
        count = members.sum()
        system = sparse.hstack([(sparse.eye_array(count) - inner[members][:, members])[:, :-1], np.ones((count, 1))])
        shares = splu(system.tocsc(), "NATURAL", 0.01).solve(np.eye(1, count, count - 1)[0], "T")
        limit[reached[members]] = mass[members].sum() * shares
    return limit


def long_run(grid: Grid, spending: Array) -> ExactMeans:
    start = np.zeros(grid.value_shape)
    start[:, grid.first_row, 0] = grid.start_after
    order = grid.longest_queue_first(np.arange(start.size))
    chain = (grid.expectation @ grid.decision(spending))[order][:, order]
    limit = np.empty(start.size)
    limit[order] = _long_run_distribution(chain, start.ravel()[order])
    queue = grid.expect(np.broadcast_to(grid.queues[:, None], grid.state_shape)) @ limit
    cost = (grid.slot_costs.sum(axis=0) + grid.expect(grid.prices(spending))) @ limit
    return ExactMeans(float(queue) if grid.scenario.data else math.nan, float(cost))


def exact_means(scenario: Scenario, policy: Predictor) -> ExactMeans:
    model = scenario.model
    if not (model.quantised and scenario.node.battery and (scenario.node.data_buffer or model.saturated)):
        raise UnsuitedError(
            "node: exact evaluation needs quantised, battery, and data_buffer or throughput as the objective"
        )
    check_markov(scenario)
    if set(model.harvest_columns) - {"harvest_state"}:
        raise UnsuitedError("observe: of its columns, exact evaluation takes only harvest_state")
    grid = whole_grid(scenario, model.data_buffer)
    axes = np.arange(len(grid.weather)), grid.beliefs @ grid.gains, grid.queues, grid.energies
    weather, gain, queue, energy = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
    columns = [np.ones_like(queue) if model.saturated else queue, energy, gain, *[weather] * len(model.harvest_columns)]
    observations = np.column_stack(columns).astype(np.float32)
    actions, state = policy.predict(observations, None, None, True)
    requests = as_actions(actions, len(observations)).astype(np.float64)
    if state is not None or np.isnan(requests).any():
        raise InputError("policy: exact evaluation needs one that keeps no state and whose action is never NaN")
    spending = [spend(model, stored, request) for stored, request in zip(energy.tolist(), requests, strict=True)]
    return long_run(grid, np.reshape(spending, grid.state_shape))
