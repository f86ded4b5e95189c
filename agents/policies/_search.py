"""Eq. 10's minimum: the best energy to spend in one state, given the values after the decision."""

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
    spend,
    threshold_bits,
    threshold_count,
    useful_energy,
)

SCAN = 8  # points of the first search, or twice as many where the value may have several dips
GOLDEN = (math.sqrt(5) - 1) / 2
FEW_THRESHOLDS = 600  # a hidden channel's gains times the steps; more are too many to try one by one


class Decision(NamedTuple):
    values: Array  # W, by queue and energy
    queues: Array
    energies: Array
    gains: Array  # that the slot may have, as far as the node knows
    chances: Array
    queue: float
    row: tuple[int, float]  # where that is among `queues`
    energy: float


@jitable
def locate(grid: Array, x: float) -> tuple[int, float]:
    """The cell that holds x, and how far through it x lies."""
    low, count = 0, len(grid) - 1
    while count > 1:
        half = count // 2
        low += half * (grid[low + half] <= x)
        count -= half
    return low, min((x - grid[low]) / (grid[low + 1] - grid[low]), 1.0)


@jitable
def blend(table: Array, row: tuple[int, float], column: tuple[int, float]) -> float:
    """The table between its points, at two places that `locate` found."""
    (i, u), (j, v) = row, column
    below = table[i, j] + v * (table[i, j + 1] - table[i, j])
    above = table[i + 1, j] + v * (table[i + 1, j + 1] - table[i + 1, j])
    return float(below + u * (above - below))


@jitable
def value_after(node: Physics, at: Decision, spent: float) -> float:
    column, total = locate(at.energies, max(at.energy - energy_drawn(node, at.energy, spent), 0.0)), 0.0
    for h in range(len(at.gains)):
        left = left_after(node, at.queue, deliverable(node, at.queue, at.gains[h] * spent))
        total += at.chances[h] * blend(at.values, locate(at.queues, left) if left else (0, 0.0), column)
    if node.error_rate:
        total += node.error_rate * (blend(at.values, at.row, column) - total)
    return total + node.transmission_price * (spent > 0.0) if node.transmission_price else total


@jitable
def best_spending(node: Physics, at: Decision, unit: float, narrowings: int, may_waste: bool) -> tuple[float, float]:
    """The energy, and its value. Where the radio or the rate leaves few energies worth spending, all are tried."""
    most = useful_energy(node, at.queue, at.energy, at.gains[0])
    if may_waste:
        most = max(min(at.energy - node.circuit_energy, node.peak_energy), 0.0)
    if node.has_levels:
        return _best_level(node, at, may_waste)
    few = len(at.gains) * threshold_count(node) <= FEW_THRESHOLDS
    if has_thresholds(node) and not node.quantised and (few or not node.hidden):
        return _best_threshold(node, at, most)
    return _best_amount(node, at, most, unit, narrowings)


@jitable
def _best_level(node: Physics, at: Decision, may_waste: bool) -> tuple[float, float]:
    highest = math.inf if may_waste or node.hidden else emptying_energy(node, at.queue, at.gains[0])
    choice, least, highest = 0.0, value_after(node, at, 0.0), spend(node, at.energy, highest)
    for level in node.levels:
        if level > highest:
            break
        value = value_after(node, at, level)
        if value < least:
            choice, least = level, value
    return choice, least


@jitable
def _best_threshold(node: Physics, at: Decision, most: float) -> tuple[float, float]:
    """Anything but just enough for a step, or for an update, at some gain is waste."""
    choice, least = 0.0, value_after(node, at, 0.0)
    for gain in at.gains:
        for k in range(threshold_count(node)):
            needed = energy_to_send(node, threshold_bits(node, k), gain)
            value = value_after(node, at, min(needed, most)) if 0 < needed <= most * LEEWAY else math.inf
            if value < least:
                choice, least = min(needed, most), value
    return choice, least


@jitable
def _best_amount(node: Physics, at: Decision, most: float, unit: float, narrowings: int) -> tuple[float, float]:
    """Whole energies are all tried. Otherwise a scan on a log scale is narrowed by golden sections.

    A table's rate need not be concave, so each of its pieces is narrowed too.
    """
    charged = node.circuit_energy > 0 or node.transmission_price > 0
    scan = 2 * SCAN if charged or node.tabled or has_thresholds(node) else SCAN
    count, span = (int(most), 0.0) if node.quantised else (scan, math.log1p(most / unit))
    choice, least, place, at_place = 0.0, math.inf, 0, math.inf
    for n in range(count + 1):
        spent = float(n) if node.quantised else unit * math.expm1(span * n / count)
        spent = most if n == count else spent
        value = value_after(node, at, spent)
        if value <= least:
            choice, least = spent, value
        if value <= at_place and (n > 0 or not charged):  # past a cost for sending at all, silence is a dip apart
            place, at_place = n, value
    if span <= 0:
        return choice, least
    for piece in range(len(node.table_bits) if node.tabled and not node.hidden else 1):
        if piece == 0:
            low = unit * math.expm1(span * max(place - 1, 0) / count)
            high = min(unit * math.expm1(span * min(place + 1, count) / count), most)
        else:
            low, high = (
                node.table_received[piece - 1] / at.gains[0],
                min(node.table_received[piece] / at.gains[0], most),
            )
            if low >= high:
                break
            value = value_after(node, at, high)
            if value < least:
                choice, least = high, value
        inner = low + GOLDEN * (high - low)
        at_inner = value_after(node, at, inner)
        for _ in range(narrowings):  # `inner` is nearer `high`; the ends swap as needed
            spent = high + GOLDEN * (low - high)
            value = value_after(node, at, spent)
            if value < at_inner:
                low, high, inner, at_inner = low, inner, spent, value
            else:
                low, high = high, spent
        if at_inner < least:
            choice, least = inner, at_inner
    return choice, least
