"""A job, the key that identifies it, and its result.

A job carries everything that a worker needs, and a result carries everything back, so workers need no shared disk.
Results are stored as JSON, and the names of the fields of `JobKey`, `Result` and their parts are that file's keys.
"""

import hashlib
import json
import pickle
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from eh_gym import Scenario
from eh_gym.dynamics import SOURCE_KEY
from eh_gym.scenarios import as_scenario

from ...evaluation import Reference
from ...learners import CurvePoint
from ...lives import LifeProtocol, LifeScore
from ...rollouts import Protocol, Score
from ...storage import RunFile, slug, to_json
from ..plots import SpendingMap, Units

FORMAT_VERSION = 1  # This is the version of a stored result, and of an experiment's `results.json`.
SOLVER_VERSION = 2  # Raise this when a correction changes optima or bounds that stored results may hold.

_REFERENCE_KEY = "yardstick"  # Stored results have `Result.reference` under this key.


@dataclass(frozen=True)
class Varied:
    """The point of a sweep that a job belongs to: the base scenario, with `key` set to `value`."""

    scenario: str  # This is the base scenario's name.
    base: str  # This is the digest of the base scenario's tables.
    key: str
    value: Any


@dataclass(frozen=True)
class Fold:
    """The part of a task's trace that a job holds out for testing."""

    task: str  # This is the name of the whole task.
    number: int  # Folds are counted from 1.
    of: int  # The task has this many folds.
    slots: int  # This many slots are held out.


@dataclass(frozen=True)
class JobKey:
    """Everything that a result depends on. A stored result is reused only if its key equals the job's."""

    task: str
    policy: str
    seed: int | None  # Only a learner has a seed.
    scenario: str  # This is the digest of the scenario's tables.
    protocol: Protocol | LifeProtocol
    settings: dict[str, Any]  # These are a learner's settings, or the loads of one of the paper's figures.
    versions: dict[str, str]  # These are the versions of Python and of the main packages.
    code: str = ""  # This is `Entrant.code`, which identifies what the user gave as the policy or learner.
    source: str = ""  # This is the digest of eh-gym's own source.
    experiment: str = "benchmark"  # It is "benchmark", "sweep" or "figures".
    varied: Varied | None = None
    quantity: str = "cost"  # Tables call the mean cost this, for example "throughput".
    fold: Fold | None = None
    dynamics: str = ""  # This is the digest of the class, if the scenario has its own dynamics.

    def __post_init__(self) -> None:
        # JSON turns tuples into lists, for example. Convert the settings now, so that they equal a stored key's.
        object.__setattr__(self, "settings", json.loads(to_json(self.settings)))

    @property
    def is_a_life(self) -> bool:
        """Whether the job is scored by lives, and not by its long-run means."""
        return isinstance(self.protocol, LifeProtocol)

    @property
    def long_run(self) -> Protocol:
        """The protocol of a job that is not a life."""
        assert isinstance(self.protocol, Protocol)
        return self.protocol

    @property
    def name(self) -> str:
        """The job's name, which is safe to use as a file's name."""
        if self.seed is None:
            return slug(f"{self.task}--{self.policy}")
        return slug(f"{self.task}--{self.policy}--{self.seed}")


def digest_of(tables: dict[str, Any], with_dates: bool = False) -> str:
    """Return the SHA-256 digest of a scenario's tables, as `Scenario.to_dict` gives them."""
    if SOURCE_KEY in tables:  # It matters what the class of the dynamics is, but not which folder it is in.
        tables = tables | {SOURCE_KEY: tables[SOURCE_KEY]["digest"]}
    if not with_dates:  # A trace's date changes no long-run score, and earlier releases stored their jobs without it.
        tables = {name: _without_date(table) for name, table in tables.items()}
    return hashlib.sha256(json.dumps(tables).encode()).hexdigest()


def _without_date(table: Any) -> Any:
    if isinstance(table, dict) and table.get("distribution") == "trace":
        return {key: value for key, value in table.items() if key != "start_date"}
    return table


