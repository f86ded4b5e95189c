"""Preparing the policies and agents that a user names, so that they can be sent to workers.

Each becomes an *entrant*, which is one row of an experiment's tables. Mistakes in names and settings are reported
here, once, before any job runs.
"""

import hashlib
import json
import os
import pickle
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from eh_gym import InputError, Scenario

from ...evaluation import OPTIMAL, is_named, labelled, load_source, parse_name
from ...learners import AGENTS, Agent, check_settings_apply, find_agent, plain_numbers, settings_of
from ...lives import split_rows
from ...online import find_online_agent
from ...storage import RunFile, pickled
from ._job import Job, Result
from ._worker import live_as_agent, live_as_policy, score_policy, solve_and_score, train_and_score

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


def enter(
    policies: Any, agents: Any, seeds: int, settings: Mapping[str, Any], trust: bool, optimum: bool = True
) -> list[Entrant]:
    """Return an entrant for the solver, which finds the optimum or a bound, and then one for each policy and agent.

    The name of one of our agents may also be given among `policies`. A key of `settings` such as "gamma" is for every
    agent, and one such as "ppo.gamma" is for that agent alone. Without `optimum`, the solver takes part only if the
    optimal policy is among `policies`.
    """
    fixed_policies = {}
    agents_among_policies = {}
    for name, source in labelled(policies or ()).items():
        if isinstance(source, str) and source in AGENTS:
            agents_among_policies[name] = source
        elif (name, source) == (OPTIMAL, OPTIMAL):
            optimum = True
        else:
            fixed_policies[name] = source
    learners = _find_agents(agents_among_policies, agents)

    names = [OPTIMAL, *fixed_policies, *learners]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two rows would be called {name}; give them different names, as the keys of a dict")
    check_settings_apply(settings, learners)

    if not (optimum or fixed_policies or learners):
        raise InputError("policies: there is nothing to score, so give a policy or an agent")

    entrants = [Entrant(OPTIMAL, solve_and_score)] if optimum else []
    for name, source in fixed_policies.items():
        entrants.append(_policy_entrant(name, source, trust))
    for agent, source in learners.values():
        entrants.append(_learner_entrant(agent, source, plain_numbers({"seeds": seeds, **settings})))
    return entrants


def enter_for_lives(
    policies: Any, agents: Any, settings: Mapping[str, Any], trust: bool, optimum: bool = True
) -> list[Entrant]:
    """Do as `enter` does, for policies and online agents that will be scored by lives."""
    if not optimum:
        raise InputError("optimum: cannot be left out of a sweep of lives, because their regret is measured against it")
    policy_sources, agent_sources = split_rows(policies, agents)
    check_settings_apply(settings, agent_sources)
    if policy_sources.get(OPTIMAL, OPTIMAL) != OPTIMAL or OPTIMAL in agent_sources:
        raise InputError(f"two rows would be called {OPTIMAL}; give them different names, as the keys of a dict")

    entrants = []
    for name, source in ({OPTIMAL: OPTIMAL} | policy_sources).items():
        entrants.append(replace(_policy_entrant(name, source, trust), work=live_as_policy))
    for name, source in agent_sources.items():
        entrants.append(_online_entrant(name, source, plain_numbers(settings_of(name, settings))))
    return entrants


def _online_entrant(name: str, source: Any, settings: Mapping[str, Any]) -> Entrant:
    """Prepare an online agent. It has one job, since each of its lives already has a seed of its own."""
    agent = find_online_agent(source, name)
    chosen = agent.checked_settings(settings)
    try:
        json.dumps(chosen)
    except (TypeError, ValueError) as error:
        raise InputError(f"settings of {name}: they are stored as JSON, so they must be plain data ({error})") from None

    if agent.own_settings is not None:  # It is one of ours.
        payload = pickle.dumps(source)
        code = "" if name == source else source
    else:
        payload, code = _pickle_and_identity(name, source, agent.algorithm or agent.live)
    return Entrant(name, live_as_agent, payload, code, agent.is_users_code, overrides=chosen, seeds=(0,))


def _find_agents(agents_among_policies: dict[str, Any], agents: Any) -> dict[str, _GivenAgent]:
    """Return the agents by the names that tables will show."""
    found = {}
    for label, source in (agents_among_policies | labelled(agents or ())).items():
        # For other strings `find_agent` chooses the name, and it may add the library that the algorithm comes from.
        keeps_label = isinstance(agents, Mapping) or label in agents_among_policies or callable(source)
        agent = find_agent(source, label if keeps_label else None)
        found[agent.name] = _GivenAgent(agent, source)
    return found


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
    overrides = settings_of(agent.name, settings)
    seed_count = overrides.pop("seeds")
    if not isinstance(seed_count, int) or seed_count < 1:
        raise InputError(f"{agent.name}.seeds should be a whole number above 0, not {seed_count!r}")

    if agent.code is None:  # It is one of our agents.
        payload = pickle.dumps(source)
        code = "" if agent.name == source else source
    else:
        payload, code = _pickle_and_identity(agent.name, source, agent.code)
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


def _pickle_and_identity(name: str, source: Any, learner: Any) -> tuple[bytes, str]:
    """Return the pickle of a learner that is not ours, which the user gave as `source`, and its `Entrant.code`.

    A learner is known by the name that it was given as, or else by its pickle, and by its package's version.
    """
    payload, source_files = _pickle_for_workers(name, learner)
    identity = source.encode() if isinstance(source, str) else _CLASS_TAG.sub(b"", payload)
    return payload, _digest(source_files, prefix=identity + _package_version(learner).encode())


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
