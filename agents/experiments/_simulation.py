"""One node's run, slot by slot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eh_gym import InputError, load_scenario
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import INFO_KEYS, Record, Simulator, State, columns_of

from ..evaluation import make_policy
from ..rollouts import Driver

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    scenario: ScenarioLike, policy: Any, slots: int = 1000, *, seed: int = 0, period: str = "train", trust: bool = False
) -> "pd.DataFrame":
    """A row for each slot: its number, the state that it began in, and every key of `info`.

    A network has one for each slot and node.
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
    driver = Driver(
        simulator,
        scenario.model,
        {str(getattr(policy, "__name__", policy)): make_policy(policy, scenario, trust=trust)},
    )
    states, records = np.empty((slots, *simulator.batch.state.shape)), np.empty((slots, *simulator.record.shape))
    for slot in range(slots):
        states[slot] = simulator.batch.state
        driver.step()
        records[slot] = simulator.record
    driver.warn_of_doubts()
    state, record = State._make(np.hstack(list(states)))._asdict(), Record._make(np.hstack(list(records)))._asdict()
    slot_and_node = dict(
        zip(
            ("slot", "node")[: 1 + bool(scenario.network)],
            np.divmod(np.arange(slots * simulator.size), simulator.size),
            strict=False,
        )
    )
    rows = pd.DataFrame(slot_and_node | {name: (state | record)[name] for name in (*names, *INFO_KEYS)})
    return rows.rename(columns={"queue": "age"}) if scenario.model.ages else rows
