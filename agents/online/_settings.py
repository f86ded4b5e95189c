"""The settings of our online agents. docs/methods/learners.md says how their defaults were chosen."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from eh_gym.scenarios import Amount, Count, Positive, Share


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ModelBased(Settings):
    growth: Annotated[Positive, Field(gt=1)] = 1.5  # It plans again when its log has grown by this factor.
    levels: Annotated[Count, Field(le=32)] = 6  # The weather chain sorts the outlook into at most this many bins.


class PostDecision(Settings):
    # These apply to a node without a clock.
    batch: Count = 8  # The draws of this many slots make one update.
    halving: Positive = 50.0  # The step starts at 1, and is a half after this many updates.

    # These apply to a node with a clock.
    days: Count = 10  # Each night replays this many days.
    step: Share = 0.05  # Each replayed day moves the tables this share of the way to its targets.
    # A replay values the future by the weather that really followed with this weight, and otherwise by the table.
    hindsight: Annotated[Amount, Field(le=1)] = 0.97
