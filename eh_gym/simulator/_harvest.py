"""What a node knows of its harvest: the columns of `[observe]`.

Only the forecast depends on the future. It comes from a second copy of the harvest's stream, which runs ahead.
"""

from ..physics import Array, Physics, exp, jitable
from ._batch import Batch, repeat
from ._rows import State, state_at
from ._streams import COMING, FORECAST, HARVEST, draw, standard_normal

_ROUNDING = 1e-9  # of what has just left a running total, which is all that stays of it in the dark


@jitable
def _look_further(batch: Batch, group: int, nodes: slice, state: State) -> None:
    """Add one more slot to the coming harvest."""
    counters, trace = batch.counters[COMING][nodes], batch.traces[HARVEST]
    draw(batch.laws[group, HARVEST], counters, state.coming_memory, trace, state.scratch)
    for i in range(len(state.scratch)):
        state.coming_harvest[i] += state.scratch[i]


@jitable
def _forecast(batch: Batch, noise: float, nodes: slice, state: State) -> None:
    for i in range(len(state.forecast)):
        normal = standard_normal(batch.counters[FORECAST][nodes], i) if noise else 0.0
        state.forecast[i] = state.coming_harvest[i] * exp(noise * (normal - noise / 2))


@jitable
def begin_watching(batch: Batch, node: Physics, group: int, i: int) -> None:
    """A node that has just been switched on has harvested nothing."""
    nodes = slice(i, i + 1)
    state = state_at(batch.state, nodes)
    state.harvest[0] = state.harvest_average[0] = state.coming_harvest[0] = 0.0
    state.harvest_state[0] = state.coming_memory[0] = state.harvest_memory[0]
    batch.counters[COMING, i] = batch.counters[HARVEST, i]
    for _ in range(node.forecast_slots):
        _look_further(batch, group, nodes, state)
    _forecast(batch, node.forecast_noise, nodes, state)


@jitable
def watch(batch: Batch, node: Physics, group: int, nodes: slice, harvested: Array) -> None:
    """Take in a slot's harvest."""
    size = len(harvested) // batch.copies
    first = slice(nodes.start, nodes.start + size)
    state, whole = state_at(batch.state, first), state_at(batch.state, nodes)
    for i in range(size):
        state.harvest[i], state.harvest_state[i] = harvested[i], state.harvest_memory[i]
    for i in range(size if node.harvest_average else 0):
        state.harvest_average[i] += (harvested[i] - state.harvest_average[i]) / node.harvest_average
    if node.forecast_slots:
        for i in range(size):
            rest = state.coming_harvest[i] - harvested[i]
            state.coming_harvest[i] = rest if rest > _ROUNDING * harvested[i] else 0.0
        _look_further(batch, group, first, state)
        _forecast(batch, node.forecast_noise, first, state)
    for values in (whole.harvest, whole.harvest_average, whole.harvest_state, whole.forecast):
        repeat(values, size)
