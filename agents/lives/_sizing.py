"""Finding the least panel with which a policy's life loses at most a given share of the data.

The policy is made anew for each panel, since a rule's constants may follow the mean harvest. So a larger panel can lose
more than a smaller one. The search therefore starts from a panel that is too small, and doubles it until one is enough.
It then halves the last step, on a logarithmic scale, until the area is known to 0.1%. Every panel that is tried meets
the same random numbers. The search can miss a dip between two of its panels, so it says when it sees the loss rise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from numbers import Real
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.physics import objective_of

from ..evaluation import make_policy_for_a_life, progress_bar
from ..online import ONLINE_AGENTS
from ..policies import UnsuitedError
from ..rollouts import Interval
from ._calendar import Calendar
from ._comparison import note_on_fitting
from ._protocol import LifeProtocol
from ._running import lives_of_policy
from ._scores import LifeScore, score_of

FORMAT_VERSION = 1  # This is the version of `Sizing.to_dict`.

_PRECISION = 1e-3  # The search ends when the panel that is enough is at most this share larger than one that is not.
_MOST_FILLS = 100  # The largest panel that is tried fills the battery this many times over in a mean slot.
_SHRINKING = 32  # If the first panel is already enough, it is divided by this,
_MOST_SHRINKINGS = 8  # at most this many times.

# The loss counts as rising with the panel only if both differences are too large to come from a few lost readings.
_CLEARLY_LARGER = 1.1  # This is the least ratio of the two areas,
_CLEARLY_MORE = 1.01  # and this is the least ratio of their losses.


@dataclass(frozen=True)
class Size:
    """The least `panel_area` in m² for one battery, and the losses of a life with it, as in `LifeScore`.

    If no panel is enough, `panel_area` is None, the losses are the least that any panel gave, and `note` says so.
    If even the smallest panel that was tried is enough, `is_upper_limit` is set.
    If the policy failed with this battery, `error` says why, and there is no panel and no loss.
    """

    battery: float
    panel_area: float | None
    loss_share: float | None
    loss_share_ci95: Interval | None
    worst_month_loss_share: float | None
    worst_month: str | None
    note: str = ""
    is_upper_limit: bool = False
    start_energy: float = 0.0
    error: str | None = None


@dataclass(frozen=True)
class Sizing:
    """The least panel for each battery. `note` says whether the policy has seen part of the trace."""

    scenario: Scenario
    policy: str
    max_loss: float
    protocol: LifeProtocol  # This is that of the smallest battery. The others may start with more energy.
    results: tuple[Size, ...]
    note: str

    @property
    def failures(self) -> list[str]:
        """A message for each battery with which the policy failed."""
        return [size.error for size in self.results if size.error]

    def to_dict(self) -> dict[str, Any]:
        """Return what `eh-gym size --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario.name,
            "policy": self.policy,
            "max_loss": self.max_loss,
            "protocol": {"seed": self.protocol.seed, "lives": self.protocol.lives, "slots": self.protocol.slots},
            "note": self.note,
            "results": [asdict(size) for size in self.results],
        }


def find_sizes(
    scenario: Scenario,
    policy: str,
    max_loss: float,
    batteries: Sequence[Any],
    sizes: dict[str, Any],
    *,
    trust: bool = False,
    progress: bool = False,
) -> Sizing:
    """Return the least panel for each of the batteries, or for the scenario's own if none is given.

    `sizes` holds keywords of `LifeProtocol.of`.
    """
    _check_can_size(scenario, policy, max_loss)
    nodes = [_with_battery(scenario, battery) for battery in batteries] or [scenario]
    by_battery = {node.model.battery: node for node in nodes}
    if math.inf in by_battery:
        raise InputError("node.battery: sizing needs a finite battery; give one or more, as in --battery 5,20")
    smallest = by_battery[min(by_battery)]
    protocol = LifeProtocol.of(smallest, **sizes)
    note = note_on_fitting(policy, make_policy_for_a_life(policy, smallest, trust), smallest)

    results = []
    with progress_bar(len(by_battery), progress) as bar:
        for _, node in sorted(by_battery.items()):
            trials = _Trials(node, policy, trust, LifeProtocol.of(node, **sizes), bar.describe)
            try:
                results.append(_least_panel(trials, max_loss))
            except InputError as error:
                results.append(trials.failure(str(error)))
            bar.advance()

    sizing = Sizing(scenario, policy, max_loss, protocol, tuple(results), note)
    if len(sizing.failures) == len(results):
        raise InputError(sizing.failures[0])
    return sizing


def _with_battery(scenario: Scenario, battery: Any) -> Scenario:
    try:
        return scenario.replace({"node.battery": battery})
    except InputError as error:
        raise InputError(f"with a battery of {battery}: {error}") from None


def _check_can_size(scenario: Scenario, policy: str, max_loss: float) -> None:
    if not (isinstance(max_loss, Real) and 0 <= max_loss < 1):
        raise InputError(f"max loss: should be a share from 0 to below 1, such as 0.01 for 1%, not {max_loss!r}")
    if policy in ONLINE_AGENTS:
        raise InputError(
            f"policy: {policy} is an online agent, whose lives are too slow for a search. Size the panel for a rule, "
            "and then compare panels with: eh-gym sweep --life --vary harvest.panel_area=..."
        )
    model = scenario.model
    if getattr(scenario.harvest, "panel_area", None) is None:
        raise UnsuitedError(
            f"harvest: {scenario.name} has no panel. Sizing needs a trace of sunlight, with harvest.panel_area and "
            "harvest.panel_efficiency"
        )
    if getattr(scenario.harvest, "mean", None) is not None:
        raise UnsuitedError(
            "harvest.mean: takes the place of the panel, so no panel would change anything; leave it out"
        )
    if model.groups:
        raise UnsuitedError("network.groups: sizing finds one panel for nodes that are all alike")
    if not objective_of(model).takes_data:
        raise UnsuitedError(f"objective.kind: sizing limits the data that is lost, and {model.objective} has none")
    if not model.lossy:
        raise UnsuitedError(
            "node.data_buffer: with an unlimited buffer and no sensing energy, no data is ever lost; set one of them"
        )


class _Trials:
    """The lives of one node with the panels that have been tried. `announce` is told of each before it is tried."""

    def __init__(
        self, node: Scenario, policy: str, trust: bool, protocol: LifeProtocol, announce: Callable[[str], None]
    ) -> None:
        self.node = node
        self.protocol = protocol
        self.scores: dict[float, LifeScore] = {}
        self._policy = policy
        self._trust = trust
        self._announce = announce
        self._calendar = Calendar.of(node.model, protocol.slots)

    def loss_at(self, area: float) -> float:
        if area not in self.scores:
            trial = f"a battery of {self.node.model.battery:g} J and a panel of {area:.3g} m²"
            self._announce(trial)
            try:
                self.scores[area] = self._score(area)
            except InputError as error:
                raise InputError(f"with {trial}: {error}") from error
        return self.scores[area].loss_share or 0.0

    def _score(self, area: float) -> LifeScore:
        sized = self.node.replace({"harvest.panel_area": area})
        policy = make_policy_for_a_life(self._policy, sized, self._trust)
        sums = lives_of_policy(self._policy, policy, sized, self.protocol, self._calendar)
        return score_of(self._policy, "", sums, None, sized.model, self._calendar)

    def note_on_rising_loss(self) -> str:
        """Return a few sentences if one of the panels lost clearly more than a smaller one."""
        for smaller, larger in combinations(sorted(self.scores), 2):
            if larger >= _CLEARLY_LARGER * smaller and self.loss_at(larger) > _CLEARLY_MORE * self.loss_at(smaller):
                return (
                    f"This policy loses more with {larger:.3g} m² than with {smaller:.3g} m², so the search may have "
                    "missed a smaller panel that is enough. Compare panels with: eh-gym sweep --life"
                )
        return ""

    def failure(self, error: str) -> Size:
        return Size(self.node.model.battery, None, None, None, None, None, error=error)

    def size_at(self, area: float) -> Size:
        """Return the result for a panel that has been tried."""
        score = self.scores[area]
        return Size(
            battery=self.node.model.battery,
            panel_area=area,
            loss_share=score.loss_share,
            loss_share_ci95=score.loss_share_ci95,
            worst_month_loss_share=score.worst_month_loss_share,
            worst_month=score.worst_month,
            start_energy=self.protocol.start_energy,
        )


def _area_that_fills_the_battery(scenario: Scenario) -> float:
    """Return the area of the panel that would fill the battery in one slot of mean sunlight."""
    model = scenario.model
    area: float = vars(scenario.harvest)["panel_area"]
    return area * model.battery / (model.efficiency * model.mean_harvest)


def _least_panel(trials: _Trials, max_loss: float) -> Size:
    """Search upwards from the panel that pays for half of the sensing, or that fills the battery once in a life."""
    model = trials.node.model
    one_fill_a_slot = _area_that_fills_the_battery(trials.node)
    first = one_fill_a_slot * max(model.mean_sensing / 2 / model.battery, 1 / trials.protocol.slots)

    too_small = first
    while trials.loss_at(too_small) <= max_loss:
        if too_small <= first / _SHRINKING**_MOST_SHRINKINGS:
            note = "Even the smallest panel that was tried is enough, so this life may need none."
            return replace(trials.size_at(too_small), note=note, is_upper_limit=True)
        too_small /= _SHRINKING

    while trials.loss_at(2 * too_small) > max_loss:
        too_small *= 2
        if too_small >= _MOST_FILLS * one_fill_a_slot:
            best = min(trials.scores, key=trials.loss_at)
            note = (
                f"No panel is enough. Of those up to {too_small:.3g} m², the best loses {trials.loss_at(best):.3%}. "
                "Try a larger battery or buffer, another policy, or --start-energy full."
            )
            return replace(trials.size_at(best), panel_area=None, note=note)

    enough = 2 * too_small
    while enough > too_small * (1 + _PRECISION):
        middle = math.sqrt(too_small * enough)
        if trials.loss_at(middle) <= max_loss:
            enough = middle
        else:
            too_small = middle
    return replace(trials.size_at(enough), note=trials.note_on_rising_loss())
