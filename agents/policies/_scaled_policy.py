"""Models that were trained elsewhere. One that saw anything but an id's own observations would be scored wrongly."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike
from eh_gym.simulator import Bins, Choices, Scaling, bounds, columns_of

from ._actors import Actor, is_stochastic, takes_sb3s_arguments, without_training_state
from ._base import Policy, PolicyWarning, Predictor, UnsuitedError, check_node_actions
from ._rescaling import check_upper_bounds, spaces_of
from ._wrappers import BY_HAND, check_wrappers

_LOAD = 'load it with its statistics: Algorithm.load("model.zip", env=VecNormalize.load("vecnormalize.pkl", env))'


class ScaledPolicy(Policy):
    """An actor that was trained on a scaled id or a discrete one, as a policy in physical units.

    `model` is a function from a batch of that id's observations to its actions, or anything with `predict`.
    For a discrete id, pass `discrete=True` and that id's `actions` and `bins`, unless it is an SB3 model that still
    holds its environment. An SB3 model's `VecNormalize` statistics are applied. One with other spaces raises
    `UnsuitedError`, and other wrappers get that or a warning. `deterministic` is as in `make_policy`.
    """

    def __init__(
        self,
        model: Predictor | Callable[[Any], Any],
        scenario: ScenarioLike,
        *,
        discrete: bool = False,
        actions: int | None = None,
        bins: int | Sequence[int] | None = None,
        deterministic: bool | None = None,
    ) -> None:
        super().__init__(scenario)
        self.model, self._scaling = model, Scaling(self.scenario.model)
        if actions is None and (discrete or bins is not None or _holds_a_discrete_id(model)):
            space = getattr(model, "action_space", None)
            actions = getattr(space, "n", getattr(space, "nvec", [None])[0])
            discrete = True
        self._choices = Choices(self.scenario.model, actions) if discrete or actions is not None else None
        self._bins = None if bins is None else Bins(self.scenario.model, bins)
        self._predictor = as_trained(model, self.scenario, True, self._choices, self._bins)
        self._actor = Actor(self._predictor, deterministic=deterministic, by_keyword=True)
        self._form = {"actions": len(self._choices.values), "bins": bins} if self._choices else {}

    @cached_property
    def _actor(self) -> Actor:
        """An instance of a subclass that an earlier release pickled has no actor yet."""
        return Actor(self._predictor, by_keyword=True)

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        features = self._scaling.features(observations)
        shown = self._bins.index(features) if self._bins else features
        answer, state = self._actor.predict(shown, state, episode_start)
        actions, model, rows = np.asarray(answer), self.scenario.model, len(observations)
        if model.networked:
            check_node_actions(model, actions.shape, rows)
        elif actions.size != rows:
            raise InputError(f"action should hold one number for each of {rows} rows, not shape {actions.shape}")
        actions = actions.reshape((rows, 2) if model.bids else rows)
        if self._choices:
            return self._choices.energies(actions, observations), state
        return self._scaling.energies(actions.astype(np.float64), observations), state


def scaled_if_trained_so(model: Any, scenario: Scenario) -> Any:
    """An SB3 model that still holds a scaled or a discrete id, wrapped. Anything else is left as it is."""
    holds_one = hasattr(model, "get_vec_normalize_env") and model.env is not None
    if holds_one and (_holds_a_discrete_id(model) or _nodes_served(model, scenario, scaled=True)):
        return ScaledPolicy(model, scenario)
    return model


def parts_of(policy: ScaledPolicy) -> tuple[Any, dict[str, Any]]:
    """The least that predicts for it, and the keywords that make it again from that."""
    deterministic = policy._actor.deterministic
    chosen = {} if deterministic is None else {"deterministic": deterministic}
    return without_training_state(policy._predictor), policy._form | chosen


def _our_environment(model: Any) -> Any:
    """The innermost environment that an SB3 model still holds, if it is one of ours and in this process."""
    batch = getattr(getattr(model, "env", None), "unwrapped", None)
    env = getattr(next(iter(getattr(batch, "envs", ())), None), "unwrapped", batch)
    return env if any(kind.__module__.startswith(("eh_gym.", "eh_agents.")) for kind in type(env).__mro__) else None


def _holds_a_discrete_id(model: Any) -> bool:
    """Another wrapper's discrete actions mean other energies, so the space alone does not tell."""
    space = getattr(_our_environment(model), "action_space", None)
    return isinstance(space, gym.spaces.Discrete | gym.spaces.MultiDiscrete)


def _normalised(model: Predictor, normalise: Callable[[Any], Any]) -> Predictor:
    class Normalised:  # local, so that a stored pickle holds its code and not its place
        wraps_stochastic = is_stochastic(model)

        def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
            return model.predict(normalise(observation), *args, **kwargs)

    return Normalised()


