"""A job and its result. Each carries all that it needs, so workers share no disk."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from eh_gym import Scenario

from ...evaluation import Reference
from ...learners import CurvePoint
from ...rollouts import Protocol, Score
from ...storage import RunFile, slug, to_json
from ..plots import SpendingMap

FORMAT_VERSION = 1
SOLVER_VERSION = 2  # raise this when a correction changes optima or bounds that earlier jobs may hold


@dataclass(frozen=True)
class Varied:
    """Which point of a sweep a job belongs to."""

    scenario: str
    base: str  # a digest of that scenario's tables
    key: str
    value: Any


@dataclass(frozen=True)
class Fold:
    """Which part of a task's trace a job holds out."""

    task: str
    number: int  # from 1
    of: int
    slots: int


@dataclass(frozen=True)
class JobKey:
    """All that a result depends on."""

    task: str
    policy: str
    seed: int | None  # only learners have one
    scenario: str  # a digest of its tables
    protocol: Protocol
    settings: dict[str, Any]
    versions: dict[str, str]
    code: str = ""  # a digest of a user's policy or learner
    source: str = ""  # and of eh-gym
    experiment: str = "benchmark"  # or "sweep", or "figures"
    varied: Varied | None = None
    quantity: str = "cost"  # what tables call its cost
    fold: Fold | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", json.loads(to_json(self.settings)))  # as they will read back

    @property
    def name(self) -> str:
        return slug(f"{self.task}--{self.policy}" + ("" if self.seed is None else f"--{self.seed}"))


def digest_of(tables: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(tables).encode()).hexdigest()


@dataclass(frozen=True)
class Job:
    key: JobKey
    work: Callable[["Job", Scenario], "Result"]
    tables: dict[str, Any]  # the scenario
    payload: bytes = b""  # a user's policy or learner, pickled
    opaque: bool = False  # it runs a user's code, which may read files that its key knows nothing of
    invalid: str = ""  # why it cannot be run


class LoadPoint(NamedTuple):
    """A row of one of the paper's figures."""

    policy: str
    load: float
    stable: bool | None
    mean_queue: float | None
    low: float | None
    high: float | None
    growth: float | None
    note: str


@dataclass(frozen=True)
class Result:
    """A job ends in an `error`, is `unsuited` to its scenario, or has a `score`, a `yardstick`, both, or `points`."""

    job: JobKey
    error: str | None = None
    unsuited: str | None = None
    yardstick: Reference | None = None
    score: Score | None = None
    points: list[LoadPoint] | None = None
    quick_cost: float | None = None  # on the learning curves' draws
    map: SpendingMap | None = None
    curve: list[CurvePoint] | None = None
    cpu_seconds: float | None = None
    steps: int | None = None
    told: str | None = None  # what a learner learned from
    files: dict[RunFile, bytes] | None = field(default=None, repr=False)  # a learner's policy, until it is saved
    warnings: list[str] | None = None  # that the policy may be scored in another way than it was trained
    solver_version: int | None = None  # of a job that found an optimum or a bound; the first version left it out
    reused: bool | None = None  # it was read from the folder, and not run now

    @property
    def finished(self) -> bool:
        """A failure or a refusal may not hold next time, as when an extra has been installed."""
        return bool(self.score or self.points or (self.yardstick and self.yardstick.cost is not None))

    @property
    def has_outdated_yardstick(self) -> bool:
        """Whether its optimum or bound came from a solver that has since been corrected."""
        has_yardstick = self.yardstick is not None and self.yardstick.cost is not None
        return has_yardstick and (self.solver_version or 1) < SOLVER_VERSION

    @property
    def status(self) -> str:
        return "failed" if self.error else "unsuited" if self.unsuited else "done"

    def to_dict(self) -> dict[str, Any]:
        stored = {key: value for key, value in asdict(replace(self, files=None)).items() if value is not None}
        if score := self.score:
            stored |= {"score": score.to_dict(), "costs": score.replication_costs, "delays": score.replication_delays}
        return {"format_version": FORMAT_VERSION, **stored}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Result":
        """Raises `ValueError`, `LookupError` or `TypeError` if it is damaged."""
        if "score" in stored:
            samples = {"replication_costs": stored["costs"], "replication_delays": stored.get("delays", ())}
            stored = stored | {"score": stored["score"] | samples}
        return _RESULT.validate_python(stored)


_RESULT = TypeAdapter(Result)
