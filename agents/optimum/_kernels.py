"""The solver's compiled loops. They take the physics from the simulator's own functions."""

from eh_gym.physics import (
    Array,
    admit,
    compiled,
    deliverable,
    energy_drawn,
    jitable,
    left_after,
    physics_at,
    recharge,
    spend,
    useful_energy,
)

from ..policies import Decision, best_spending, blend, locate, value_after

_NARROWINGS, _QUICK_NARROWINGS = 22, 8  # for the solver, and for a policy as it acts


@compiled
def queue_step(constants: Array, queues: Array, data: Array, chances: Array, matrix: Array, losses: Array) -> None:
    """Eq. 1 from each grid point. `losses` gets the bits lost, then the bits that pass the grid's top."""
    node = physics_at(constants, 0)
    for i in range(len(queues)):
        for k in range(len(data)):
            queue, lost = admit(node, queues[i], data[k], True)
            cell, part = locate(queues, queue)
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
                cell, part = locate(energies, energy)
                matrices[int(sensed), j, cell] += harvests[1, y] * sensings[1, z] * (1 - part)
                matrices[int(sensed), j, cell + 1] += harvests[1, y] * sensings[1, z] * part


@compiled
def improve(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, beliefs: Array,
    unit: float, may_waste: bool, spending: Array, best: Array,
) -> None:  # fmt: skip
    """Eq. 10's minimum at each grid point, into `best`. `spending` changes only where that gains something."""
    node = physics_at(constants, 0)
    for k in range(len(beliefs)):
        own, possible = values[k if len(values) > 1 else 0], slice(0, len(gains)) if node.hidden else slice(k, k + 1)
        for i in range(len(queues)):
            row = locate(queues, queues[i])
            for j in range(len(energies)):
                at = Decision(own, queues, energies, gains[possible], beliefs[k][possible], queues[i], row, energies[j])
                choice, least = best_spending(node, at, unit, _NARROWINGS, may_waste)
                kept = value_after(node, at, spending[k, i, j])
                if least < kept - 1e-12 * abs(kept):
                    spending[k, i, j] = choice
                best[k, i, j] = min(least, kept)


@compiled
def outcomes(
    constants: Array, queues: Array, energies: Array, gains: Array, spending: Array, cells: Array, shares: Array
) -> None:
    """The four grid points around where each decision leads, and their shares.

    The outputs are indexed by channel state, queue, energy, case and corner. The cases are the gains that the node
    cannot tell apart, and then an error, if there can be one.
    """
    node = physics_at(constants, 0)
    for k in range(len(spending)):
        for i in range(len(queues)):
            for j in range(len(energies)):
                spent = spending[k, i, j]
                column, v = locate(energies, max(energies[j] - energy_drawn(node, energies[j], spent), 0.0))
                for case in range(cells.shape[3]):
                    failed = node.error_rate > 0 and case == cells.shape[3] - 1
                    sent = 0.0 if failed else deliverable(node, queues[i], gains[case if node.hidden else k] * spent)
                    row, u = locate(queues, left_after(node, queues[i], sent))
                    for corner in range(4):
                        up, right = corner // 2, corner % 2
                        cells[k, i, j, case, corner] = (row + up) * len(energies) + column + right
                        shares[k, i, j, case, corner] = (u if up else 1 - u) * (v if right else 1 - v)


@compiled
def ceilings(constants: Array, queues: Array, energies: Array, gains: Array, out: Array) -> None:
    node = physics_at(constants, 0)
    for k in range(len(out)):
        for i in range(len(queues)):
            for j in range(len(energies)):
                out[k, i, j] = spend(node, energies[j], useful_energy(node, queues[i], energies[j], gains[k]))


@jitable
def _nearest(gains: Array, count: int, gain: float) -> int:
    k = 0
    for other in range(1, count):
        if abs(gains[other] - gain) < abs(gains[k] - gain):
            k = other
    return k


@compiled
def look_up(
    constants: Array, table: Array, queues: Array, energies: Array, gains: Array,
    shares: bool, any_gain: bool, observations: Array, out: Array,
) -> None:  # fmt: skip
    """A solved policy's energies, from a table of `shares` of the useful energy, or else of energies themselves."""
    node = physics_at(constants, 0)
    for n in range(len(observations)):
        queue, energy, gain = (
            queues[-1] if node.saturated else observations[n, 0],
            observations[n, 1],
            observations[n, 2],
        )
        row, column = locate(queues, queue), locate(energies, energy)
        k, part = locate(gains, max(gain, gains[0])) if any_gain else (_nearest(gains, len(table), gain), 0.0)
        if shares:
            share = blend(table[k], row, column)
            share += part * (blend(table[k + 1], row, column) - share) if part else 0.0
            out[n] = share * useful_energy(node, queue, energy, gain)
        else:
            out[n] = table[k, row[0] + (row[1] > 0.5), column[0] + (column[1] > 0.5)]


@compiled
def look_ahead(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, chances: Array,
    unit: float, may_waste: bool, observations: Array, out: Array,
) -> None:  # fmt: skip
    """A solved policy's energies, by solving eq. 10 at each observation. `chances` is [1] if the gain is seen."""
    node = physics_at(constants, 0)
    for n in range(len(observations)):
        queue = queues[-1] if node.saturated else min(observations[n, 0], queues[-1])
        own, possible = (
            values[_nearest(gains, len(values), observations[n, 2])],
            gains if node.hidden else observations[n][2:3],
        )
        at = Decision(own, queues, energies, possible, chances, queue, locate(queues, queue), observations[n, 1])
        out[n] = best_spending(node, at, unit, _QUICK_NARROWINGS, may_waste)[0]