def _by_network(hub: Predictor, nodes: int) -> Predictor:
    """A hub's model, on a row for each node."""
    stochastic = is_stochastic(hub)
    if not (hasattr(hub, "predict") and takes_sb3s_arguments(hub)):
        hub = Actor(hub)

    class ByNetwork:
        wraps_stochastic = stochastic

        def predict(
            self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
        ) -> tuple[Any, Any]:
            joined = np.reshape(observation, (len(observation) // nodes, -1))
            starts = (
                None if episode_start is None else np.ravel(episode_start)[:: np.size(episode_start) // len(joined)]
            )
            answer = hub.predict(joined, state, starts, deterministic)
            actions, state = answer if isinstance(answer, tuple) else (answer, state)
            return np.reshape(actions, (len(joined) * nodes, -1)), state

    return ByNetwork()


def as_trained(
    model: Any, scenario: Scenario, scaled: bool, choices: Choices | None = None, bins: Bins | None = None
) -> Predictor:
    """`model`, ready for the observations of a scaled or a physical id, or else a refusal that says what to do."""
    if not (nodes := _nodes_served(model, scenario, scaled, choices, bins)):
        if _nodes_served(model, scenario, not scaled):
            raise UnsuitedError(
                "action_space: this model acts on a physical id; give it as it is, without ScaledPolicy"
                if scaled
                else "action_space: this model acts on a scaled id; wrap it in eh_agents.ScaledPolicy"
            )
        spaces = spaces_of(model)
        discrete = "If it is of a discrete id, pass discrete=True and any bins to ScaledPolicy. " * (
            "Discrete" in spaces
        )
        where = f"{scenario.name}{', with its network.nodes and network.access' * scenario.model.networked}"
        raise UnsuitedError(f"this model's {spaces} are not those of an id of {where}. {discrete}{BY_HAND}")
    wrappers_can_be_seen = hasattr(model, "get_vec_normalize_env") and _our_environment(model) is not None
    if not wrappers_can_be_seen:
        check_upper_bounds(model, scenario, scaled, nodes)
    check_wrappers(model)
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    if normaliser is None and not bins:
        _check_not_normalised(model, scenario, scaled)
    if normaliser and normaliser.norm_obs:
        if model.num_timesteps and normaliser.obs_rms.count < model.num_timesteps / 100:
            raise UnsuitedError(f"this model's VecNormalize has hardly seen an observation; {_LOAD}")
        model = _normalised(without_training_state(model), normaliser.normalize_obs)
    predictor: Predictor = _by_network(without_training_state(model), nodes) if nodes > 1 else model
    return predictor


def _nodes_served(
    model: Any, scenario: Scenario, scaled: bool, choices: Choices | None = None, bins: Bins | None = None
) -> int:
    """1 if the spaces that it declares, if any, are a node's; all nodes if they are the hub's; or else 0.

    Upper bounds are not compared here, since they may be those of another node.
    """
    each = {
        "observation_space": [bins.count] if bins else bounds(columns_of(scenario.model), scaled)[:, 0],
        "action_space": [len(choices.values) if choices else -float(scaled)] * (1 + scenario.model.bids),
    }
    spaces = {name: space for name in each if isinstance(space := getattr(model, name, None), gym.Space)}
    found = {
        name: getattr(space, "n", getattr(space, "nvec", getattr(space, "low", ()))) for name, space in spaces.items()
    }
    for nodes in (1, scenario.model.nodes):
        if all(np.array_equal(np.atleast_1d(found[name]), np.tile(each[name], nodes)) for name in spaces):
            return nodes
    return 0


def _check_not_normalised(model: Any, scenario: Scenario, scaled: bool) -> None:
    """SB3 saves no statistics with a model, but it does save its last observation, before and after `VecNormalize`."""
    before, after = getattr(model, "_last_original_obs", None), getattr(model, "_last_obs", None)
    off_policy = hasattr(model, "replay_buffer")  # these set `before` with or without normalising
    if (
        before is None
        or (after is not None and np.array_equal(before, after))
        or (off_policy and model.env is not None)
    ):
        return
    if after is not None:
        members = [one for _, one in scenario.model.members]
        gains = np.concatenate([[one.mean_gain] if one.hidden else one.channel.means for one in members])
        shown = np.log(np.maximum(gains / scenario.model.mean_gain, 1e-3)) if scaled else gains
        possible = np.isclose(after[:, 2:3], shown, rtol=1e-5, atol=1e-6 * scaled).any(axis=1).all()
        continuous = any(one.channel.continuous and not one.hidden for one in members)
        if continuous:
            possible = scaled or (after[:, 2] >= 0).all()
        if not possible or (after[:, :2] < -float(scaled)).any():
            raise UnsuitedError(
                f"this model saw observations that {scenario.name} never gives. If it was trained under "
                f"VecNormalize, {_LOAD}; if on another node, set its environment with model.set_env"
            )
        # Normalising would have moved the gain, unless it is always 0, as a scaled hidden gain can be.
        shows_a_gain = after[:, 2].any() if scenario.model.hidden else shown.any()
        if shows_a_gain and not continuous:
            return
    warnings.warn(
        f"cannot tell if this model was trained under VecNormalize. If it was, {_LOAD}", PolicyWarning, stacklevel=4
    )
