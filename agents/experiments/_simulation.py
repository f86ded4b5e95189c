"""`simulate`: one run of one node or network, as a table with a row for each slot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eh_gym import Model, load_scenario
from eh_gym.dynamics import States, methods_of
from eh_gym.physics import Array, objective_of
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import INFO_KEYS, Observations, Simulator, actions_of, columns_of

from ..evaluation import make_policy
from ..rollouts import PolicyBatch, record, whole_number

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    scenario: ScenarioLike, policy: Any, slots: int = 1000, *, seed: int = 0, period: str = "train", trust: bool = False
) -> "pd.DataFrame":
    """Run a policy, and return a row for each slot: its number, the state that it began in, and every key of `info`.

    A network has a row for each slot and node. A node starts empty, and meets the random numbers of an environment
    that is reset with `seed`. `gain` is the true gain, even where the policy cannot see it. With a user's own
    dynamics, `action` is what the policy asked for, and `action_taken` is what happened, which differs if that was out
    of range or could not be afforded. `policy` is anything that `make_policy` takes.
    """
    import pandas as pd

    slots = whole_number("slots", slots, least=1)
    seed = whole_number("seed", seed, least=0)
    scenario = load_scenario(scenario)
    model = scenario.model

    simulator = Simulator(model, 1, period=period)
    simulator.seed([seed])
    policy_name = str(getattr(policy, "__name__", policy))
    batch = PolicyBatch(simulator, model, {policy_name: make_policy(policy, scenario, trust=trust)})
    actions = []

    def act(observations: Observations) -> Array:
        chosen = batch.act(observations)
        actions.append(chosen[0])
        return chosen

    recording = record(simulator, act, slots, state_fields=[column.name for column in columns_of(model)])
    batch.warn_of_suspect_actions()

    columns: dict[str, Any] = {"slot": np.repeat(np.arange(slots), model.nodes)}
    if scenario.network:
        columns["node"] = np.tile(np.arange(model.nodes), slots)
    for name, values in recording.states.items():
        columns[name] = values[:slots].ravel()
    for key in INFO_KEYS:
        columns[key] = getattr(recording.records, key).ravel()
    if model.dynamics:
        number_type = np.int64 if actions_of(model).names else np.float64
        columns["action"] = np.array(actions, number_type)
        columns["action_taken"] = _actions_taken(model, columns).astype(number_type)
    rows = pd.DataFrame(columns)

    state_name = objective_of(model).state_name
    if state_name is None:
        return rows
    return rows.rename(columns={"queue": state_name})


def _actions_taken(model: Model, columns: dict[str, Any]) -> Array:
    """Work out again which action each slot of a node with its own dynamics really took."""
    energies = columns["energy"]
    states = States(
        energy=energies,
        mode=columns.get("mode", np.zeros_like(energies)),
        queue=columns["queue"],
        gain=columns["gain"],
        time_of_day=columns.get("time_of_day"),
    )
    methods = methods_of(model)
    _, taken = methods.act_and_replace(states, methods.allowed(energies, columns["action"].astype(np.float64)))
    return taken
