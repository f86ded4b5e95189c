"""The harvest as the solver has it: a chain of states, each with its own draws. An independent harvest has one."""

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import POINT, Array, Law
from eh_gym.simulator import columns_of

from ...policies import Situations


def weather_of(model: Model) -> tuple[Array, Array, list[Law]]:
    """The chain's stationary distribution and its transitions, and the harvest of a slot that enters each state."""
    harvest = model.harvest
    if harvest.transitions is None:
        return np.ones(1), np.ones((1, 1)), [harvest]
    laws = [Law.single(harvest.kind if mean else POINT, mean) for mean in harvest.means]
    return harvest.weights, harvest.transitions, laws


def seen_weather(model: Model) -> tuple[Situations, NDArray[np.int64]]:
    """How the observation shows the state, and the state in each of those situations: none, if it is hidden."""
    names, harvest = [column.name for column in columns_of(model)], model.harvest
    states, transitions = np.arange(len(harvest.means)), harvest.transitions
    if transitions is None or (transitions == transitions[0]).all():  # then no state says anything of the next
        return Situations.of_column(len(names)), states[:1]
    if "harvest_state" in names:
        return Situations.of_column(len(names), names.index("harvest_state"), np.arange(0.5, len(states) - 1)), states
    means = np.sort(harvest.means)
    if "harvest" in names and harvest.kind == POINT and np.diff(means.astype(np.float32)).all():
        middles = (means[1:] + means[:-1]) / 2
        return Situations.of_column(len(names), names.index("harvest"), middles), harvest.means.argsort()
    return Situations.of_column(len(names)), states[:0]


def hides_weather(model: Model) -> bool:
    return not seen_weather(model)[1].size
