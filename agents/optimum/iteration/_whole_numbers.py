"""The exact optimum of a node whose amounts are whole numbers, in some unit of energy and some unit of data.

Such a node reaches only multiples of those units. The grid is then those multiples, so nothing is interpolated, and
policy iteration solves the node itself. An unlimited queue or age is cut at a top that is raised until the node
almost never comes near it.

A radio without levels can spend any energy, and so can leave the multiples. It is given a level at every multiple,
and then at every half, quarter and so on, until a finer choice gains nothing.
"""

import math

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import POINT

from ...policies import UnsuitedError
from ..grids._axes import amounts_of_energy, common_unit, corner_energies, gain_cells, lattice, levels_every
from ..grids._chain import weather_of
from ..grids._grid import Grid
from ..grids._queue_axis import NEAR_EDGE, full_queue, grain_of
from ._policy_iteration import Solved, iterate
from ._refinement import load_limit, overloaded, relative_error

EXACT_EDGE = 1e-7  # the share of the mean queue that may come from the top third of an exact solution's grid
_FAR_FROM_EXACT = 1e-2  # with this share near the edge, doubling the top would not be enough
_FIRST_TOP = 32  # in units of data
_DOUBTFUL_TOP = 512  # a node that seems overloaded gets this far to show that it is stable after all
_MOST_TRIES = 100  # that a transmission is taken to need, when the price of getting data through is overestimated

_MOST_STATES = 300_000
_MOST_TRANSITIONS = 3e7
_LONGEST_SIDE = 5000
_MOST_FACTOR_ENTRIES = 6e7  # of a policy's factorised matrix; this many take up to half a minute and 2 GB

_MOST_HALVINGS = 4
_MOST_LEVELS = 256  # that a scenario may list
_SAME_COST = 1e-8  # the relative difference below which a finer choice of energies has gained nothing
_USEFUL_ERROR = 0.01  # relative; with more, the solver's other grids are likely to do better


class TooLargeError(UnsuitedError):
    """The node has too many states to be solved exactly."""


def has_few_choices(model: Model) -> bool:
    """Whether the energies that are worth spending can be listed.

    Between two steps of the rate, more energy sends nothing more. But a node that senses may want to waste some, in
    order to starve its sensor.
    """
    if model.quantised or model.has_levels:
        return True
    return (model.steps or model.ages) and not model.mean_sensing


def _is_whole(model: Model) -> bool:
    """Whether the node reaches only multiples of a unit of energy and of a unit of data, whatever it does."""
    if model.quantised:
        return True
    if not has_few_choices(model) or lattice(model, _LONGEST_SIDE) is None:
        return False
    if model.channel.continuous:  # all the gains between two thresholds send the same, if the rate has thresholds
        return bool(model.steps or model.ages) and bool(model.saturated or grain_of(model))
    return bool(model.saturated or grain_of(model))


def _size_of(model: Model, rows: float, columns: float) -> tuple[float, float]:
    """The numbers of states and of transitions, for so many queues and energies."""
    states = rows * columns * len(gain_cells(model, 0)[0]) * len(weather_of(model)[0])
    return states, states * min(len(model.data.means), rows) * min(len(model.harvest.means), columns)


def _count_of_energies(model: Model) -> float:
    if model.quantised:  # its battery may be too large to list
        return model.battery + 1
    energies = lattice(model, _LONGEST_SIDE)
    return math.inf if energies is None else len(energies)


def _fits(model: Model, rows: float) -> bool:
    columns = _count_of_energies(model)
    states, transitions = _size_of(model, rows, columns)
    return states <= _MOST_STATES and transitions <= _MOST_TRANSITIONS and max(rows, columns) <= _LONGEST_SIDE


def _is_quick(model: Model, rows: float) -> bool:
    """Whether the grid fits, and its matrix is also a narrow enough band to factorise in reasonable time."""
    remembered_gains = 1 if model.channel.transitions is None else len(model.channel.means)
    points_a_queue = _count_of_energies(model) * len(weather_of(model)[0]) * remembered_gains
    queues_in_reach = 2.0
    if model.objective == "queue":
        most_sent = float(model.rate(model.channel.atoms()[0].max() * model.max_spend))
        queues_in_reach = min((model.data.means.max() + most_sent) / grain_of(model), rows)
    return _fits(model, rows) and rows * points_a_queue**2 * queues_in_reach <= _MOST_FACTOR_ENTRIES


def _is_allowed(model: Model, rows: float) -> bool:
    """A quantised node has no other method, so it may take longer."""
    return _fits(model, rows) if model.quantised else _is_quick(model, rows)


def whole_grid(scenario: Scenario, top: float, beyond: float = 0.0) -> Grid:
    """Every state of a whole-number node, up to a queue or an age of `top`."""
    model = scenario.model
    if model.quantised and model.channel.continuous:
        raise UnsuitedError("channel.distribution: a quantised node is solved exactly, which needs listed gains")
    rows = 2 if model.saturated else round(top / grain_of(model)) + 1
    if not _is_allowed(model, rows):
        states, transitions = _size_of(model, rows, _count_of_energies(model))
        raise TooLargeError(
            f"too large to solve exactly: {states:,.0f} states with {transitions:,.0f} transitions. "
            "Lower node.battery or node.data_buffer, or leave out node.quantised"
        )
    queues = full_queue(model).points(0) if model.saturated else np.linspace(0, top, rows)
    energies = lattice(model, _LONGEST_SIDE)
    assert energies is not None
    return Grid.of(scenario, queues, energies, 0, beyond, exact=True)


