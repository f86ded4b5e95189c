"""What the single and the batched environment share: spaces, start options and redrawn parameters."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ..errors import InputError, unknown
from ..physics._jit import Array
from ..scenarios._loading import ScenarioLike, load_scenario
from ..scenarios._scenario import Scenario
from ..simulator._kernel import LARGEST
from ..simulator._scaling import LARGEST_LOG, LEAST_GAIN, Observations
from ..simulator._simulator import Indices, Simulator

Ranges = Mapping[str, Sequence[float]]

_REDRAWN = (
    *(f"{table}.{key}" for table in ("data", "harvest", "sensing") for key in ("mean", "correlation")),
    *(f"harvest.{key}" for key in ("panel_area", "panel_efficiency")),
    *(f"rate.{key}" for key in ("scale", "beta", "slope")),
    *(f"node.{key}" for key in ("battery", "data_buffer", "peak_energy", "leakage", "efficiency")),
)


def _checked(ranges: Ranges) -> dict[str, tuple[float, float]]:
    if not isinstance(ranges, Mapping):
        raise InputError("randomize: should be a dict such as {'data.mean': (0.4, 0.6)}")
    checked = {}
    for key, bounds in sorted(ranges.items()):
        if key not in _REDRAWN:
            raise InputError(f"randomize: {unknown('parameter', key, _REDRAWN)}")
        try:
            low, high = map(float, bounds)
        except (TypeError, ValueError):
            low = high = np.nan
        if not 0 <= low <= high < np.inf or (key.endswith(".mean") and low == 0):
            raise InputError(f"randomize: {key} needs a range (low, high) of valid values, not {bounds!r}")
        checked[key] = low, high
    return checked


def as_actions(action: Any, count: int) -> Array:
    """One float for each node, from shape (count, 1) or (count,); a lone node also takes a number."""
    array = np.asarray(action)
    if array.dtype.kind not in "fiu":
        raise InputError(f"action should be numbers, not {action!r:.60}")
    if array.shape not in ((count, 1), (count,)) and (count, array.shape) != (1, ()):
        raise InputError(f"action should have shape ({count}, 1), not {array.shape}")
    return array.astype(np.float64).reshape(count)


class Episodes:
    def __init__(self, source: ScenarioLike, count: int, scaled: bool, period: str, randomize: Ranges | None) -> None:
        self.scenario = load_scenario(source)
        self.simulator = Simulator(self.scenario, count, scaled=scaled, period=period)
        self._ranges = _checked(randomize or {})
        self._base = self.scenario
        if self.scenario._lossy and self._ranges:  # one penalty for all episodes, so that costs compare
            self._base = self.scenario.replace({"node.loss_penalty": self.scenario._physics.loss_penalty})
        # Every limit is monotone in every parameter, so the two extreme scenarios bound them all.
        self._extremes = [self._redrawn(itertools.repeat(end)) for end in (0.0, 1.0)]
        self.observation_space, self.action_space = self._spaces(scaled)

    def _redrawn(self, fractions: Any) -> Scenario:
        pairs = zip(self._ranges.items(), fractions, strict=False)
        changes = {key: min(low + part * (high - low), high) for (key, (low, high)), part in pairs}
        if self.scenario.node.quantised:
            changes |= {key: round(value) for key, value in changes.items() if key.startswith("node.")}
        return self._base.replace(changes) if changes else self._base

    def _spaces(self, scaled: bool) -> tuple[Space[Any], Space[Any]]:
        clock, node = bool(self.scenario._slots_a_day), self._extremes[1]._physics
        if scaled:
            low = [-1, -1, np.floor(np.log(LEAST_GAIN))] + [-1, -1] * clock
            high = [LARGEST_LOG] * 3 + [1, 1] * clock
            least, most = -1.0, 1.0
        else:
            low = [0] * (3 + clock)
            high = [node.data_buffer, node.battery, max(*self.scenario.channel.gains, node.mean_gain)]
            high += [1] * clock
            least, most = 0.0, min(node.battery, node.peak_energy, LARGEST)
        observations = Box(np.array(low, np.float32), np.minimum(high, LARGEST).astype(np.float32))
        return observations, Box(np.full(1, least, np.float32), np.full(1, most, np.float32))

    def start_from(self, options: Mapping[str, Any] | None) -> list[Array]:
        """The queues and energies that `reset`'s options ask for."""
        options, node = options or {}, self._extremes[0]._physics
        limits = {"queue": node.data_buffer, "energy": node.battery}
        for key in options.keys() - limits.keys():
            raise InputError(f"options: {unknown('key', key, limits)}")
        starts = []
        for key, limit in limits.items():
            given = options.get(key, 0.0)
            try:
                values = np.broadcast_to(np.asarray(given, dtype=np.float64), self.simulator.count)
            except (TypeError, ValueError):
                raise InputError(f"options: {key} should be a number, or one for each environment") from None
            if not ((values >= 0) & (values <= min(limit, LARGEST))).all():
                raise InputError(f"options: {key} should be finite and within [0, {limit:g}], not {given}")
            if node.quantised and (values % 1).any():
                raise InputError(f"options: {key} should be whole in a quantised scenario, not {given}")
            starts.append(values)
        return starts

    def restart(self, which: Indices, start: list[Array] | None = None) -> Observations:
        if self._ranges:
            for i in which.tolist():
                scenario = self._redrawn(self.simulator.uniforms(i, len(self._ranges)))
                self.simulator.vary(i, self.simulator.count, scenario)
        return self.simulator.reset(which, *(values[which] for values in start or ()))
