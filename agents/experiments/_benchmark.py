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
from eh_gym.physics import source_digest

from ..evaluation import OPTIMAL, is_named, load_source, parse_name
from ..learners import LEARNERS, settings_for
from ..measure import Protocol
from ..storage import RunFile, versions
from .jobs import Job, JobKey, digest_of


class _Shipment(NamedTuple):
    payload: bytes = b""
    digest: str = ""
    opaque: bool = False


def _ship(source: str) -> _Shipment:
    """A user's policy, pickled. A module that is not installed travels with it."""
    found = load_source(source, LEARNERS)
    if is_run := Path(source).is_dir():
        files = [Path(source) / RunFile.POLICY, Path(source) / RunFile.SCENARIO]
    else:
        module = sys.modules[source.partition(":")[0].removesuffix(".py")]
        files = [Path(inspect.getfile(module))]
        if not files[0].is_relative_to(sysconfig.get_path("purelib")) and not module.__name__.startswith("eh_"):
            cloudpickle.register_pickle_by_value(module)
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    try:
        return _Shipment(cloudpickle.dumps(found), digest, opaque=not is_run)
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
    jobs, installed, source = [], versions(), source_digest("eh_agents")
    for scenario in scenarios:
        tables, measured = scenario.to_dict(), Protocol.of(scenario, **protocol)
        measured.warn_of_cost(scenario)
        for name in dict.fromkeys([OPTIMAL, *policies]):  # the first finds a bound where there is no optimum
            given = settings_for(name, scenario, settings[name]).model_dump() if name in settings else {}
            payload, code, opaque = shipments.get(name, _Shipment())
            for seed in seeds.get(name, [None]):
                job_key = JobKey(scenario.name, name, seed, digest_of(tables), measured, given, installed, code, source)
                jobs.append(Job(job_key, tables, payload, opaque))
    return jobs