def _most_rows(model: Model, wanted: int) -> int:
    """The most queues above 0, up to `wanted`, that a grid can have."""
    while wanted > _FIRST_TOP and not _is_allowed(model, wanted + 1):
        wanted = int(0.95 * wanted)
    return wanted


def _largest_batch(model: Model) -> float:
    """The most data that one slot brings often enough to matter. Its share of the mean queue grows as its square."""
    amounts, chances = model.data.atoms()
    shares = chances * amounts**2
    return float(amounts[shares >= EXACT_EDGE * shares.sum()].max())


def _solve_whole(scenario: Scenario, discount: float, edge: float) -> Solved:
    """Policy iteration on the states of a whole-number node, with at most the share `edge` near the grid's top.

    If the limits of size are reached first, a share of up to `NEAR_EDGE` is accepted, and becomes the solution's error.
    """
    model = scenario.model
    grain = grain_of(model)
    if model.saturated or _is_allowed(model, model.data_buffer / grain + 1):
        return iterate(whole_grid(scenario, model.data_buffer), discount)
    whole_grid(scenario, grain)  # this refuses a huge battery before any work is done

    slack = 1.0  # the rate at which a long queue drains; one more slot of age costs about as much as the top
    refusal: UnsuitedError = TooLargeError(
        f"too large to solve exactly: the {model.objective} outgrows the largest grid. "
        "Lower node.battery, or leave out node.quantised"
    )
    highest = _LONGEST_SIDE - 1
    if not model.ages:
        limit, reason = load_limit(scenario)
        slack = max(limit - model.load, 1e-2 * model.load)
        if model.load >= limit * (1 - 1e-6) and model.data_buffer == math.inf:
            # Outages drop data, and a node with nothing random can keep up at its very limit. Any other is unstable.
            refusal = overloaded(scenario, limit, reason)
            highest = _DOUBTFUL_TOP
            if not (model.mean_sensing or model.load <= limit * (1 + 1e-6)):
                raise refusal

    highest = _most_rows(model, highest)
    rows = _FIRST_TOP + 2 * round(_largest_batch(model) / grain)
    # Letting data pass the top must cost more than sending it, or the node would give up there.
    dearest_transmission = model.energy_price * (model.max_spend + model.circuit_energy) + model.transmission_price
    price_of_a_bit = 0.0 if model.ages else _MOST_TRIES * dearest_transmission / grain
    solved = None
    while True:
        rows = min(rows, highest)
        top = min(rows * grain, model.data_buffer)
        beyond = min(top / slack + price_of_a_bit, 1 / (1 - discount))
        solved = iterate(whole_grid(scenario, top, beyond), discount, solved)
        can_do_better = rows < highest and (not model.quantised or _is_quick(model, 2 * rows))
        if solved.near_edge < (edge if can_do_better else NEAR_EDGE):
            return solved
        if rows == highest:
            raise refusal
        rows *= 4 if solved.near_edge > _FAR_FROM_EXACT else 2


def solve_if_whole(scenario: Scenario, discount: float, edge: float = EXACT_EDGE) -> Solved | None:
    """None if the node's amounts are not whole, or if it is too large and the solver's other grids can stand in."""
    if not _is_whole(scenario.model):
        return None
    try:
        return _solve_whole(scenario, discount, edge)
    except TooLargeError:
        if scenario.model.quantised:
            raise
        return None


def _unit_of_choice(model: Model) -> float:
    """For a radio without levels, an energy of which all that matter are multiples. It is 0 if there is none."""
    if model.leakage or any(law.kind != POINT for law in (model.data, model.harvest, model.sensing)):
        return 0.0
    corners = corner_energies(model, model.data.means)
    if corners is None:
        return 0.0
    return common_unit(np.append(corners, amounts_of_energy(model)), model.battery / _LONGEST_SIDE)


def _solve_with_levels_every(scenario: Scenario, spacing: float, discount: float) -> Solved | None:
    model = scenario.model
    levels = levels_every(model, spacing)
    if len(levels) > _MOST_LEVELS:
        return None
    same_cost = {"node.loss_penalty": model.loss_penalty} if model.lossy else {}
    return solve_if_whole(scenario.replace({"radio.levels": levels.tolist()} | same_cost), discount)


def solve_with_ever_finer_levels(scenario: Scenario, discount: float) -> tuple[Solved | None, float]:
    """The solution on the finest levels that are needed, and what their last halving gained: 0 if it is exact.

    What a coarse choice of energies loses falls at least in proportion to their spacing. So all further halvings
    together gain about as much as the last one did, or less. There is no solution if that is too much to be of use.
    """
    model = scenario.model
    unit = _unit_of_choice(model)
    solved = _solve_with_levels_every(scenario, unit, discount) if unit else None
    if solved is None:
        return None, 0.0
    last_gain = math.inf
    for halvings in range(1, _MOST_HALVINGS + 1):
        finer = _solve_with_levels_every(scenario, unit / 2**halvings, discount)
        if finer is None:
            break
        last_gain = solved.cost - finer.cost
        if relative_error(model, finer.cost, last_gain) <= _SAME_COST + solved.near_edge + finer.near_edge:
            return finer, 0.0
        solved = finer
    if relative_error(model, solved.cost, last_gain) > _USEFUL_ERROR:
        return None, 0.0
    return solved, last_gain
