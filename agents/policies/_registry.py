"""`RULES`, which gives each rule its name, and the ranges within which the tuned rules' constants are searched."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from eh_gym import Model, Scenario

from . import _access as access
from . import _controllers as controllers
from . import _paper_support as checked
from ._base import Policy, Predictor, UnsuitedError, has_endless_data
from ._batch import Batch, efficient_batch, largest_batch
from ._groups import for_each_group
from ._paper import energy_per_bit

# This maps a constant's name to its least and its greatest value. Both are above 0, since tuning works on their logs.
Ranges = Mapping[str, tuple[float, float]]

# A batching rule is cheapest when it only just survives the dullest spell on which it was tuned, so it is tuned on much
# weaker harvests too. docs/methods/rules.md says how these shares were chosen.
_DOWN_TO_HALF = (1.0, 0.8, 0.64, 0.5)


class Rule(NamedTuple):
    """How to make the policy that has a certain name."""

    make: Callable[..., Policy]  # This takes a scenario, and the rule's constants as keywords.
    summary: str
    search: Callable[[Model], Ranges] | None = None  # A tuned rule has this, which gives its constants' ranges.
    sees_all_nodes: bool = False  # Unless this is set, each group of a network gets a policy of its own.
    harvest_shares: tuple[float, ...] = (1.0,)  # On a trace, tuning averages the costs at these shares of the harvest.

    def build(self, scenario: Scenario, **constants: Any) -> Policy:
        """Return the policy for all of the scenario's nodes, with these constants and without tuning."""
        if self.sees_all_nodes:
            return self.make(scenario, **constants)
        return for_each_group(self.make, scenario, **constants)

    def build_tuned(self, scenario: Scenario, constants: Mapping[str, float]) -> Policy:
        """Do as `build` does with the constants that tuning found, and keep them for the policy's score to show."""
        policy = self.build(scenario, **constants)
        policy._tuned_constants = dict(constants)
        return policy


def tuned_constants(policy: Predictor) -> dict[str, float] | None:
    """Return the constants that tuning found for the policy, or None if it is not a tuned rule."""
    if isinstance(policy, Policy) and policy._tuned_constants:
        return dict(policy._tuned_constants)
    return None


def _mto_and_mwf_ranges(model: Model) -> Ranges:
    unit = energy_per_bit(model)
    return {"fraction": (0.2, 3.0), "boost": (1e-4, 3.0), "c": (1e-3 * unit, 30 * unit)}


def _lyapunov_ranges(model: Model) -> Ranges:
    return {"weight": (0.1, 300.0), "penalty": (0.01, 30.0), "floor": (0.01, 0.95)}


def _kansal_ranges(model: Model) -> Ranges:
    return {"smoothing": (0.003, 1.0), "target": (0.1, 1.5), "horizon": (0.05, 20.0), "reserve": (0.05, 4.0)}


def _affine_ranges(model: Model) -> Ranges:
    return {"fraction": (0.003, 1.0), "offset": (0.03, 30.0), "depth": (0.01, 30.0)}


def _burst_ranges(model: Model) -> Ranges:
    return {"threshold": (0.02, 5.0), "fill": (0.02, 3.0), "urgency": (0.01, 5.0)}


def _batch_ranges(model: Model) -> Ranges:
    thresholds = (min(0.2 * efficient_batch(model), model.units.queue), largest_batch(model))
    return {"threshold": thresholds, "reserve": (1e-3, 0.9), "surplus": (0.2, 1.0)}


def _threshold_ranges(model: Model) -> Ranges:
    return {"age": (0.05, 10.0), "cost_power": (0.05, 3.0), "battery_power": (0.02, 3.0)}


def _turn_ranges(model: Model) -> Ranges:
    ranges = {"power": (0.1, 30.0)}
    if model.transmission_price or model.circuit_energy:  # Waiting pays only if a transmission has a fixed cost.
        ranges["backlog"] = (0.01, 30.0)
    return ranges


def _aloha_ranges(model: Model) -> Ranges:
    least_chance = 0.1 * model.channels / model.nodes
    return {"chance": (least_chance, 1.0), "threshold": (0.01, 5.0), "backlog": (0.01, 10.0), **_turn_ranges(model)}


