"""The solver's compiled loops. They take the physics from the simulator's own functions."""

import math

from eh_gym.physics import Array, Physics, admit, compiled, jitable, physics_at, rate, recharge, useful_energy

_SCAN, _NARROWINGS = 8, 22  # points of the first search for an action, and steps of the second
_GOLDEN = (math.sqrt(5) - 1) / 2


@jitable
def _locate(grid: Array, x: float) -> tuple[int, float]:
    """The cell that holds x, and how far through it x lies."""
    low, count = 0, len(grid) - 1
    while count > 1:
        half = count // 2
        low += half * (grid[low + half] <= x)
        count -= half
    return low, min((x - grid[low]) / (grid[low + 1] - grid[low]), 1.0)


@jitable
def _interpolate(table: Array, k: int, queues: Array, energies: Array, queue: float, energy: float) -> float:
    i, u = _locate(queues, queue)
    j, v = _locate(energies, energy)
    below = table[k, i, j] + v * (table[k, i, j + 1] - table[k, i, j])
    above = table[k, i + 1, j] + v * (table[k, i + 1, j + 1] - table[k, i + 1, j])
    return float(below + u * (above - below))


@compiled
def queue_step(constants: Array, queues: Array, data: Array, chances: Array, matrix: Array, losses: Array) -> None:
    """Eq. 1 from each grid point. `losses` gets the bits lost, then the bits that pass the grid's top."""
    node = physics_at(constants, 0)
    for i in range(len(queues)):
        for k in range(len(data)):
            queue, lost = admit(node, queues[i], data[k], True)
            cell, part = _locate(queues, queue)
            matrix[i, cell] += chances[k] * (1 - part)
            matrix[i, cell + 1] += chances[k] * part
            losses[0, i] += chances[k] * lost
            losses[1, i] += chances[k] * max(queue - queues[-1], 0.0)


@compiled
def energy_step(constants: Array, energies: Array, harvests: Array, sensings: Array, matrices: Array) -> None:
    """Eq. 2 from each grid point, into one matrix for outages and one for sensed slots.

    `harvests` and `sensings` each hold a row of values and a row of probabilities.
    """
    node = physics_at(constants, 0)
    for j in range(len(energies)):
        for y in range(harvests.shape[1]):
            for z in range(sensings.shape[1]):
                energy, sensed = recharge(node, energies[j], harvests[0, y], sensings[0, z])
                cell, part = _locate(energies, energy)
                matrices[int(sensed), j, cell] += harvests[1, y] * sensings[1, z] * (1 - part)
                matrices[int(sensed), j, cell + 1] += harvests[1, y] * sensings[1, z] * part


@jitable
def _value_after(
    node: Physics, values: Array, queues: Array, energies: Array, gains: Array, beliefs: Array,
    k: int, i: int, j: int, spent: float,
) -> float:  # fmt: skip
    """The post-decision value of spending from grid point (i, j), having seen channel state k."""
    total = 0.0
    for h in range(len(gains)) if node.hidden else range(k, k + 1):
        left = max(queues[i] - rate(node, gains[h] * spent), 0.0)
        value = _interpolate(values, k if len(values) > 1 else 0, queues, energies, left, max(energies[j] - spent, 0.0))
        total += beliefs[k, h] * value
    return total


@compiled
def improve(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, beliefs: Array,
    unit: float, may_waste: bool, spending: Array, best: Array,
) -> None:  # fmt: skip
    """Eq. 10's minimum at each grid point, into `best`. `spending` changes only where that gains something.

    Whole energies are all tried. Otherwise a scan on a log scale is narrowed by golden sections.
    """
    node = physics_at(constants, 0)
    for k in range(len(beliefs)):
        for i in range(len(queues)):
            for j in range(len(energies)):
                max_spend = useful_energy(node, queues[i], energies[j], gains[k])
                if may_waste:
                    max_spend = min(energies[j], node.peak_energy)
                count, span = (int(max_spend), 0.0) if node.quantised else (_SCAN, math.log1p(max_spend / unit))
                choice, least, place = 0.0, math.inf, 0
                for n in range(count + 1):
                    spent = float(n) if node.quantised else unit * math.expm1(span * n / count)
                    spent = max_spend if n == count else spent
                    value = _value_after(node, values, queues, energies, gains, beliefs, k, i, j, spent)
                    if value <= least:
                        choice, least, place = spent, value, n
                if span > 0:
                    low = unit * math.expm1(span * max(place - 1, 0) / count)
                    high = min(unit * math.expm1(span * min(place + 1, count) / count), max_spend)
                    inner = low + _GOLDEN * (high - low)
                    at_inner = _value_after(node, values, queues, energies, gains, beliefs, k, i, j, inner)
                    for _ in range(_NARROWINGS):  # `inner` is nearer `high`; the ends swap as needed
                        spent = high + _GOLDEN * (low - high)
                        value = _value_after(node, values, queues, energies, gains, beliefs, k, i, j, spent)
                        if value < at_inner:
                            low, high, inner, at_inner = low, inner, spent, value
                        else:
                            low, high = high, spent
                    if at_inner < least:
                        choice, least = inner, at_inner
                kept = _value_after(node, values, queues, energies, gains, beliefs, k, i, j, spending[k, i, j])
                if least < kept - 1e-12 * abs(kept):
                    spending[k, i, j] = choice
                best[k, i, j] = min(least, kept)


@compiled
def outcomes(
    constants: Array, queues: Array, energies: Array, gains: Array, spending: Array, cells: Array, shares: Array
) -> None:
    """The four grid points around where each decision leads, and their shares.

    The outputs are indexed by channel state, queue, energy, true gain (if hidden) and corner.
    """
    node = physics_at(constants, 0)
    for k in range(len(spending)):
        for i in range(len(queues)):
            for j in range(len(energies)):
                column, v = _locate(energies, max(energies[j] - spending[k, i, j], 0.0))
                for h in range(cells.shape[3]):
                    sent = rate(node, gains[h if node.hidden else k] * spending[k, i, j])
                    row, u = _locate(queues, max(queues[i] - sent, 0.0))
                    for corner in range(4):
                        up, right = corner // 2, corner % 2
                        cells[k, i, j, h, corner] = (row + up) * len(energies) + column + right
                        shares[k, i, j, h, corner] = (u if up else 1 - u) * (v if right else 1 - v)


@compiled
def ceilings(constants: Array, queues: Array, energies: Array, gains: Array, out: Array) -> None:
    node = physics_at(constants, 0)
    for k in range(len(out)):
        for i in range(len(queues)):
            for j in range(len(energies)):
                out[k, i, j] = useful_energy(node, queues[i], energies[j], gains[k])


@compiled
def look_up(
    constants: Array, table: Array, queues: Array, energies: Array, gains: Array, observations: Array, out: Array
) -> None:
    """A solved policy's energies. `table` holds them if quantised, and otherwise shares of the useful energy."""
    node = physics_at(constants, 0)
    for n in range(len(observations)):
        queue, energy, gain, k = observations[n, 0], observations[n, 1], observations[n, 2], 0
        for other in range(1, len(table)):
            if abs(gains[other] - gain) < abs(gains[k] - gain):
                k = other
        out[n] = _interpolate(table, k, queues, energies, queue, energy)
        if not node.quantised:
            out[n] *= useful_energy(node, queue, energy, gain)
