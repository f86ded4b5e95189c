"""The minimum in the Bellman equation (eq. 10): the best energy in one state, given the value of what follows.

The solver calls this for every point of its grid, and a `TabulatedPolicy` calls it in every slot. With a queue q and
a stored energy E, the value of transmitting with the energy T is

    Q(T) = Σ_h P(h) W(the queue that is left at the gain h, E − the energy that T draws).

W is a table of values after the decision, which is interpolated bilinearly. Values are costs, so lower is better.

If only a few energies are worth spending, each is tried. Otherwise a coarse scan brackets the minimum of Q, and a
golden-section search narrows that bracket a fixed number of times. Numba compiles all of these functions.
"""

import math
from typing import NamedTuple

from eh_gym.physics import (
    LEEWAY,
    Array,
    Physics,
    deliverable,
    emptying_energy,
    energy_drawn,
    energy_to_send,
    has_thresholds,
    jitable,
    left_after,
    slot_cost,
    spend,
    threshold_bits,
    threshold_count,
    useful_energy,
)

# The scan has this many intervals, or twice as many where Q may have several local minima.
SCAN = 8
# Each step of a golden-section search shrinks the bracket by this factor.
GOLDEN = (math.sqrt(5) - 1) / 2
# With a hidden channel, each step of a staircase rate is reached by another energy at each gain. Up to this many such
# thresholds are tried one by one.
FEW_THRESHOLDS = 600


class Decision(NamedTuple):
    """One state in which a node chooses its energy, and the table by which it judges that choice."""

    values: Array  # This is W, with the shape (queues, energies).
    queues: Array  # This and `energies` are the table's axes, in rising order.
    energies: Array
    gains: Array  # The slot has one of these gains. There are several only if the channel is hidden.
    chances: Array  # These are the probabilities of `gains`.
    queue: float
    row: tuple[int, float]  # This is `locate(queues, queue)`.
    energy: float  # This much is stored.


@jitable
def locate(grid: Array, x: float) -> tuple[int, float]:
    """Return the index of the cell of a rising grid that holds x, and the fraction of that cell that lies below x.

    A point beyond the grid's end is placed at its end.
    """
    low = 0
    cells = len(grid) - 1
    while cells > 1:
        half = cells // 2
        # An `if` here would be plainer, but it makes the whole search 5% to 8% slower.
        is_in_upper_half = grid[low + half] <= x
        low += half * is_in_upper_half
        cells -= half
    fraction = (x - grid[low]) / (grid[low + 1] - grid[low])
    return low, min(fraction, 1.0)


@jitable
def interpolate(table: Array, row: tuple[int, float], column: tuple[int, float]) -> float:
    """Interpolate a table bilinearly. `row` and `column` are results of `locate`."""
    i, row_fraction = row
    j, column_fraction = column
    below = table[i, j] + column_fraction * (table[i, j + 1] - table[i, j])
    above = table[i + 1, j] + column_fraction * (table[i + 1, j + 1] - table[i + 1, j])
    return float(below + row_fraction * (above - below))


@jitable
def value_after(node: Physics, at: Decision, spent: float) -> float:
    """Return Q(spent), allowing for failed transmissions, and including the price of transmitting."""
    kept = max(at.energy - energy_drawn(node, at.energy, spent), 0.0)
    column = locate(at.energies, kept)
    value = 0.0
    for index in range(len(at.gains)):
        sent = deliverable(node, at.queue, at.gains[index] * spent)
        left = left_after(node, at.queue, sent)
        row = locate(at.queues, left) if left else (0, 0.0)  # An empty queue needs no search.
        value += at.chances[index] * interpolate(at.values, row, column)
    if node.error_rate:
        value_if_failed = interpolate(at.values, at.row, column)
        value += node.error_rate * (value_if_failed - value)
    if node.transmission_price and spent > 0.0:
        value += _cost_of_transmitting(node)
    return value


