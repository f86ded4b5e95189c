"""The learners' settings and defaults. The scaled view adapts them to a scenario, so no task has its own."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_serializer, model_validator

from eh_gym import Scenario
from eh_gym.scenarios import Amount, BelowOne, Count, Positive, Share

from ..policies import UnsuitedError

_FOR_COLLISIONS = ("actions", "first_chance")
_SHORTEST_LOG, _MOST_SLOTS_A_DAY = 50, 2880
_Widths = Annotated[
    tuple[Count, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, int) else value),
    Field(min_length=1),
]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    steps: Count

    @classmethod
    def suited_to(cls, scenario: Scenario) -> dict[str, Any]:
        """Defaults that depend on the scenario. Raises `UnsuitedError` if none would do."""
        return {}


class Pathwise(Settings):
    steps: Count = 10_000_000
    n_envs: Count = 32
    learning_rate: Positive = 1e-2
    net_arch: _Widths = (32, 32, 32)
    n_steps: Annotated[Count, Field(ge=2)] = 448
    lookahead: BelowOne = 0.25  # the end of each stretch only tells what earlier actions led to
    gamma: Share = 1.0
    max_grad_norm: Positive = 2.0  # times the recent mean

    @classmethod
    def suited_to(cls, scenario: Scenario) -> dict[str, Any]:
        """A stretch must span some nights, or the long backlogs that keeping a reserve for sensing leads to."""
        model = scenario.model
        if model.networked:
            raise UnsuitedError("network: who gets through has no slope for pathwise to follow; use ppo")
        stepped = {"objective.kind": model.ages, "radio.levels": model.has_levels, "rate.steps": model.steps}
        charged = {
            "radio.circuit_energy": model.circuit_energy,
            "objective.transmission_price": model.transmission_price,
        }
        for field in (field for field, jumps in (stepped | charged).items() if jumps):
            raise UnsuitedError(
                f"{field}: makes the cost jump, so it has no slope for pathwise to follow; use ppo or dqn"
            )
        slots = min(round(3 * (scenario.model.slots_per_day or 0)), 5000)
        usual = cls()
        if model.mean_sensing and not model.slots_per_day:
            return {"n_steps": 4 * usual.n_steps, "n_envs": usual.n_envs // 2}
        return (
            {"n_steps": slots, "n_envs": max(usual.n_envs * usual.n_steps // slots, 8)} if slots > usual.n_steps else {}
        )


class ModelBased(Settings):
    steps: Count = 200_000
    n_envs: Count = 16  # nodes whose logs are pooled
    levels: Annotated[Count, Field(le=32)] = 8  # of the outlook, where the harvest has a memory

    @model_validator(mode="after")
    def _long_enough(self) -> "ModelBased":
        if self.steps < _SHORTEST_LOG * self.n_envs:
            raise ValueError(f"steps should be at least {_SHORTEST_LOG} for each of n_envs ({self.n_envs})")
        return self

    @classmethod
    def suited_to(cls, scenario: Scenario) -> dict[str, Any]:
        if scenario.model.collides:
            raise UnsuitedError("network.access: model-based bids by an index, and has no model of collisions; use ppo")
        if (day := scenario.model.slots_per_day or 0) > _MOST_SLOTS_A_DAY:
            raise UnsuitedError(
                f"node.slot_seconds: model-based plans each slot of a day, and takes up to {_MOST_SLOTS_A_DAY:,}, "
                f"not {day:,.0f}; make them longer, or use pathwise"
            )
        return {"n_envs": 8} if day > 24 else {}


class StableBaselines(Settings):
    """Named as in SB3. Any other keyword of the algorithm passes through."""

    model_config = ConfigDict(extra="allow", frozen=True)

    n_envs: Count
    learning_rate: Positive
    net_arch: _Widths
    episode_steps: Count = 1000
    gamma: Share
    batch_size: Annotated[Count, Field(ge=2)]
    anneal: bool = True  # the learning rate falls to 0 along a line

    @classmethod
    def suited_to(cls, scenario: Scenario) -> dict[str, Any]:
        """Every node of a network is one of SB3's environments, so there are fewer networks."""
        usual, together = cls.model_fields["n_envs"].default, getattr(cls.model_fields.get("group_size"), "default", 1)
        return {"n_envs": max(usual // scenario.model.nodes // together, 1) * together} if scenario.network else {}


class PPO(StableBaselines):
    steps: Count = 4_000_000
    n_envs: Count = 256
    learning_rate: Positive = 3e-3
    net_arch: _Widths = (32, 32, 32)
    episode_steps: Count = 20_000
    gamma: Share = 0.9999  # the goal is average cost, and at 0.998 a bursty queue loses several percent
    batch_size: Annotated[Count, Field(ge=2)] = 1024
    n_steps: Count = 64
    n_epochs: Count = 2
    gae_lambda: Annotated[Amount, Field(le=1)] = 0.9
    log_std_init: Annotated[float, Field(allow_inf_nan=False)] = -1.5
    group_size: Count = 4  # environments that share their draws
    actions: Count | None = None  # under collision access, as on the discrete ids
    first_chance: Annotated[BelowOne, Field(gt=0)] | None = None  # of sending, at the start of training there

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: Callable[["PPO"], dict[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None or key not in _FOR_COLLISIONS}

    @model_validator(mode="after")
    def _whole_groups(self) -> "PPO":
        if self.n_envs % self.group_size:
            raise ValueError(f"n_envs ({self.n_envs}) must be a multiple of group_size ({self.group_size})")
        return self

    @classmethod
    def suited_to(cls, scenario: Scenario) -> dict[str, Any]:
        """Where nodes collide, a sparse network starts out sending nearly always, and a busy one once a turn."""
        model = scenario.model
        suited: dict[str, Any] = super().suited_to(scenario)
        if not (model.collides and model.nodes > 1):
            return suited and suited | {"batch_size": 4 * suited["n_envs"] * model.nodes}
        networks, turn = max(256 // model.nodes, 1) * 4, model.nodes / model.channels
        suited = {"steps": 3_000_000, "n_envs": networks, "n_steps": 32, "gae_lambda": 0.8}
        sizes, chances = model.data.atoms()
        sparse = scenario.data and chances[sizes > 0].sum() * turn <= 1
        suited["first_chance"] = min(1.0 if sparse else 1 / turn, 0.92)
        one_amount = model.ages or (model.steps and len(model.table_bits) == 2)
        actions = None if model.has_levels else 2 if one_amount else 8
        return suited | {"batch_size": 2 * networks * model.nodes, "actions": actions}


class StockPPO(StableBaselines):
    """SB3's own defaults."""

    steps: Count = 200_000
    n_envs: Count = 1
    learning_rate: Positive = 3e-4
    net_arch: _Widths = (64, 64)
    gamma: Share = 0.99
    batch_size: Annotated[Count, Field(ge=2)] = 64
    anneal: bool = False


class OffPolicy(StableBaselines):
    steps: Count = 640_000
    n_envs: Count = 64
    learning_rate: Positive = 2e-3
    net_arch: _Widths = (64, 64)
    gamma: Share = 0.98
    batch_size: Annotated[Count, Field(ge=2)] = 256
    buffer_size: Count = 300_000
    learning_starts: Annotated[int, Field(ge=0)] = 10_000
    tau: Share = 0.02
    n_steps: Count = 3


class SAC(OffPolicy):
    ent_coef: Amount | str = "auto_0.02"
    target_entropy: float | str = -2.0


class TD3(OffPolicy):
    action_noise: Amount = 0.15
    target_policy_noise: Amount = 0.05


class DQN(OffPolicy):
    steps: Count = 2_000_000
    n_envs: Count = 128
    tau: Share = 1.0
    n_steps: Count = 1
    actions: Count | None = None  # as on the discrete ids
    train_freq: Count = 1
    anneal: bool = True
    target_update_interval: Count = 5_000
    exploration_fraction: Share = 0.2
    exploration_final_eps: Annotated[Amount, Field(le=1)] = 0.02

    @classmethod
    def suited_to(cls, scenario: Scenario) -> dict[str, Any]:
        if scenario.model.bids:
            raise UnsuitedError("network.access: dqn makes one choice, and priority access takes an energy and a bid")
        return super().suited_to(scenario)


class Given(Settings):
    """Of an agent that is not ours. All but `steps` are its own, and pass through."""

    model_config = ConfigDict(extra="allow", frozen=True)

    steps: Count = 200_000


class Algorithm(Given):
    """Of an SB3 algorithm as it comes."""

    n_envs: Count = 1
    episode_steps: Count = 1000
