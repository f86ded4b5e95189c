"""A benchmark's jobs. Each carries all that it needs and returns plain data, so workers share no disk."""

import hashlib
import inspect
import json
import sys
import sysconfig
import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.scenarios._loading import resolve

from ...evaluation._evaluation import score, yardstick
from ...evaluation._resolve import find, make_policy
from ...learners._settings import LEARNERS, make_learner, settings_for
from ...measure._rollout import quick_cost
from ...measure._scores import Protocol, Score
from ...policies._base import Predictor, UnsuitedError
from ...policies._table import is_named, parse
from ...storage._files import slug, to_json
from ...storage._runs import POLICY, versions
from ..plots._style import map_axes, spending_map

FORMAT_VERSION = 1
YARDSTICK = "optimal"  # every task has this job; it finds a bound where there is no optimum

# Learners seed torch's and NumPy's global generators, so the threads of a Dask worker must take turns.
_TURN = threading.Lock()


@dataclass(frozen=True)
class Job:
    task: str
    policy: str
    seed: int | None  # only learners have one
    scenario: dict[str, Any]
    protocol: Protocol
    settings: dict[str, Any]
    versions: dict[str, str]
    code: str = ""  # a digest of a user's policy
    payload: bytes = b""  # and the policy itself

    @property
    def name(self) -> str:
        return slug(f"{self.task}--{self.policy}" + ("" if self.seed is None else f"--{self.seed}"))

    def identity(self) -> dict[str, Any]:
        """All that the result depends on, as it reads back from JSON."""
        facts = {key: value for key, value in vars(self).items() if key != "payload"}
        digest = hashlib.sha256(json.dumps(self.scenario).encode()).hexdigest()
        return dict(json.loads(to_json(facts | {"scenario": digest, "protocol": asdict(self.protocol)})))


def _shipped(source: str) -> dict[str, Any]:
    """A user's policy, pickled. A module that is not installed travels with it."""
    found = find(source, LEARNERS)
    if Path(source).is_dir():
        return {
            "payload": cloudpickle.dumps(found),
            "code": hashlib.sha256((Path(source) / POLICY).read_bytes()).hexdigest(),
        }
    module = sys.modules[source.partition(":")[0].removesuffix(".py")]
    file = Path(inspect.getfile(module))
    if not file.is_relative_to(sysconfig.get_path("purelib")) and not module.__name__.startswith("eh_"):
        cloudpickle.register_pickle_by_value(module)
    try:
        return {"payload": cloudpickle.dumps(found), "code": hashlib.sha256(file.read_bytes()).hexdigest()}
    except Exception as error:
        raise InputError(f"cannot send {source} to a worker ({error}); name a function that builds it") from error


def _overrides(agent: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`key` is for every learner, and `agent.key` for one."""
    own = {key.removeprefix(f"{agent}."): value for key, value in overrides.items() if key.startswith(f"{agent}.")}
    return {key: value for key, value in overrides.items() if "." not in key} | own


def plan(
    scenarios: Sequence[Scenario],
    policies: Sequence[str],
    overrides: Mapping[str, Any],
    protocol: Mapping[str, Any],
) -> list[Job]:
    """`overrides` holds the learners' settings, and `seeds`, the number of them."""
    names = [scenario.name for scenario in scenarios]
    if len(set(names)) < len(names):
        raise InputError(f"two tasks have the same name: {', '.join(names)}")
    learners = [name for name in policies if name in LEARNERS]
    for key in overrides:
        if (key != "seeds" and not learners) or ("." in key and key.partition(".")[0] not in learners):
            raise InputError(f"the setting {key} is for no learner in this benchmark")
    seeds, settings = {}, {}
    for name in learners:
        own = _overrides(name, overrides)
        if not isinstance(count := own.pop("seeds"), int) or count < 1:
            raise InputError(f"{name}.seeds should be a whole number above 0, not {count!r}")
        seeds[name], settings[name] = list(range(count)), own
    for name in filter(is_named, policies):
        parse(name)  # a slip fails now, not in every job
    shipped = {name: _shipped(name) for name in policies if name not in LEARNERS and not is_named(name)}
    jobs, installed = [], versions()
    for scenario in scenarios:
        tables, measured = scenario.to_dict(), Protocol.of(scenario, **protocol)
        for name in dict.fromkeys([YARDSTICK, *policies]):
            for seed in seeds.get(name, [None]):
                given = settings_for(name, scenario, settings[name]).model_dump() if name in settings else {}
                jobs.append(Job(scenario.name, name, seed, tables, measured, given, installed, **shipped.get(name, {})))
    return jobs


def run_job(job: Job) -> dict[str, Any]:
    if (here := versions()) != job.versions:
        other = {name: version for name, version in here.items() if version != job.versions[name]}
        if other.keys() != {"python"}:
            raise InputError(f"this worker has other versions than the client: {other}")
    scenario = resolve(job.scenario)
    with _TURN:
        try:
            found = _yardstick(job, scenario) if job.policy == YARDSTICK else _scored(job, scenario)
        except UnsuitedError as error:
            found = {"unsuited": str(error)}
    return dict(json.loads(to_json({"format_version": FORMAT_VERSION, "job": job.identity()} | found)))


def _yardstick(job: Job, scenario: Scenario) -> dict[str, Any]:
    beside, best = yardstick(scenario, job.protocol)
    return {"yardstick": asdict(beside)} | (
        _described(scenario, make_policy(YARDSTICK, scenario), best) if best else {}
    )


def _scored(job: Job, scenario: Scenario) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if job.seed is None:
        policy = make_policy(cloudpickle.loads(job.payload) if job.payload else job.policy, scenario)
    else:
        from ...learners._fitting import History, fit

        learner = make_learner(job.policy, scenario, settings_for(job.policy, scenario, job.settings), job.seed)
        history = History()
        fit(learner, history)
        policy = network = learner.policy()
        found = {"curve": history.curve, "cpu_seconds": history.seconds, "steps": learner.steps}
        found["network"] = {key: array.tolist() for key, array in network.arrays().items()}
    return found | _described(scenario, policy, score(job.policy, policy, scenario, job.protocol))


def _described(scenario: Scenario, policy: Predictor, scored: Score) -> dict[str, Any]:
    queues, energies = map_axes(scenario, 10 * scenario._load, 24)
    channel = scenario._laws["channel"]
    gain = (
        channel.mean if scenario.channel.hidden else float(channel.means[np.abs(channel.means - channel.mean).argmin()])
    )
    spent = spending_map(scenario, policy, queues, energies, gain)
    drawn = {"queues": queues.tolist(), "energies": energies.tolist(), "gain": gain, "spent": spent.tolist()}
    return {
        "score": scored.to_dict(),
        "costs": scored._costs,
        "quick_cost": quick_cost(scenario, policy),
        "map": drawn,
    }