RULES = {
    "unbuffered": Rule(checked.unbuffered, "spend all that is stored"),
    "greedy": Rule(checked.greedy, "eq. 6: empty the queue if the battery allows"),
    "to": Rule(checked.to, "eq. 5: spend just under the mean harvest"),
    "mto": Rule(checked.mto, "eq. 7: TO that wastes nothing"),
    "wf": Rule(checked.wf, "eq. 11: water-filling, or the best gain only for a linear rate"),
    "mwf": Rule(checked.mwf, "eq. 12: WF that wastes nothing (log rate)"),
    "greedy-csi": Rule(checked.greedy_csi, "Greedy whose cap allows for the gain"),
    "mto-csi": Rule(checked.mto_csi, "MTO whose cap allows for the gain"),
    "mwf-csi": Rule(checked.mwf_csi, "MWF whose cap allows for the gain"),
    "constant": Rule(checked.constant, "Section V: T = c"),
    "fixed-fraction": Rule(controllers.FixedFraction, "Shaviv and Özgür: a fixed share of the battery"),
    "lyapunov": Rule(controllers.Lyapunov, "drift-plus-penalty"),
    "kansal": Rule(controllers.Kansal, "Kansal's energy-neutral controller"),
    "affine": Rule(controllers.ClippedAffine, "a clipped affine rule of the battery and the gain"),
    "burst": Rule(controllers.Burst, "bursts at the most efficient power, for a circuit cost"),
    "batch": Rule(Batch, "wait until a transmission can carry a whole batch"),
    "threshold": Rule(controllers.AgeThreshold, "an update once the age reaches a threshold"),
    "tdma": Rule(access.TimeDivision, "a network's nodes take turns", sees_all_nodes=True),
    "max-weight": Rule(access.MaxWeight, "priority access: bid the queue times the bits"),
    "aloha": Rule(access.Aloha, "collision access: send by chance"),
    "mto-tuned": Rule(checked.mto_csi_on_any_channel, "mto-csi with searched constants", _mto_and_mwf_ranges),
    "mwf-tuned": Rule(checked.mwf_csi, "mwf-csi with searched constants", _mto_and_mwf_ranges),
    "lyapunov-tuned": Rule(controllers.Lyapunov, "lyapunov with searched constants", _lyapunov_ranges),
    "kansal-tuned": Rule(controllers.Kansal, "kansal with searched constants", _kansal_ranges),
    "affine-tuned": Rule(controllers.ClippedAffine, "affine with searched constants", _affine_ranges),
    "burst-tuned": Rule(controllers.Burst, "burst with searched constants", _burst_ranges),
    "batch-tuned": Rule(Batch, "batch with searched constants", _batch_ranges, harvest_shares=_DOWN_TO_HALF),
    "threshold-tuned": Rule(controllers.AgeThreshold, "threshold with searched constants", _threshold_ranges),
    "tdma-tuned": Rule(access.TimeDivision, "tdma with searched constants", _turn_ranges, sees_all_nodes=True),
    "max-weight-tuned": Rule(access.MaxWeight, "max-weight with searched constants", _turn_ranges),
    "aloha-tuned": Rule(access.Aloha, "aloha with searched constants", _aloha_ranges),
}


def untuned_name(name: str) -> str | None:
    """Return the name of the rule that takes a tuned rule's constants, or None if `name` is not a tuned rule's."""
    if name not in RULES or not RULES[name].search:
        return None
    plain = name.removesuffix("-tuned")
    return f"{plain}-csi" if f"{plain}-csi" in RULES else plain


def default_baselines(scenario: Scenario) -> list[str]:
    """Return the names of the rules that are scored when the user names none.

    They are the paper's policies that suit the scenario and differ from each other on it, and the rules for features
    that the paper does not cover.
    """
    model = scenario.model
    if scenario.network:
        return ["tdma", "max-weight" if model.bids else "aloha"]

    names = ["greedy", "to", "unbuffered", "mto"]
    gains, _ = model.channel.atoms()
    if len(gains) > 1 and not model.hidden:
        names += ["wf", "mwf", "greedy-csi", "mto-csi", "mwf-csi"]
    if has_endless_data(model):
        names += ["fixed-fraction", "affine"]
        if not model.tabled:  # No energy empties the queue, so these two rules spend everything, as Greedy does.
            names = [name for name in names if name not in ("unbuffered", "greedy-csi")]
    if model.steps:
        names.append("batch")
    names += ["burst", "threshold"]
    return [name for name in names if _suits(name, scenario)]


def tuned_baselines(scenario: Scenario) -> list[str]:
    """Return the names of the tuned rules that suit the scenario. In a network, they are those that share access."""
    if scenario.network:
        names = [f"{name}-tuned" for name in default_baselines(scenario)]
    else:
        names = [name for name, rule in RULES.items() if rule.search]
    return [name for name in names if _suits(name, scenario)]


def _suits(name: str, scenario: Scenario) -> bool:
    try:
        RULES[name].build(scenario)
    except UnsuitedError:
        return False
    return True
