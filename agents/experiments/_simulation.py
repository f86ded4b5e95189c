"""One node's run, slot by slot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eh_gym import InputError, load_scenario
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import INFO_KEYS, Record, Simulator, State, columns_of

from ..evaluation import make_policy
from ..measure import Driver

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    scenario: ScenarioLike, policy: Any, slots: int = 1000, *, seed: int = 0, period: str = "train", trust: bool = False
) -> "pd.DataFrame":
    """A row for each slot: its number, the state that it began in, and every key of `info`.

    The node starts empty, and meets the draws of an environment that is reset with `seed`. `gain` is the true one,
    even where the policy cannot see it. `policy` is anything that `make_policy` takes.
    """
    import pandas as pd

    for name, value, least in (("slots", slots, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name}: should be a whole number, at least {least}, not {value!r}")
    scenario = load_scenario(scenario)
    simulator, names = Simulator(scenario.model, 1, period=period), [one.name for one in columns_of(scenario.model)]
    simulator.seed([seed])
    driver = Driver(simulator, {str(getattr(policy, "__name__", policy)): make_policy(policy, scenario, trust=trust)})
    states, records = np.empty((slots, len(State._fields))), np.empty((slots, len(Record._fields)))
    for slot in range(slots):
        states[slot] = simulator.batch.state[:, 0]
        driver.step()
        records[slot] = simulator.record[:, 0]
    state, record = State._make(states.T)._asdict(), Record._make(records.T)._asdict()
    rows = pd.DataFrame({"slot": np.arange(slots)} | {name: (state | record)[name] for name in (*names, *INFO_KEYS)})
    return rows.rename(columns={"queue": "age"}) if scenario.model.ages else rows
