"""The learners' settings, with their defaults.

Learners see a scenario in scaled units, so the same defaults serve all tasks. The few that depend on the scenario, such
as on the length of its day or on the size of its network, are chosen by `defaults_for`.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_serializer, model_validator

from eh_gym import Model, Scenario
from eh_gym.physics import TRACE, has_thresholds, threshold_count
from eh_gym.scenarios import Amount, BelowOne, Count, Positive, Share

# These size the stretches of `pathwise`.
_DAYS_PER_STRETCH = 3
_LONGEST_STRETCH = 5000  # It is in slots.
_FEWEST_PATHS = 8

_SHORTEST_LOG = 50  # Each node of `model-based` logs at least this many slots.
_HOURS_PER_DAY = 24

_MINIBATCHES = 16  # By default, `ppo` cuts each rollout into this many minibatches.
_DAYS_OF_HORIZON = 7  # With a clock, its discount looks ahead this many days, or this many fillings of the battery.

# These apply to `ppo` where nodes collide.
_COLLISION_SETTINGS = ("actions", "first_chance")
_HIGHEST_FIRST_CHANCE = 0.92
_COLLISION_ACTIONS = 8


def plain_numbers(value: Any) -> Any:
    """Return the value with Python's numbers and lists in place of NumPy's numbers and arrays, at any depth."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {plain_numbers(key): plain_numbers(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(plain_numbers(item) for item in value)
    return value


def has_daily_weather(model: Model) -> bool:
    """Whether the node's harvest is a trace with a clock, and so may have real nights and dull spells."""
    return bool(model.slots_per_day) and model.harvest.kind == TRACE


def nodes_can_collide(model: Model) -> bool:
    return model.collides and model.nodes > 1


def _number_as_list(value: Any) -> Any:
    return [value] if isinstance(value, int) else value


