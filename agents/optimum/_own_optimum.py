"""The optimum of a node with a user's own dynamics, with its error and its policy.

The solver sees the user's methods only at the points of its grids. Something that they do between those points could
make every grid wrong in the same way. So the answer is always checked by simulating its policy.
"""

import warnings
from collections.abc import Sequence

from eh_gym import Scenario
from eh_gym.physics import objective_of

from ..policies import OwnTablePolicy
from ..rollouts import Estimate, Protocol, mean_of, roll
from ._exact_means import long_run
from ._solution import Solution
from .grids import NEAR_EDGE, Extrapolated, adds_up_exactly, extrapolate
from .iteration import AVERAGE, NEGLIGIBLE_COST, ROUNDING_ERROR, Solved, corrected_for_gain_cells
from .own import extrapolated, own_solutions, own_tables

# A longer simulation is run only if the one before it disagrees, since a slow node needs a longer warm-up.
# A finite node starts with a very short one, because the solver has seen its methods in every one of its states.
_SHORT_SIMULATION = Protocol(seed=0, replications=128, slots=300, warmup=200)
_SIMULATIONS = (
    Protocol(seed=1, replications=512, slots=2000, warmup=1000),
    Protocol(seed=2, replications=512, slots=10_000, warmup=10_000),
    Protocol(seed=3, replications=256, slots=50_000, warmup=50_000),
)
_LONG_ENOUGH = 10_000  # A simulation of so many slots is believed if it confirms the one before it.
_ALMOST_AVERAGE = 1e-6  # The discount that stands for the average cost leaves at most this relative error.
_CONFIDENCE = 0.999
_SLACK = 1e-3  # A simulation may also differ by this share of the cost, as its policy is not quite the best.


def find_own_optimum(scenario: Scenario, discount: float | None) -> Solution:
    model = scenario.model
    solutions = own_solutions(scenario, AVERAGE if discount is None else discount)
    finest = solutions[-1]
    policy = OwnTablePolicy(scenario, own_tables(finest))
    if len(solutions) == 1:
        method = "exact policy iteration" if finest.grid.exact else "policy iteration on all states, to a tolerance"
        cost, queue = _exact_means(finest)
    else:
        method = f"policy iteration on grids up to {' × '.join(map(str, finest.grid.table_shape))}, extrapolated"
        cost = corrected_for_gain_cells(_cost_from_grids(solutions), solutions)
        queue = None
        if objective_of(model).takes_data and not discount:
            queue = extrapolate([solved.mean_queue for solved in solutions[-3:]], jumps=True)
    if finest.grid.is_cut_short:
        method += f", with the {objective_of(model).state_name} cut at {finest.grid.queues[-1]:g}"

    protocols = list(_SIMULATIONS)
    if len(solutions) == 1 and not _has_rounding_errors(finest):
        protocols.insert(0, _SHORT_SIMULATION)
    simulated = None if discount else _disagreeing_simulation(scenario, policy, cost, protocols)
    if simulated is not None:
        warnings.warn(
            f"The solver finds {cost.value:.5g} ± {cost.error:.2g} for {scenario.name}, but its policy costs "
            f"{simulated.mean:.5g} in simulation. The error has been widened to cover both. The dynamics may depend on "
            "exact values that the grid lacks or that sums round, or the node may take very long to settle. Report "
            "the wider error, or choose units in which the amounts are whole numbers.",
            stacklevel=1,
        )
        method += "; its policy's simulated cost disagrees"
        cost = Extrapolated(cost.value, max(simulated.high - cost.value, cost.value - simulated.low))
        queue = None
    mean_queue, queue_error = queue if queue else (None, None)
    return Solution(method, False, discount, cost.value, cost.error, mean_queue, queue_error, policy)


def _has_rounding_errors(solved: Solved) -> bool:
    """Whether sums of the grid's amounts are rounded, as those of thirds are. A method may then see just too little."""
    return not (adds_up_exactly(solved.grid.queues) and adds_up_exactly(solved.grid.energies))


def _exact_means(solved: Solved) -> tuple[Extrapolated, Extrapolated | None]:
    """Return the cost of a finite node, and its mean queue if it has one."""
    grid = solved.grid
    cost = solved.cost
    queue = None
    error_share = NEAR_EDGE  # A grid that is too large to be factorised is solved only to a tolerance.
    if grid.exact:
        error_share = ROUNDING_ERROR + solved.near_edge
    if solved.discount == AVERAGE:
        mean_queue = solved.mean_queue
        if grid.exact and grid.is_band:
            mean_queue, cost = long_run(grid, solved.spending)
        else:
            error_share += _ALMOST_AVERAGE
        if objective_of(grid.model).takes_data:
            queue = Extrapolated(mean_queue, error_share * mean_queue)
    return Extrapolated(cost, error_share * max(abs(cost), NEGLIGIBLE_COST * grid.model.units.cost)), queue


def _cost_from_grids(solutions: list[Solved]) -> Extrapolated:
    """Return the extrapolated cost. With no continuous harvest, the error allows for jumps that no grid can place."""
    cost = extrapolated(solutions)
    if solutions[0].grid.model.harvest.continuous:
        return cost
    distances = [abs(solved.cost - cost.value) for solved in solutions[-2:]]
    return Extrapolated(cost.value, max(cost.error, *distances))


def _disagreeing_simulation(
    scenario: Scenario, policy: OwnTablePolicy, cost: Extrapolated, protocols: Sequence[Protocol]
) -> Estimate | None:
    """Return the policy's simulated cost if long simulations disagree with `cost`, and otherwise None."""
    allowed = cost.error + _SLACK * max(abs(cost.value), scenario.model.units.cost)
    earlier = None
    for protocol in protocols:
        simulator = protocol.tuning_simulator(scenario)
        (means,) = roll(simulator, scenario.model, {"optimal": policy}, protocol.warmup, protocol.slots)
        simulated = mean_of(means.overall.cost, _CONFIDENCE)
        if simulated.low - allowed <= cost.value <= simulated.high + allowed:
            return None
        has_settled = earlier is not None and earlier.low <= simulated.mean <= earlier.high
        if has_settled and protocol.slots >= _LONG_ENOUGH:
            break
        earlier = simulated
    return simulated
