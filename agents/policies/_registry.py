"""The rules that have names."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from eh_gym import Model, Scenario

from . import _access as access
from . import _controllers as controllers
from . import _paper as paper
from ._base import Policy, UnsuitedError
from ._groups import for_each_group

Ranges = Mapping[str, tuple[float, float]]


class Rule(NamedTuple):
    make: Callable[..., Policy]  # from a scenario; its keywords are the rule's constants
    summary: str
    search: Callable[[Model], Ranges] | None = None  # if given, these constants are tuned within these ranges
    sees_all_nodes: bool = False  # or else each group of a network gets its own

    def build(self, scenario: Scenario, **constants: Any) -> Policy:
        return (
            self.make(scenario, **constants)
            if self.sees_all_nodes
            else for_each_group(self.make, scenario, **constants)
        )


def _best_mto(scenario: Scenario, **constants: float) -> Policy:
    """A hidden channel shows its mean gain, which the cap can still allow for."""
    visible = scenario.replace({"channel.hidden": False}) if scenario.model.hidden else scenario
    return paper.ModifiedThroughputOptimal(visible, csi=True, **constants)


def _modified_ranges(model: Model) -> Ranges:
    unit = paper.energy_per_bit(model)
    return {"fraction": (0.2, 3.0), "boost": (1e-4, 3.0), "c": (1e-3 * unit, 30 * unit)}


def _lyapunov_ranges(model: Model) -> Ranges:
    return {"weight": (0.1, 300.0), "penalty": (0.01, 30.0), "floor": (0.01, 0.95)}


def _kansal_ranges(model: Model) -> Ranges:
    return {"smoothing": (0.003, 1.0), "target": (0.1, 1.5), "horizon": (0.05, 20.0), "reserve": (0.05, 4.0)}


def _affine_ranges(model: Model) -> Ranges:
    return {"fraction": (0.003, 1.0), "offset": (0.03, 30.0), "depth": (0.01, 30.0)}


def _burst_ranges(model: Model) -> Ranges:
    return {"threshold": (0.02, 5.0), "fill": (0.02, 3.0), "urgency": (0.01, 5.0)}


def _threshold_ranges(model: Model) -> Ranges:
    return {"age": (0.05, 10.0), "cost_power": (0.05, 3.0), "battery_power": (0.02, 3.0)}


def _turn_ranges(model: Model) -> Ranges:
    """Waiting for a backlog pays only where sending at all has a cost."""
    return {"power": (0.1, 30.0)} | (
        {"backlog": (0.01, 30.0)} if model.transmission_price or model.circuit_energy else {}
    )


def _aloha_ranges(model: Model) -> Ranges:
    chance = (0.1 * model.channels / model.nodes, 1.0)
    return {"chance": chance, "threshold": (0.01, 5.0), "backlog": (0.01, 10.0), **_turn_ranges(model)}


RULES = {
    "unbuffered": Rule(paper.Unbuffered, "spend all that is stored"),
    "greedy": Rule(paper.Greedy, "eq. 6: empty the queue if the battery allows"),
    "to": Rule(paper.ThroughputOptimal, "eq. 5: spend just under the mean harvest"),
    "mto": Rule(paper.ModifiedThroughputOptimal, "eq. 7: TO that wastes nothing"),
    "wf": Rule(paper.WaterFilling, "eq. 11: water-filling, or the best gain only for a linear rate"),
    "mwf": Rule(paper.ModifiedWaterFilling, "eq. 12: WF that wastes nothing (log rate)"),
    "greedy-csi": Rule(partial(paper.Greedy, csi=True), "Greedy whose cap allows for the gain"),
    "mto-csi": Rule(partial(paper.ModifiedThroughputOptimal, csi=True), "MTO whose cap allows for the gain"),
    "mwf-csi": Rule(partial(paper.ModifiedWaterFilling, csi=True), "MWF whose cap allows for the gain"),
    "constant": Rule(paper.Constant, "Section V: T = c"),
    "fixed-fraction": Rule(controllers.FixedFraction, "Shaviv and Özgür: a fixed share of the battery"),
    "lyapunov": Rule(controllers.Lyapunov, "drift-plus-penalty"),
    "kansal": Rule(controllers.Kansal, "Kansal's energy-neutral controller"),
    "affine": Rule(controllers.ClippedAffine, "a clipped affine rule of the battery and the gain"),
    "burst": Rule(controllers.Burst, "bursts at the most efficient power, for a circuit cost"),
    "threshold": Rule(controllers.AgeThreshold, "an update once the age reaches a threshold"),
    "tdma": Rule(access.TimeDivision, "a network's nodes take turns", sees_all_nodes=True),
    "max-weight": Rule(access.MaxWeight, "priority access: bid the queue times the bits"),
    "aloha": Rule(access.Aloha, "collision access: send by chance"),
    "mto-tuned": Rule(_best_mto, "mto-csi with searched constants", _modified_ranges),
    "mwf-tuned": Rule(
        partial(paper.ModifiedWaterFilling, csi=True), "mwf-csi with searched constants", _modified_ranges
    ),
    "lyapunov-tuned": Rule(controllers.Lyapunov, "lyapunov with searched constants", _lyapunov_ranges),
    "kansal-tuned": Rule(controllers.Kansal, "kansal with searched constants", _kansal_ranges),
    "affine-tuned": Rule(controllers.ClippedAffine, "affine with searched constants", _affine_ranges),
    "burst-tuned": Rule(controllers.Burst, "burst with searched constants", _burst_ranges),
    "threshold-tuned": Rule(controllers.AgeThreshold, "threshold with searched constants", _threshold_ranges),
    "tdma-tuned": Rule(access.TimeDivision, "tdma with searched constants", _turn_ranges, sees_all_nodes=True),
    "max-weight-tuned": Rule(access.MaxWeight, "max-weight with searched constants", _turn_ranges),
    "aloha-tuned": Rule(access.Aloha, "aloha with searched constants", _aloha_ranges),
}


def usual_baselines(scenario: Scenario) -> list[str]:
    """The paper's policies that suit a scenario and differ from each other on it, and the rules for what it lacks."""
    if scenario.network:
        return ["tdma", "max-weight" if scenario.model.bids else "aloha"]
    model, names = scenario.model, ["greedy", "to", "unbuffered", "mto"]
    if len(model.channel.atoms()[0]) > 1 and not model.hidden:
        names += ["wf", "mwf", "greedy-csi", "mto-csi", "mwf-csi"]
    names += ["fixed-fraction", "affine"] * model.saturated + ["burst", "threshold"]
    if model.saturated and not model.tabled:  # these spend everything, as Greedy does
        names = [name for name in names if name not in ("unbuffered", "greedy-csi")]
    return [name for name in names if _suits(name, scenario)]


def _suits(name: str, scenario: Scenario) -> bool:
    try:
        RULES[name].build(scenario)
    except UnsuitedError:
        return False
    return True
