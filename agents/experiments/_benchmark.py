"""Planning a benchmark: a job for each task, policy and seed."""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from eh_gym import InputError, Scenario

from ..evaluation import OPTIMAL, find_policy, is_named, parse_name
from ..learners import LEARNERS, settings_for
from ..measure import Protocol
from ..storage import RunFile, versions
from .jobs import Job, JobKey, digest_of


class _Shipment(NamedTuple):
    payload: bytes = b""
    digest: str = ""


def _ship(source: str) -> _Shipment:
    """A user's policy, pickled. A module that is not installed travels with it."""
    found = find_policy(source, LEARNERS)
    if Path(source).is_dir():
        file = Path(source) / RunFile.POLICY
    else:
        module = sys.modules[source.partition(":")[0].removesuffix(".py")]
        file = Path(inspect.getfile(module))
        if not file.is_relative_to(sysconfig.get_path("purelib")) and not module.__name__.startswith("eh_"):
            cloudpickle.register_pickle_by_value(module)
    try:
        return _Shipment(cloudpickle.dumps(found), hashlib.sha256(file.read_bytes()).hexdigest())
    except Exception as error:
        raise InputError(f"cannot send {source} to a worker ({error}); name a function that builds it") from error


def _overrides_for(agent: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`key` is for every learner, and `agent.key` for one."""
    own = {key.removeprefix(f"{agent}."): value for key, value in overrides.items() if key.startswith(f"{agent}.")}
    return {key: value for key, value in overrides.items() if "." not in key} | own


def plan_benchmark(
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
        own = _overrides_for(name, overrides)
        if not isinstance(count := own.pop("seeds"), int) or count < 1:
            raise InputError(f"{name}.seeds should be a whole number above 0, not {count!r}")
        seeds[name], settings[name] = list(range(count)), own
    for name in filter(is_named, policies):
        parse_name(name)  # a slip fails now, not in every job
    shipments = {name: _ship(name) for name in policies if name not in LEARNERS and not is_named(name)}
    jobs, installed = [], versions()
    for scenario in scenarios:
        tables, measured = scenario.to_dict(), Protocol.of(scenario, **protocol)
        for name in dict.fromkeys([OPTIMAL, *policies]):  # the first finds a bound where there is no optimum
            given = settings_for(name, scenario, settings[name]).model_dump() if name in settings else {}
            payload, code = shipments.get(name, _Shipment())
            for seed in seeds.get(name, [None]):
                job_key = JobKey(scenario.name, name, seed, digest_of(tables), measured, given, installed, code)
                jobs.append(Job(job_key, tables, payload))
    return jobs
