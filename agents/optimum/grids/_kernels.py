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

from ...policies import Decision, best_spending, locate, value_after

_NARROWINGS = 22
_ROUNDING = 1e-10  # of a cell's width


@jitable
def _place(grid: Array, x: float) -> tuple[int, float]:
    """As `locate`, but a value that misses a point only by a rounding error is put on that point.

    Otherwise a sum such as 0.1 + 0.2 would join states that can never reach each other.
    """
    cell, part = locate(grid, x)
    if part < _ROUNDING:
        return cell, 0.0
    return cell, 1.0 if part > 1 - _ROUNDING else part


@compiled
def queue_step(constants: Array, queues: Array, data: Array, chances: Array, matrix: Array, losses: Array) -> None:
    """Eq. 1 from each grid point. `losses` gets the bits lost, then the bits that pass the grid's top."""
    node = physics_at(constants, 0)
    for i in range(len(queues)):
        for k in range(len(data)):
            queue, lost = admit(node, queues[i], data[k], True)
            cell, part = _place(queues, queue)
            matrix[i, cell] += chances[k] * (1 - part)
            matrix[i, cell + 1] += chances[k] * part
            losses[0, i] += chances[k] * lost
            losses[1, i] += chances[k] * max(queue - queues[-1], 0.0)


@compiled
def energy_step(
    constants: Array, kept: Array, energies: Array, harvests: Array, sensings: Array, matrices: Array
) -> None:
    """Eq. 2 from each point of `kept` to `energies`, into one matrix for outages and one for sensed slots.

    `harvests` and `sensings` each hold a row of values and a row of probabilities.
    """
    node = physics_at(constants, 0)
    for j in range(len(kept)):
        for y in range(harvests.shape[1]):
            for z in range(sensings.shape[1]):
                energy, sensed = recharge(node, kept[j], harvests[0, y], sensings[0, z])
                cell, part = _place(energies, energy)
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

    The outputs are indexed by state, queue, energy, case and corner. The cases are the gains that the node
    cannot tell apart, and then an error, if there can be one.
    """
    node = physics_at(constants, 0)
    for k in range(len(spending)):
        for i in range(len(queues)):
            for j in range(len(energies)):
                spent = spending[k, i, j]
                column, v = _place(energies, max(energies[j] - energy_drawn(node, energies[j], spent), 0.0))
                for case in range(cells.shape[3]):
                    failed = node.error_rate > 0 and case == cells.shape[3] - 1
                    sent = (
                        0.0
                        if failed
                        else deliverable(node, queues[i], gains[case if node.hidden else k % len(gains)] * spent)
                    )
                    row, u = _place(queues, left_after(node, queues[i], sent))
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
