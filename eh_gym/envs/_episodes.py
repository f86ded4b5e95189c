"""What the single and the batched environment share: spaces, start options and redrawn parameters."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space

from ..errors import InputError, unknown
from ..physics import Array
from ..scenarios import Scenario, ScenarioLike, load_scenario
from ..simulator import FLOAT32_MAX, Bins, Choices, Indices, Observations, Simulator, bounds, columns_of

Ranges = Mapping[str, Sequence[float]]
Spaces = tuple[Space[Any], Space[Any]]  # of observations and of actions


_RANDOMIZABLE = (
    *(f"{table}.{key}" for table in ("data", "harvest", "sensing") for key in ("mean", "correlation")),
    *(f"harvest.{key}" for key in ("panel_area", "panel_efficiency")),
    *(f"rate.{key}" for key in ("scale", "beta", "slope")),
    *(f"node.{key}" for key in ("battery", "data_buffer", "peak_energy", "leakage", "efficiency")),
)


def _checked_ranges(ranges: Ranges) -> dict[str, tuple[float, float]]:
    if not isinstance(ranges, Mapping):
        raise InputError("randomize: should be a dict such as {'data.mean': (0.4, 0.6)}")
    checked = {}
    for key, ends in sorted(ranges.items()):
        if key not in _RANDOMIZABLE:
            raise InputError(f"randomize: {unknown('parameter', key, _RANDOMIZABLE)}")
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            low = high = np.nan
        if not 0 <= low <= high < np.inf or (key.endswith(".mean") and low == 0):
            raise InputError(f"randomize: {key} needs a range (low, high) of valid values, not {ends!r}")
        checked[key] = low, high
    return checked


def _size_of(space: Space[Any]) -> object:
    return np.asarray(getattr(space, "n", getattr(space, "nvec", 0))).tolist(), space.shape


def _joined(spaces: Sequence[Any]) -> Space[Any]:
    """The hub's space: its nodes' end to end."""
    if isinstance(spaces[0], Box):
        return Box(np.concatenate([one.low for one in spaces]), np.concatenate([one.high for one in spaces]))
    return MultiDiscrete(np.ravel([one.n if isinstance(one, Discrete) else one.nvec for one in spaces]))


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """Those of an environment that shape its episodes."""

    scaled: bool
    period: str
    randomize: Ranges | None
    discrete: bool
    actions: int | None
    bins: int | Sequence[int] | None

    def __post_init__(self) -> None:
        if self.discrete and not self.scaled:
            raise InputError("discrete: goes with scaled=True; take an id that ends in Discrete-v0")
        if not self.discrete and (self.actions, self.bins) != (None, None):
            raise InputError("actions and bins: apply to the ids that end in Discrete-v0")


class Episodes:
    def __init__(self, source: ScenarioLike, count: int, arguments: Arguments) -> None:
        self.scenario, self._arguments = load_scenario(source), arguments
        model, scaled = self.scenario.model, arguments.scaled
        self.choices = Choices(model, arguments.actions) if arguments.discrete else None
        self.bins = None if arguments.bins is None else Bins(model, arguments.bins)
        physical = bool(self.choices and self.choices.physical)
        self.simulator = Simulator(model, count, scaled=scaled, period=arguments.period, physical_actions=physical)
        self._ranges = _checked_ranges(arguments.randomize or {})
        self._base = self.scenario
        if self.scenario.model.lossy and self._ranges:  # one penalty for all episodes, so that costs compare
            self._base = self.scenario.replace({"node.loss_penalty": self.scenario.model.loss_penalty})
        # Every limit is monotone in every parameter, so the two extreme scenarios bound them all.
        self._extremes = [self._redrawn(itertools.repeat(end)) for end in (0.0, 1.0)]
        self.networked, each = model.networked, self.node_spaces()
        self.spaces = tuple(map(_joined, zip(*each, strict=True))) if self.networked else each[0]
        self.observation_space, self.action_space = self.spaces

    def under(self, source: ScenarioLike) -> "Episodes":
        """The episodes of another scenario, with the same arguments."""
        other = Episodes(source, self.simulator.count, self._arguments)
        if list(map(_size_of, other.spaces)) != list(map(_size_of, self.spaces)):
            raise InputError(
                f"scenario: {other.scenario.name} has other columns, bins, actions or nodes; make a new environment"
            )
        return other

    def _redrawn(self, fractions: Iterable[float]) -> Scenario:
        pairs = zip(self._ranges.items(), fractions, strict=False)
        changes = {key: min(low + part * (high - low), high) for (key, (low, high)), part in pairs}
        if self.scenario.node.quantised:
            changes |= {key: round(value) for key, value in changes.items() if key.startswith("node.")}
        return self._base.replace(changes) if changes else self._base

    def node_spaces(self) -> list[Spaces]:
        """Those of each node in turn."""
        scaled, spaces = self._arguments.scaled, list[Spaces]()
        for size, model in self._extremes[1].model.members:
            columns = zip(columns_of(model), columns_of(self._extremes[1].model), strict=True)
            low, high = bounds([shown if shown.masked else own for own, shown in columns], scaled).T
            most = [1.0, 1.0] if scaled else [min(model.max_spend, FLOAT32_MAX), FLOAT32_MAX]
            actions: Space[Any] = Box(-float(scaled) or 0.0, np.array(most[: 1 + model.bids], np.float32))
            if self.choices:
                count = len(self.choices.values)
                actions = MultiDiscrete([count, count]) if model.bids else Discrete(count)
            spaces += [(Discrete(self.bins.count) if self.bins else Box(low, high), actions)] * size
        return spaces

    def start_from(self, options: Mapping[str, Any] | None) -> list[Array]:
        """The queues and energies that `reset`'s options ask for, by environment and node."""
        options, model, shape = options or {}, self._extremes[0].model, (self.simulator.count, self.simulator.nodes)
        for key in options.keys() - (keys := ("queue", "energy")):
            raise InputError(f"options: {unknown('key', key, keys)}")
        starts = []
        for column, key in enumerate(keys):
            given = options.get(key, 0.0)
            limits = np.concatenate([[columns_of(one)[column].high] * size for size, one in model.members])
            try:
                values = np.asarray(given, dtype=np.float64)
                values = np.broadcast_to(values[:, None] if values.shape == shape[:1] else values, shape)
            except (TypeError, ValueError):
                each = "environment, or for each node" if model.networked else "environment"
                raise InputError(f"options: {key} should be a number, or one for each {each}") from None
            if np.ndim(given) == 1 and shape[0] == shape[1] and not np.array_equal(values, values.T, equal_nan=True):
                raise InputError(
                    f"options: {key} has {shape[0]} values, which could be one for each environment or one for each "
                    f"node; give it the shape (1, {shape[1]}) for nodes, or ({shape[0]}, 1) for environments"
                )
            if not ((values >= 0) & (values <= limits.clip(max=FLOAT32_MAX))).all():
                raise InputError(f"options: {key} should be finite and within [0, {limits.min():g}], not {given}")
            if model.quantised and (values % 1).any():
                raise InputError(f"options: {key} should be whole in a quantised scenario, not {given}")
            starts.append(values)
        return starts

    def restart(self, which: Indices, start: list[Array] | None = None) -> Observations:
        if self._ranges:
            for i in which.tolist():
                scenario = self._redrawn(self.simulator.uniforms(i, len(self._ranges)))
                self.simulator.vary(i, self.simulator.count, scenario.model)
        return self.simulator.reset(which, *(values[which].ravel() for values in start or ()))
