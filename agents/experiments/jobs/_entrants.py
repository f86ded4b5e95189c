"""Preparing the policies and agents that a user names, so that they can be sent to workers.

Each becomes an *entrant*, which is one row of an experiment's tables. Mistakes in names and settings are reported
here, once, before any job runs.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from eh_gym import InputError, Scenario

from ...evaluation import OPTIMAL, is_named, labelled, load_source, parse_name
from ...learners import AGENTS, Agent, find_agent, plain_numbers
from ...storage import RunFile, pickled
from ._job import Job, Result
from ._worker import score_policy, solve_and_score, train_and_score

# cloudpickle writes a random tag of 32 hexadecimal digits for each class. A digest must leave these out.
_CLASS_TAG = re.compile(rb"\x8c\x20[0-9a-f]{32}")


@dataclass(frozen=True)
class Entrant:
    """A policy or a learner that takes part in an experiment. `work`, `payload` and `runs_users_code` go to its jobs.

    `code` lets a later run notice that the same name now stands for something else. For the user's own code or run
    folder it is a digest. For one of ours that the user has renamed, it is our name. Otherwise it is empty.
    """

    name: str
    work: Callable[[Job, Scenario], Result]
    payload: bytes = b""
    code: str = ""
    runs_users_code: bool = False
    agent: Agent | None = None  # Only a learner has one.
    overrides: Mapping[str, Any] = field(default_factory=dict)  # These settings replace the agent's defaults.
    seeds: tuple[int | None, ...] = (None,)  # There is a job for each.


class _GivenAgent(NamedTuple):
    agent: Agent
    source: Any  # This is the name or the object that the user gave.


def enter(policies: Any, agents: Any, seeds: int, settings: Mapping[str, Any], trust: bool) -> list[Entrant]:
    """Return an entrant for the solver, which finds the optimum or a bound, and then one for each policy and agent.

    The name of one of our agents may also be given among `policies`. A key of `settings` such as "gamma" is for every
    agent, and one such as "ppo.gamma" is for that agent alone.
    """
    fixed_policies = {}
    agents_among_policies = {}
    for name, source in labelled(policies or ()).items():
        if isinstance(source, str) and source in AGENTS:
            agents_among_policies[name] = source
        elif (name, source) != (OPTIMAL, OPTIMAL):  # The solver takes part whether or not it is asked for.
            fixed_policies[name] = source
    learners = _find_agents(agents_among_policies, agents)

    names = [OPTIMAL, *fixed_policies, *learners]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two rows would be called {name}; give them different names, as the keys of a dict")
    for key in settings:
        if not any(_applies_to(key, name) for name in learners):
            raise InputError(f"the setting {key} does not apply to any learner of this experiment")

    entrants = [Entrant(OPTIMAL, solve_and_score)]
    for name, source in fixed_policies.items():
        entrants.append(_policy_entrant(name, source, trust))
    for agent, source in learners.values():
        entrants.append(_learner_entrant(agent, source, plain_numbers({"seeds": seeds, **settings})))
    return entrants


def _find_agents(agents_among_policies: dict[str, Any], agents: Any) -> dict[str, _GivenAgent]:
    """Return the agents by the names that tables will show."""
    found = {}
    for label, source in (agents_among_policies | labelled(agents or ())).items():
        # For other strings `find_agent` chooses the name, and it may add the library that the algorithm comes from.
        keeps_label = isinstance(agents, Mapping) or label in agents_among_policies or callable(source)
        agent = find_agent(source, label if keeps_label else None)
        found[agent.name] = _GivenAgent(agent, source)
    return found


def _applies_to(key: str, agent_name: str) -> bool:
    """Whether a setting's key is for this agent. The agent "module:object" may be named in full, or as "object"."""
    if "." not in key:
        return True
    owner, _, setting = key.rpartition(".")
    object_name = agent_name.rpartition(":")[2]
    return bool(setting) and owner in (agent_name, object_name)


def _overrides_for(agent_name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for one agent, without its name in their keys. Its own replace those for every agent."""
    overrides = {key: value for key, value in settings.items() if "." not in key}
    for key, value in settings.items():
        if "." in key and _applies_to(key, agent_name):
            setting = key.rpartition(".")[2]
            overrides[setting] = value
    return overrides


def _policy_entrant(name: str, source: Any, trust: bool) -> Entrant:
    """Prepare a policy that needs no training: one of our rules, an object, "module:object" or a run's folder."""
    if isinstance(source, str) and is_named(source):
        parse_name(source)  # A mistake in the rule's constants then fails now, and not in every job.
        code = "" if name == source else source
        return Entrant(name, score_policy, pickle.dumps(source), code)

    if not isinstance(source, str | os.PathLike):
        payload, _ = _pickle_for_workers(name, source)
        return Entrant(name, score_policy, payload, runs_users_code=True)

    payload, source_files = _pickle_for_workers(name, load_source(source, trust, AGENTS))
    folder = Path(source)
    if not folder.is_dir():
        return Entrant(name, score_policy, payload, _digest(source_files), runs_users_code=True)

    possible_files = [folder / RunFile.POLICY, folder / RunFile.PICKLE, folder / RunFile.SCENARIO]
    run_files = [path for path in possible_files if path.exists()]
    is_pickled = folder / RunFile.PICKLE in run_files
    return Entrant(name, score_policy, payload, _digest(run_files), runs_users_code=is_pickled)


def _learner_entrant(agent: Agent, source: Any, settings: Mapping[str, Any]) -> Entrant:
    """Prepare a learner. `settings` includes "seeds", the number of times that it is trained."""
    overrides = _overrides_for(agent.name, settings)
    seed_count = overrides.pop("seeds")
    if not isinstance(seed_count, int) or seed_count < 1:
        raise InputError(f"{agent.name}.seeds should be a whole number above 0, not {seed_count!r}")

    payload, source_files = _pickle_for_workers(agent.name, agent.code or source)
    if agent.code is None:  # It is one of our agents.
        code = "" if agent.name == source else source
    else:
        # A learner is known by the name that it was given as, or else by its pickle, and by its package's version.
        identity = source.encode() if isinstance(source, str) else _CLASS_TAG.sub(b"", payload)
        code = _digest(source_files, prefix=identity + _package_version(agent.code).encode())
    return Entrant(
        agent.name,
        train_and_score,
        payload,
        code,
        runs_users_code=agent.is_users_code,
        agent=agent,
        overrides=overrides,
        seeds=tuple(range(seed_count)),
    )


def _package_version(learner: Any) -> str:
    """Return the version of the package that defines a class or a function, or "" if it has none."""
    package_name = getattr(learner, "__module__", "").partition(".")[0]
    return str(getattr(sys.modules.get(package_name), "__version__", ""))


def _pickle_for_workers(name: str, policy_or_learner: Any) -> tuple[bytes, list[Path]]:
    """Return the pickle, and the user's own source files that it draws on."""
    try:
        return pickled(policy_or_learner)
    except Exception as error:
        raise InputError(f"cannot send {name} to a worker ({error}); give a function that builds it") from error


def _digest(files: list[Path], prefix: bytes = b"") -> str:
    """Return the SHA-256 digest of `prefix` followed by the contents of the files."""
    digest = hashlib.sha256(prefix)
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()
