"""The exact long-run figures of any stationary policy on a quantised node."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu, spsolve

from eh_gym import InputError, Scenario
from eh_gym.physics import Array, spend
from eh_gym.simulator import as_actions

from ..policies import Predictor, UnsuitedError
from ._grid import Grid
from ._refinement import whole_grid

_MOST_GAINS = 32


class ExactMeans(NamedTuple):
    mean_queue: float  # NaN where there is no queue
    mean_cost: float


def check_markov(scenario: Scenario, names: tuple[str, ...] = ("data", "harvest", "sensing")) -> None:
    """Refuse a scenario whose future depends on more than the observation."""
    for name in names:
        if scenario.model.timeline and name in scenario.model.timeline.factors:
            raise UnsuitedError(f"{name}: no optimum is known on a trace; `evaluate` gives the clairvoyant bound")
        if not getattr(scenario.model, name).independent:
            raise UnsuitedError(f"{name}: the solver needs independent draws, and these are correlated")
    if scenario.channel.hidden and scenario.channel.transitions:
        raise UnsuitedError("channel: the solver covers a hidden channel or a Markov one, but not both at once")
    if len(scenario.channel.gains) > _MOST_GAINS:
        raise UnsuitedError(f"channel.gains: too large for the solver, which takes up to {_MOST_GAINS}")
    if scenario.channel.transitions and len(set(scenario.channel.gains)) < len(scenario.channel.gains):
        raise UnsuitedError("channel.gains: two Markov states share a gain, so the node cannot tell them apart")


def _long_run_distribution(chain: Any, start: Array) -> Array:
    """The long-run distribution from `start`, of a chain that may have several closed classes."""
    chain.eliminate_zeros()
    reached = np.unique(np.concatenate([breadth_first_order(chain, i, True, False) for i in np.flatnonzero(start)]))
    inner, mass = chain[reached][:, reached], start[reached]
    _, labels = connected_components(inner, connection="strong")
    sources, targets = inner.nonzero()
    passing = np.isin(labels, labels[sources[labels[sources] != labels[targets]]])
    if passing.any():
        stays = sparse.eye_array(passing.sum()) - inner[passing][:, passing]
        mass = mass + np.atleast_1d(spsolve(stays.T.tocsc(), mass[passing])) @ inner[passing]
    limit = np.zeros(len(start))
    for label in np.unique(labels[~passing]):
        members = labels == label
        count = members.sum()
        system = sparse.hstack([(sparse.eye_array(count) - inner[members][:, members])[:, :-1], np.ones((count, 1))])
        shares = splu(system.tocsc(), "MMD_AT_PLUS_A", 0.01).solve(np.eye(1, count, count - 1)[0], "T")
        limit[reached[members]] = mass[members].sum() * shares
    return limit


def long_run(grid: Grid, spending: Array) -> ExactMeans:
    start = np.zeros(grid.value_shape)
    start[:, grid.first_row, 0] = grid.start if len(grid.mixing) > 1 else 1
    limit = _long_run_distribution(grid.expectation @ grid.decision(spending), start.ravel())
    queue = grid.expect(np.broadcast_to(grid.queues[:, None], grid.state_shape)) @ limit
    return ExactMeans(float(queue) if grid.scenario.data else math.nan, float((grid.slot_costs @ limit).sum()))


def exact_means(scenario: Scenario, policy: Predictor) -> ExactMeans:
    model = scenario.model
    if not (model.quantised and scenario.node.battery and (scenario.node.data_buffer or model.saturated)):
        raise UnsuitedError(
            "node: exact evaluation needs quantised, battery, and data_buffer or throughput as the objective"
        )
    check_markov(scenario)
    grid = whole_grid(scenario, model.data_buffer)
    gain, queue, energy = np.meshgrid(grid.beliefs @ grid.gains, grid.queues, grid.energies, indexing="ij")
    observations = (
        np.stack([np.ones_like(queue) if model.saturated else queue, energy, gain], axis=-1)
        .reshape(-1, 3)
        .astype(np.float32)
    )
    actions, state = policy.predict(observations, None, None, True)
    requests = as_actions(actions, len(observations)).astype(np.float64)
    if state is not None or np.isnan(requests).any():
        raise InputError("policy: exact evaluation needs one that keeps no state and whose action is never NaN")
    spending = [spend(model, stored, request) for stored, request in zip(energy.flat, requests, strict=True)]
    return long_run(grid, np.reshape(spending, grid.state_shape))