@dataclass(frozen=True)
class Job:
    """One piece of an experiment. A worker rebuilds the scenario, and calls `work(job, scenario)`."""

    key: JobKey
    work: Callable[["Job", Scenario], "Result"]
    tables: dict[str, Any]
    payload: bytes = b""  # This is the pickled policy or learner, or its pickled name.
    runs_users_code: bool = False  # Such code may read files that the key knows nothing about.
    invalid: str = ""  # If the job cannot be run, this is the error that it fails with.
    pickled_class: bytes = b""  # This is the class of any own dynamics, which a worker may not be able to import.

    def scenario(self) -> Scenario:
        if not self.pickled_class:
            return as_scenario(self.tables)
        dynamics = self.tables["dynamics"] | {"class": pickle.loads(self.pickled_class)}
        return as_scenario(self.tables | {"dynamics": dynamics})


class LoadPoint(NamedTuple):
    """One policy's mean queue at one load, which is a row of the data of one of the paper's figures."""

    policy: str
    load: float
    stable: bool | None
    mean_queue: float | None
    low: float | None  # `low` and `high` are the ends of the mean queue's 95% interval.
    high: float | None
    growth: float | None
    note: str


@dataclass(frozen=True)
class Result:
    """What came of a job.

    A job that failed has an `error`, and one whose policy does not suit the scenario has the reason in `unsuited`.
    Otherwise a policy's job has a `score`, and a job of the paper's figures has `points`. The solver's job has a
    `reference`, which is the optimum or a bound, and also a `score` if it found an optimal policy. In a sweep
    of lives, a job has a `life` in place of all those.
    """

    job: JobKey
    error: str | None = None
    unsuited: str | None = None
    reference: Reference | None = None
    score: Score | None = None
    points: list[LoadPoint] | None = None
    life: LifeScore | None = None

    # Reports draw these.
    quick_cost: float | None = None  # This is the policy's cost in the short run that learning curves use.
    map: SpendingMap | None = None
    units: Units | None = None

    # Only a learner has these.
    curve: list[CurvePoint] | None = None
    cpu_seconds: float | None = None
    steps: int | None = None
    told: str | None = None  # This says what the learner was given to learn from.
    files: dict[RunFile, bytes] | None = field(default=None, repr=False)  # The policy is stored apart from the result.

    warnings: list[str] | None = None  # These concern the policy, which may have been trained or scored wrongly.
    solver_version: int | None = None  # The solver's job has this, except in results from version 1 of the solver.
    reused: bool | None = None  # It is true if the result was read from the folder, and the job was not run again.

    @property
    def finished(self) -> bool:
        """Whether the job gave numbers. A failure or a refusal may not recur, as when an extra has been installed."""
        return bool(self.score or self.points or self.life or self._has_reference_cost)

    @property
    def has_outdated_reference(self) -> bool:
        """Whether its optimum or bound came from a solver that has since been corrected."""
        return self._has_reference_cost and (self.solver_version or 1) < SOLVER_VERSION

    @property
    def _has_reference_cost(self) -> bool:
        return self.reference is not None and self.reference.cost is not None

    @property
    def status(self) -> str:
        if self.error:
            return "failed"
        if self.unsuited:
            return "unsuited"
        return "done"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as it is stored: without the policy's files, and without the fields that are None."""
        stored: dict[str, Any] = {"format_version": FORMAT_VERSION}
        for name, value in asdict(replace(self, files=None)).items():
            if value is not None:
                key = _REFERENCE_KEY if name == "reference" else name
                stored[key] = value
        if self.score:
            # A score's own dict leaves out the single replications, which reports need for paired comparisons.
            stored["score"] = self.score.to_dict()
            stored["costs"] = self.score.replication_costs
            stored["delays"] = self.score.replication_delays
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Result":
        """Invert `to_dict`. Raise `ValueError`, `LookupError` or `TypeError` if what was stored is damaged."""
        values = stored | {"reference": stored.get(_REFERENCE_KEY)}
        if "score" in stored:
            replications = {"replication_costs": stored["costs"], "replication_delays": stored.get("delays", ())}
            values["score"] = stored["score"] | replications
        return _RESULT_VALIDATOR.validate_python(values)


_RESULT_VALIDATOR = TypeAdapter(Result)


def reused_names(results: Iterable[Result]) -> list[str]:
    """Return the names of the jobs whose results were read from the folder, because an earlier call had run them."""
    return [result.job.name for result in results if result.reused]
