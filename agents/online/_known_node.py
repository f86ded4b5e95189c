"""`KnownNode`, which is all that an online agent is told: what the node's builder knows before it is switched on."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from eh_gym import Scenario
from eh_gym.physics import Array, Physics, emptying_energies, energies_drawn, energies_to_send, on_arrays, rates
from eh_gym.scenarios import as_scenario
from eh_gym.simulator import actions_of, columns_of

# These constants of `Physics` describe the channel's distribution, so the agent has to estimate them.
_UNKNOWN_CONSTANTS = ("mean_gain", "least_gain", "error_rate")
_KNOWN_CONSTANTS = tuple(field.name for field in dataclasses.fields(Physics) if field.name not in _UNKNOWN_CONSTANTS)
_PROCESSES = ("data", "harvest", "sensing")


class KnownNode:
    """The `node` that an online agent is given. It has the physics and the objective, but no distribution or trace.

    Its constants have the names and the meanings that they have in `Model`: `battery`, `data_buffer`, `peak_energy`,
    `max_spend`, `leakage`, `efficiency`, `levels`, `circuit_energy`, `objective`, `loss_penalty` and so on. So do
    `slots_per_day` and the functions of the radio.

    `slots` is the length of the life. `columns` names the columns of a physical observation, and `processes` names
    those of "data", "harvest" and "sensing" that the node has. `chooses_energy` is false if a user's own dynamics have
    actions of another kind.
    """

    def __init__(self, scenario: Scenario, slots: int) -> None:
        model = scenario.model
        constants = {name: getattr(model, name) for name in _KNOWN_CONSTANTS}
        vars(self).update(constants)
        self.max_spend = model.max_spend
        self.slots = slots
        self.slots_per_day = model.slots_per_day
        self.columns = tuple(column.name for column in columns_of(model))
        self.chooses_energy = actions_of(model).is_energy
        self.processes = tuple(name for name in _PROCESSES if getattr(scenario, name) is not None)
        self._physics = Physics(**constants)
        self._tables = _known_tables(scenario)

    def __getattr__(self, name: str) -> Any:
        """Python calls this only for an attribute that is missing."""
        raise AttributeError(
            f"node has no attribute {name!r}. An online agent is told the physics and the objective, and has to learn "
            "the distributions from what it observes"
        )

    def rate(self, received: ArrayLike) -> Array:
        """Return the bits that a slot carries when the gain times the transmit energy is `received`."""
        return on_arrays(rates, self._physics, received)

    def energy_for(self, bits: ArrayLike, gain: ArrayLike = 1) -> Array:
        """Return the least energy that carries `bits` at this gain."""
        return on_arrays(energies_to_send, self._physics, bits, gain)

    def emptying_energy(self, queue: ArrayLike, gain: ArrayLike = 1) -> Array:
        """Return the least transmit energy that sends the whole queue or an update, or as much as the radio can."""
        return on_arrays(emptying_energies, self._physics, queue, gain)

    def energy_drawn(self, energy: ArrayLike, request: ArrayLike) -> Array:
        """Return what a request takes from a battery that holds `energy`."""
        return on_arrays(energies_drawn, self._physics, energy, request)

    def assuming(self, **tables: Mapping[str, Any]) -> Scenario:
        """Return a scenario with this node's physics, and with the agent's own beliefs about what is random.

        The keywords are the scenario's tables `data`, `harvest`, `sensing` and `channel`. The result can be given to
        `solve`, for example.
        """
        channel = {**self._tables["channel"], **tables.get("channel", {})}
        return as_scenario({**self._tables, **tables, "channel": channel})


def _known_tables(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's tables without its distributions. The defaults that depend on those are filled in."""
    model = scenario.model
    node = dataclasses.asdict(scenario.node)
    if model.lossy:
        node["loss_penalty"] = model.loss_penalty
    if model.timeline:
        node["slot_seconds"] = model.timeline.slot_seconds

    tables: dict[str, Any] = {name: getattr(scenario, name) for name in ("rate", "radio", "objective", "observe")}
    tables |= {"node": node, "channel": {"hidden": model.hidden}}
    if scenario.dynamics:
        tables["dynamics"] = scenario.dynamics.as_table()
        tables["channel"]["error_rate"] = model.error_rate  # The chances of an action's outcomes belong to `act`.
    return tables
