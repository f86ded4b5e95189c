"""What a node knows of its harvest: the columns that the scenario's `[observe]` table adds to the observation.

Only the forecast depends on the future. It is the total harvest of the next few slots, times a random error. That total
comes from a second copy of the harvest's stream, which runs those few slots ahead.
"""

from ..physics import Array, exp, jitable, physics_at, skipped_for_basic_nodes
from ._batch import Batch, repeat
from ._rows import State, state_at
from ._sampling import draw
from ._streams import COMING, FORECAST, HARVEST, standard_normal

# When less than this share of a slot's harvest remains of the running total, that is a rounding error, and counts as 0.
_ROUNDING = 1e-9


@jitable
def _look_one_slot_further(batch: Batch, group: int, nodes: slice, state: State) -> None:
    counters = batch.counters[COMING][nodes]
    draw(batch.laws[group, HARVEST], counters, state.coming_memory, batch.traces[HARVEST], state.scratch)
    for i in range(len(state.scratch)):
        state.coming_harvest[i] += state.scratch[i]


@jitable
def _make_forecast(batch: Batch, noise: float, nodes: slice, state: State) -> None:
    """Multiply the coming harvest by a log-normal error whose mean is 1."""
    for i in range(len(state.forecast)):
        normal = standard_normal(batch.counters[FORECAST][nodes], i) if noise else 0.0
        state.forecast[i] = state.coming_harvest[i] * exp(noise * (normal - noise / 2))


@skipped_for_basic_nodes
def reset_harvest_columns(constants: Array, batch: Batch, group: int, i: int) -> None:
    """Set the columns of node i, which has just been switched on and has harvested nothing yet."""
    node = physics_at(constants, group)
    if not node.watches_harvest:
        return
    nodes = slice(i, i + 1)
    state = state_at(batch.state, nodes)
    state.harvest[0] = 0.0
    state.harvest_average[0] = 0.0
    state.harvest_state[0] = state.harvest_memory[0]

    state.coming_harvest[0] = 0.0
    state.coming_memory[0] = state.harvest_memory[0]
    batch.counters[COMING, i] = batch.counters[HARVEST, i]
    for _ in range(node.forecast_slots):
        _look_one_slot_further(batch, group, nodes, state)
    _make_forecast(batch, node.forecast_noise, nodes, state)


@skipped_for_basic_nodes
def update_harvest_columns(constants: Array, batch: Batch, group: int, nodes: slice, harvested: Array) -> None:
    """Bring the columns of one group's nodes up to date with a slot's harvest."""
    node = physics_at(constants, group)
    if not node.watches_harvest:
        return
    size = len(harvested) // batch.copies
    first_copy = slice(nodes.start, nodes.start + size)
    state = state_at(batch.state, first_copy)
    for i in range(size):
        state.harvest[i] = harvested[i]
        state.harvest_state[i] = state.harvest_memory[i]
    if node.harvest_average:
        for i in range(size):
            state.harvest_average[i] += (harvested[i] - state.harvest_average[i]) / node.harvest_average
    if node.forecast_slots:
        for i in range(size):
            rest = state.coming_harvest[i] - harvested[i]
            state.coming_harvest[i] = rest if rest > _ROUNDING * harvested[i] else 0.0
        _look_one_slot_further(batch, group, first_copy, state)
        _make_forecast(batch, node.forecast_noise, first_copy, state)

    all_copies = state_at(batch.state, nodes)
    for values in (all_copies.harvest, all_copies.harvest_average, all_copies.harvest_state, all_copies.forecast):
        repeat(values, size)