# These are the widths of a perceptron's hidden layers. A single number means one layer.
_Widths = Annotated[tuple[Count, ...], BeforeValidator(_number_as_list), Field(min_length=1)]
_AtLeastTwo = Annotated[Count, Field(ge=2)]
_ZeroToOne = Annotated[Amount, Field(le=1)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    steps: Count  # Training simulates this many slots, summed over all environments.

    @classmethod
    def defaults_for(cls, scenario: Scenario) -> dict[str, Any]:
        """Return the defaults that differ from the class's own on this scenario."""
        return {}

    @property
    def extras(self) -> dict[str, Any]:
        """The settings that the class does not declare, if it allows such settings."""
        return dict(self.model_extra or {})


class Pathwise(Settings):
    steps: Count = 10_000_000
    n_envs: Count = 32  # This many paths run side by side.
    learning_rate: Positive = 1e-2
    net_arch: _Widths = (32, 32, 32)
    n_steps: _AtLeastTwo = 448  # Each update simulates a stretch of this many slots of every path.
    lookahead: BelowOne = 0.25  # This last share of a stretch only shows what the earlier actions led to.
    gamma: Share = 1.0
    max_grad_norm: Positive = 2.0  # This is a multiple of the mean norm of recent gradients.
    critic_weight: _ZeroToOne = 0.0  # In each slot, a critic's estimate replaces this share of the path's gradient.

    @classmethod
    def defaults_for(cls, scenario: Scenario) -> dict[str, Any]:
        """Allow for actions that have late consequences.

        With a clock, a stretch must span some nights, and fewer paths run in return. Without one, a node whose sensing
        takes energy gets a critic. That looks beyond the end of a stretch, so the stretches can be short and many.
        """
        model = scenario.model
        standard = cls()
        if model.slots_per_day:
            slots = min(round(_DAYS_PER_STRETCH * model.slots_per_day), _LONGEST_STRETCH)
            if slots > standard.n_steps:
                paths = standard.n_envs * standard.n_steps // slots
                return {"n_steps": slots, "n_envs": max(paths, _FEWEST_PATHS)}
        elif model.mean_sensing:
            return {"critic_weight": 0.05, "n_steps": 64, "n_envs": 128, "lookahead": 0.0}
        return {}


class ModelBased(Settings):
    steps: Count = 200_000
    n_envs: Count = 16  # The logs of this many nodes are pooled.
    levels: Annotated[Count, Field(le=32)] = 8  # The weather chain sorts the outlook into this many bins.

    @model_validator(mode="after")
    def _check_log_length(self) -> "ModelBased":
        if self.steps < _SHORTEST_LOG * self.n_envs:
            raise ValueError(f"steps should be at least {_SHORTEST_LOG} for each of n_envs ({self.n_envs})")
        return self

    @classmethod
    def defaults_for(cls, scenario: Scenario) -> dict[str, Any]:
        """Keep fewer and longer logs if slots are shorter than an hour, so that each log covers more days."""
        slots_per_day = scenario.model.slots_per_day
        if slots_per_day and slots_per_day > _HOURS_PER_DAY:
            return {"n_envs": cls().n_envs // 2}
        return {}


class StableBaselines(Settings):
    """The settings of our learners that are built on SB3. Any other keyword of the algorithm is passed on to it.

    A setting without a comment, here or in a subclass, has the name and the meaning that SB3 gives it.
    """

    model_config = ConfigDict(extra="allow", frozen=True)

    n_envs: Count  # This many nodes, or whole networks, are simulated side by side.
    learning_rate: Positive
    net_arch: _Widths
    episode_steps: Count = 1000  # An episode is truncated after this many slots.
    gamma: Share
    batch_size: _AtLeastTwo
    anneal: bool = True  # The learning rate falls linearly to 0.

    @classmethod
    def defaults_for(cls, scenario: Scenario) -> dict[str, Any]:
        """Run fewer networks than lone nodes, since each node of a network is one of SB3's environments."""
        if not scenario.network:
            return {}
        return {"n_envs": max(cls.model_fields["n_envs"].default // scenario.model.nodes, 1)}


class PPO(StableBaselines):
    steps: Count = 4_000_000
    n_envs: Count = 256
    learning_rate: Positive = 3e-3
    net_arch: _Widths = (32, 32, 32)
    episode_steps: Count = 20_000  # Episodes start short, and grow to this length.
    gamma: Share = 0.9999  # The goal is the average cost. At 0.998, a bursty queue's cost is several percent higher.
    batch_size: _AtLeastTwo = 1024
    n_steps: Count = 64
    n_epochs: Count = 2
    gae_lambda: _ZeroToOne = 0.9
    log_std_init: Annotated[float, Field(allow_inf_nan=False)] = -1.5
    group_size: Count = 4  # This many environments share their random numbers.
    harvest_spread: BelowOne = 0.0  # Each episode's mean harvest is drawn up to this share above or below the real one.
    actions: Count | None = None  # Nodes that collide choose among this many actions, as on the discrete ids.
    first_chance: Annotated[BelowOne, Field(gt=0)] | None = None  # They start out sending with this chance.

    @model_serializer(mode="wrap")
    def _omit_unused(self, dump: Callable[["PPO"], dict[str, Any]]) -> dict[str, Any]:
        """Leave the settings for collisions out of a stored run unless they are set."""
        stored = dump(self)
        for name in _COLLISION_SETTINGS:
            if stored.get(name) is None:
                stored.pop(name, None)
        return stored

    @model_validator(mode="after")
    def _check_whole_groups(self) -> "PPO":
        if self.n_envs % self.group_size:
            raise ValueError(f"n_envs ({self.n_envs}) must be a multiple of group_size ({self.group_size})")
        return self

    @classmethod
    def defaults_for(cls, scenario: Scenario) -> dict[str, Any]:
        """Run whole groups of networks, and cut each rollout into as many minibatches as for a lone node.

        Under a user's own dynamics, the policy starts with more noise and is rewarded for its entropy. The scaled
        actions are not shaped for such a node, and the policy would stop exploring before it had found the good ones.
        A lone node under daily weather gets the settings of `_defaults_for_days`.
        """
        if scenario.dynamics:
            return {"ent_coef": 0.03, "log_std_init": -0.5}
        standard = cls()
        if not scenario.network:
            if has_daily_weather(scenario.model):
                return _defaults_for_days(scenario.model, standard.gamma)
            return {}
        nodes = scenario.model.nodes
        if nodes_can_collide(scenario.model):
            groups = max(standard.n_envs // nodes, 1)
            defaults: dict[str, Any] = {
                "steps": 3_000_000,
                "n_steps": 32,
                "gae_lambda": 0.8,
                "first_chance": _first_chance(scenario),
                "actions": _action_count(scenario.model),
            }
        else:
            groups = max(standard.n_envs // nodes // standard.group_size, 1)
            defaults = {"n_steps": standard.n_steps, "log_std_init": -1.0, "ent_coef": _bidding_entropy(scenario.model)}
        networks = groups * standard.group_size
        rollout_steps = defaults["n_steps"] * networks * nodes
        return defaults | {"n_envs": networks, "batch_size": rollout_steps // _MINIBATCHES}


def _defaults_for_days(model: Model, highest_gamma: float) -> dict[str, Any]:
    """Return the settings of PPO for a lone node under daily weather.

    The values of such a node's states differ greatly between summer and winter, and the critic fits them poorly.
    It sees the risk of an outage, but not the loss that a long queue brings days later, so a policy that trusts it
    hoards energy. The advantages therefore follow the real rewards to the end of a long rollout. The discount hides the
    later weeks, whose weather no action can change. More steps make up for the noise of such advantages.

    The training period has only a few dull spells, so the episodes also get weaker and stronger harvests.
    """
    assert model.slots_per_day
    slots_to_fill_battery = model.battery / (model.efficiency * model.mean_harvest)
    horizon = _DAYS_OF_HORIZON * max(model.slots_per_day, slots_to_fill_battery, _HOURS_PER_DAY)
    return {
        "steps": 10_000_000,
        "gamma": min(1 - 1 / horizon, highest_gamma),
        "gae_lambda": 1.0,
        "n_steps": 192,
        "batch_size": 3072,
        "ent_coef": 0.003,
        "harvest_spread": 0.3,
    }


def _bidding_entropy(model: Model) -> float:
    """Return the weight of the entropy, for nodes that bid.

    A node learns nothing of its energy in a state in which it is always outbid, so its bids must stay varied. The
    weight falls with the share of the nodes that can send, since otherwise it would outweigh their rare rewards.
    """
    share_that_sends = model.channels / model.nodes
    return min(0.1 * share_that_sends, 0.02)


def _first_chance(scenario: Scenario) -> float:
    """Return the chance with which nodes that collide send at the start of training.

    If data arrives so rarely that the channels could serve every arrival, a node nearly always sends. Otherwise it
    sends as often as its turn would come if the nodes took turns.
    """
    model = scenario.model
    nodes_per_channel = model.nodes / model.channels
    sizes, chances = model.data.atoms()
    arrival_chance = chances[sizes > 0].sum()
    if scenario.data and arrival_chance * nodes_per_channel <= 1:
        return _HIGHEST_FIRST_CHANCE
    return min(1 / nodes_per_channel, _HIGHEST_FIRST_CHANCE)


def _action_count(model: Model) -> int | None:
    """Return how many actions a node that collides chooses among, or None if its radio's levels decide that."""
    if model.has_levels:
        return None
    if has_thresholds(model) and threshold_count(model) == 1:
        return 2  # The node stays silent, or sends the only amount that is worth sending.
    return _COLLISION_ACTIONS


class StockPPO(StableBaselines):
    """SB3's own defaults for PPO."""

    steps: Count = 200_000
    n_envs: Count = 1
    learning_rate: Positive = 3e-4
    net_arch: _Widths = (64, 64)
    gamma: Share = 0.99
    batch_size: _AtLeastTwo = 64
    anneal: bool = False


class OffPolicy(StableBaselines):
    steps: Count = 640_000
    n_envs: Count = 64
    learning_rate: Positive = 2e-3
    net_arch: _Widths = (64, 64)
    gamma: Share = 0.98
    batch_size: _AtLeastTwo = 256
    buffer_size: Count = 300_000
    learning_starts: Annotated[int, Field(ge=0)] = 10_000
    tau: Share = 0.02
    n_steps: Count = 3


class SAC(OffPolicy):
    ent_coef: Amount | str = "auto_0.02"
    target_entropy: float | str = -2.0


class TD3(OffPolicy):
    action_noise: Amount = 0.15  # This is the standard deviation of the Gaussian noise with which it explores.
    target_policy_noise: Amount = 0.05


class DQN(OffPolicy):
    steps: Count = 2_000_000
    n_envs: Count = 128
    tau: Share = 1.0
    n_steps: Count = 1
    actions: Count | None = None  # It chooses among this many actions, as on the discrete ids.
    train_freq: Count = 1
    target_update_interval: Count = 5_000
    exploration_fraction: Share = 0.2
    exploration_final_eps: _ZeroToOne = 0.02


class AnyAlgorithm(Settings):
    """The settings of an SB3 algorithm that keeps its own defaults. All other settings are passed on to it."""

    model_config = ConfigDict(extra="allow", frozen=True)

    steps: Count = 200_000
    n_envs: Count = 1
    episode_steps: Count = 1000


class UserFunction(Settings):
    """The settings of a user's function. All other settings are passed on to it."""

    model_config = ConfigDict(extra="allow", frozen=True)

    steps: Count = 200_000
