"""From the policies and agents that a user names to jobs: one for each scenario, policy and seed."""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.physics import source_digest

from ...evaluation import OPTIMAL, is_named, labelled, load_source, parse_name
from ...learners import AGENTS, Agent, find_agent, plain_numbers
from ...policies import UnsuitedError
from ...rollouts import Protocol, quantity_of
from ...storage import RunFile, pickled, versions
from . import _worker as work
from ._job import Fold, Job, JobKey, Result, Varied, digest_of

_CLASS_TAG = re.compile(rb"\x8c\x20[0-9a-f]{32}")  # cloudpickle gives each class a random one


@dataclass(frozen=True)
class Entrant:
    """A row of the tables, ready to be sent to workers."""

    name: str
    work: Callable[[Job, Scenario], Result]
    payload: bytes = b""
    code: str = ""  # a digest of what the user gave
    opaque: bool = False
    agent: Agent | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    seeds: tuple[int | None, ...] = (None,)


def enter(policies: Any, agents: Any, seeds: int, settings: Mapping[str, Any], trust: bool) -> list[Entrant]:
    """The optimum, which finds a bound where there is none, and then the policies and the agents.

    A setting's `key` is for every agent, and `agent.key` for one.
    """
    given = labelled(policies or ())
    ours = {name: source for name, source in given.items() if isinstance(source, str) and source in AGENTS}
    learners = {}
    for name, source in (ours | labelled(agents or ())).items():
        agent = find_agent(source, name if isinstance(agents, Mapping) or name in ours or callable(source) else None)
        learners[agent.name] = agent, source
    rules = {
        name: source for name, source in given.items() if name not in ours and (name, source) != (OPTIMAL, OPTIMAL)
    }
    for name in (rules.keys() & learners.keys()) | ({OPTIMAL} & (rules.keys() | learners.keys())):
        raise InputError(f"two rows would be called {name}; name them apart, in a dict")
    for key in settings:
        if not any("." not in key or _own_key(name, key) for name in learners):
            raise InputError(f"the setting {key} is for no learner here")
    return [
        Entrant(OPTIMAL, work.solve_and_score),
        *(_policy(name, source, trust) for name, source in rules.items()),
        *(_learner(agent, source, plain_numbers({"seeds": seeds, **settings})) for agent, source in learners.values()),
    ]


def _own_key(agent: str, key: str) -> str:
    """The setting, if `key` is for this agent alone, named whole or by its object."""
    owner, _, setting = key.rpartition(".")
    return setting if owner in (agent, agent.rpartition(":")[2]) else ""


def _send(name: str, thing: Any) -> tuple[bytes, list[Path]]:
    try:
        return pickled(thing)
    except Exception as error:
        raise InputError(f"cannot send {name} to a worker ({error}); give a function that builds it") from error


def _digest(*parts: bytes | Path) -> str:
    return hashlib.sha256(b"".join(one.read_bytes() if isinstance(one, Path) else one for one in parts)).hexdigest()


def _policy(name: str, source: Any, trust: bool) -> Entrant:
    if isinstance(source, str) and is_named(source):
        parse_name(source)  # a slip fails now, not in every job
        return Entrant(name, work.score, pickle.dumps(source), "" if name == source else source)
    if not isinstance(source, str | os.PathLike):
        return Entrant(name, work.score, _send(name, source)[0], opaque=True)
    payload, files = _send(name, load_source(source, trust, AGENTS))
    if not Path(source).is_dir():
        return Entrant(name, work.score, payload, _digest(*files), opaque=True)
    stored = [
        path for part in (RunFile.POLICY, RunFile.PICKLE, RunFile.SCENARIO) if (path := Path(source, part)).exists()
    ]
    return Entrant(name, work.score, payload, _digest(*stored), opaque=Path(source, RunFile.PICKLE) in stored)


def _learner(agent: Agent, source: Any, settings: Mapping[str, Any]) -> Entrant:
    overrides = {key: value for key, value in settings.items() if "." not in key}
    overrides |= {own: value for key, value in settings.items() if (own := _own_key(agent.name, key))}
    if not isinstance(count := overrides.pop("seeds"), int) or count < 1:
        raise InputError(f"{agent.name}.seeds should be a whole number above 0, not {count!r}")
    payload, files = _send(agent.name, agent.code or source)
    if agent.code is None:
        code = "" if agent.name == source else source
    else:  # an installed learner is known by its package's version, and an object from Python by its pickle
        package = sys.modules.get(getattr(agent.code, "__module__", "").partition(".")[0])
        named = source.encode() if isinstance(source, str) else _CLASS_TAG.sub(b"", payload)
        code = _digest(named, str(getattr(package, "__version__", "")).encode(), *files)
    seeds = tuple(range(count))
    return Entrant(agent.name, work.train_and_score, payload, code, agent.is_users_code, agent, overrides, seeds)


def jobs_for(
    task: str,
    scenario: Scenario,
    entrants: list[Entrant],
    protocol: Protocol,
    experiment: str,
    varied: Varied | None = None,
    invalid: str = "",
    fold: Fold | None = None,
) -> list[Job]:
    protocol.warn_of_cost(scenario)
    jobs, tables = [], scenario.to_dict()
    shared = {"scenario": digest_of(tables), "versions": versions(), "source": source_digest("eh_agents")}
    for entrant in entrants:
        agent, overrides = entrant.agent, dict(entrant.overrides)
        settings = overrides
        with suppress(UnsuitedError):  # its jobs will say so
            settings = agent.settings_for(scenario, overrides).model_dump() if agent else overrides
        own: dict[str, Any] = shared | {"settings": settings, "code": entrant.code, "protocol": protocol}
        for seed in entrant.seeds:
            key = JobKey(
                task,
                entrant.name,
                seed,
                experiment=experiment,
                varied=varied,
                fold=fold,
                quantity=quantity_of(scenario.model),
                **own,
            )
            jobs.append(Job(key, entrant.work, tables, entrant.payload, entrant.opaque, invalid))
    return jobs
