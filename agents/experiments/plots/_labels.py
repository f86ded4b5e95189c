"""The words and the units with which axes name what they measure.

A scenario's units are the user's to choose, so they are known only where a trace states them. Elsewhere an axis says
"energy units" or "data units".
"""

from typing import NamedTuple

from eh_gym import Scenario

# In these labels, `{energy}` and `{data}` stand for the units.
_LABELS = {
    # These are the variables of a node's state, and its action.
    "queue": "Queue length ({data})",
    "age": "Age (slots)",
    "stored energy": "Stored energy ({energy})",
    "gain": "Channel gain (power ratio)",
    "energy spent": "Energy spent ({energy})",
    "action": "Action",
    # These are the means and the sums of each quantity that an objective is scored by.
    "mean cost": "Mean cost per slot",
    "mean age": "Mean age (slots)",
    "mean throughput": "Mean throughput ({data} per slot)",
    "mean net throughput": "Mean net throughput ({data} per slot)",
    "cumulative cost": "Cumulative cost (cost units)",
    "cumulative age": "Cumulative age (slots)",
    "cumulative throughput": "Cumulative throughput ({data})",
    "cumulative net throughput": "Cumulative net throughput ({data})",
    # These are the other columns of a sweep.
    "mean_delay": "Mean delay (slots)",
    "mean_queue": "Mean queue length ({data})",
    "mean_age": "Mean age (slots)",
    "gap": "Gap to the optimum (%)",
    "above_bound": "Distance from the bound (%)",
    "regret": "Regret over a life (cost units)",
    "age_p95": "95th percentile of the age (slots)",
    "queue_p95": "95th percentile of the queue ({data})",
    "delay_p95": "95th percentile of the delay (slots)",
    "delay_p99": "99th percentile of the delay (slots)",
    "throughput": "Data sent ({data} per slot)",
    "data_lost": "Data lost ({data} per slot)",
    "energy_wasted": "Energy wasted ({energy} per slot)",
    "outage": "Slots without energy to sense (%)",
    "battery_empty": "Slots with an empty battery (%)",
    "worst_cost": "Worst node's mean cost per slot",
    "blocked": "Slots outbid or in a collision (%)",
    "loss_share": "Data lost (%)",
    "worst_month_loss_share": "Data lost in the worst month (%)",
}


class Units(NamedTuple):
    """What a scenario measures energy and data in."""

    energy: str = "energy units"
    data: str = "data units"

    @classmethod
    def of(cls, scenario: Scenario) -> "Units":
        units = cls()
        if getattr(scenario.harvest, "unit", None):
            units = units._replace(energy="J")
        if getattr(scenario.data, "unit", None):
            units = units._replace(data="bits")
        return units

    def fill_in(self, label: str) -> str:
        return label.format(energy=self.energy, data=self.data)


def axis_label(name: str, units: Units) -> str:
    """Return the label of a variable, of a sweep's column, or of a phrase such as "mean throughput"."""
    if name in _LABELS:
        return units.fill_in(_LABELS[name])
    return in_words(name)


def is_percentage(name: str) -> bool:
    """Whether the numbers are shares, which their axis shows as percentages."""
    return _LABELS.get(name, "").endswith("(%)")


def in_words(name: str) -> str:
    """Turn a name such as "wake_energy" into "Wake energy"."""
    words = " ".join(name.replace("_", " ").replace(".", " ").split())
    return words[:1].upper() + words[1:]