@jitable
def _cost_of_transmitting(node: Physics) -> float:
    """Return what using the radio adds to a slot's cost, apart from the energy.

    The last argument of `slot_cost` is `transmitted`.
    """
    with_radio = slot_cost(node, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
    without_radio = slot_cost(node, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return float(with_radio - without_radio)


@jitable
def best_spending(node: Physics, at: Decision, unit: float, narrowings: int, may_waste: bool) -> tuple[float, float]:
    """Return the transmit energy that minimises Q, and that minimum.

    `unit` is a typical energy, which sets the spacing of the scan. `narrowings` is the number of steps of a
    golden-section search. With `may_waste`, the node may spend more than it takes to empty the queue. That can pay if
    losing data is cheap, because a sensor with no energy lets no data in.
    """
    if node.has_levels:
        return _best_level(node, at, may_waste)
    if may_waste:
        most = max(min(at.energy - node.circuit_energy, node.peak_energy), 0.0)
    else:
        most = useful_energy(node, at.queue, at.energy, at.gains[0])  # A hidden channel's gain is ignored.
    too_many_thresholds = node.hidden and len(at.gains) * threshold_count(node) > FEW_THRESHOLDS
    if has_thresholds(node) and not node.quantised and not too_many_thresholds:
        return _best_threshold(node, at, most)
    return _best_amount(node, at, most, unit, narrowings)


@jitable
def _best_level(node: Physics, at: Decision, may_waste: bool) -> tuple[float, float]:
    """Try silence, and each of the radio's levels that the node can afford and has a use for."""
    wanted = math.inf if may_waste or node.hidden else emptying_energy(node, at.queue, at.gains[0])
    highest = spend(node, at.energy, wanted)
    best, least = 0.0, value_after(node, at, 0.0)
    for level in node.levels:
        if level > highest:
            break
        value = value_after(node, at, level)
        if value < least:
            best, least = level, value
    return best, least


@jitable
def _best_threshold(node: Physics, at: Decision, most: float) -> tuple[float, float]:
    """Try silence, and each energy up to `most` that just reaches a threshold at one of the possible gains."""
    best, least = 0.0, value_after(node, at, 0.0)
    for gain in at.gains:
        for index in range(threshold_count(node)):
            needed = energy_to_send(node, threshold_bits(node, index), gain)
            if 0 < needed <= most * LEEWAY:
                spent = min(needed, most)
                value = value_after(node, at, spent)
                if value < least:
                    best, least = spent, value
    return best, least


@jitable
def _best_amount(node: Physics, at: Decision, most: float, unit: float, narrowings: int) -> tuple[float, float]:
    """Search all energies from 0 to `most`: scan them, and then refine the result."""
    points = _scan_points(node, most, unit)
    best, least, centre = _scan(node, at, points)
    if node.quantised or points.span <= 0:  # The scan has tried every energy that there is.
        return best, least

    low = _energy_at(points, max(centre - 1, 0))
    high = min(_energy_at(points, min(centre + 1, points.last)), most)
    spent, value = _golden_section_search(node, at, low, high, narrowings)
    if value < least:
        best, least = spent, value

    if node.tabled and not node.hidden:
        spent, value = _search_table_pieces(node, at, most, narrowings)
        if value < least:
            best, least = spent, value
    return best, least


class _ScanPoints(NamedTuple):
    """Energies from 0 to `most`, which are evenly spaced in log(1 + energy / unit)."""

    most: float
    unit: float
    span: float  # This is log(1 + most / unit).
    last: int  # The points are numbered from 0 to this.


@jitable
def _scan_points(node: Physics, most: float, unit: float) -> _ScanPoints:
    """Choose the points of the scan. A quantised node has one for each whole energy, and needs no `span`."""
    if node.quantised:
        return _ScanPoints(most, unit, 0.0, int(most))
    may_have_several_minima = _has_fixed_cost(node) or node.tabled or has_thresholds(node)
    last = 2 * SCAN if may_have_several_minima else SCAN
    return _ScanPoints(most, unit, math.log1p(most / unit), last)


@jitable
def _energy_at(points: _ScanPoints, index: int) -> float:
    return points.unit * math.expm1(points.span * index / points.last)


@jitable
def _has_fixed_cost(node: Physics) -> bool:
    """Whether the smallest transmission already costs something."""
    return node.circuit_energy > 0 or node.transmission_price > 0


@jitable
def _scan(node: Physics, at: Decision, points: _ScanPoints) -> tuple[float, float, int]:
    """Try each point. Return the best energy, its value, and the index of the point around which to search further.

    With a fixed cost, silence is an isolated local minimum, so the search goes on around the best point that sends.
    """
    first_centre = 1 if _has_fixed_cost(node) else 0
    best, least = 0.0, math.inf
    centre, value_at_centre = 0, math.inf
    for index in range(points.last + 1):
        if index == points.last:
            spent = points.most
        elif node.quantised:
            spent = float(index)
        else:
            spent = _energy_at(points, index)
        value = value_after(node, at, spent)
        if value <= least:
            best, least = spent, value
        if value <= value_at_centre and index >= first_centre:
            centre, value_at_centre = index, value
    return best, least, centre


@jitable
def _golden_section_search(
    node: Physics, at: Decision, low: float, high: float, narrowings: int
) -> tuple[float, float]:
    """Return the best energy found between `low` and `high`, and its value. Q should have one minimum there.

    The bracket's ends are called `near` and `far`, by their distance from the best point so far. Either may be the
    larger. Each step tries the mirror image of that point, and cuts the bracket off at the worse of the two.
    """
    far, near = low, high
    best = far + GOLDEN * (near - far)
    least = value_after(node, at, best)
    for _ in range(narrowings):
        trial = near + GOLDEN * (far - near)
        value = value_after(node, at, trial)
        if value < least:
            near = best
            best, least = trial, value
        else:
            far, near = near, trial
    return best, least


@jitable
def _search_table_pieces(node: Physics, at: Decision, most: float, narrowings: int) -> tuple[float, float]:
    """Search each straight piece of a tabled rate, up to `most`. The value is infinite if there is no such piece.

    Such a rate need not be concave, so Q may have a local minimum on each piece, or at its end.
    """
    gain = at.gains[0]
    best, least = 0.0, math.inf
    for piece in range(1, len(node.table_received)):
        low = node.table_received[piece - 1] / gain
        high = min(node.table_received[piece] / gain, most)
        if low >= high:
            break
        value = value_after(node, at, high)
        if value < least:
            best, least = high, value
        spent, value = _golden_section_search(node, at, low, high, narrowings)
        if value < least:
            best, least = spent, value
    return best, least
