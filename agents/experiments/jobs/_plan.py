"""Making the jobs of one task: one for each entrant and seed."""

from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.dynamics import SOURCE_KEY
from eh_gym.physics import source_digest

from ...lives import LifeProtocol
from ...policies import UnsuitedError
from ...rollouts import Protocol, quantity_of
from ...storage import pickled, versions
from ._entrants import Entrant
from ._job import Fold, Job, JobKey, Varied, digest_of


def jobs_for(
    task: str,
    scenario: Scenario,
    entrants: list[Entrant],
    protocol: Protocol | LifeProtocol,
    experiment: str,
    varied: Varied | None = None,
    invalid: str = "",
    fold: Fold | None = None,
) -> list[Job]:
    """Return the jobs that score the entrants on a scenario, which tables will call `task`.

    `experiment`, `varied` and `fold` go into the jobs' keys. If `invalid` is given, every job fails with that message.
    """
    if isinstance(protocol, Protocol):
        protocol.warn_of_cost(scenario)
        protocol.warn_of_missed_weather(scenario)
    tables = scenario.to_dict()
    scenario_digest = digest_of(tables, with_dates=isinstance(protocol, LifeProtocol))
    package_versions = versions()
    source = source_digest("eh_agents")

    pickled_class = _pickled_class(scenario)
    jobs = []
    for entrant in entrants:
        settings = _full_settings(entrant, scenario)
        for seed in entrant.seeds:
            key = JobKey(
                task=task,
                policy=entrant.name,
                seed=seed,
                scenario=scenario_digest,
                protocol=protocol,
                settings=settings,
                versions=package_versions,
                code=entrant.code,
                source=source,
                experiment=experiment,
                varied=varied,
                quantity=quantity_of(scenario.model),
                fold=fold,
                dynamics=tables[SOURCE_KEY]["digest"] if scenario.dynamics else "",
            )
            jobs.append(
                Job(key, entrant.work, tables, entrant.payload, entrant.runs_users_code, invalid, pickled_class)
            )
    return jobs


def _pickled_class(scenario: Scenario) -> bytes:
    if scenario.dynamics is None:
        return b""
    try:
        return pickled(scenario.dynamics.cls).content
    except Exception as error:
        name = scenario.dynamics.cls.__name__
        raise InputError(
            f"dynamics: cannot send {name} to a worker ({error}). Move it to a file such as mine.py, with no open "
            f'files or locks among its values, and set dynamics.class to "mine:{name}"'
        ) from error


def _full_settings(entrant: Entrant, scenario: Scenario) -> dict[str, Any]:
    """Return the entrant's overrides, together with a learner's defaults for this scenario."""
    overrides = dict(entrant.overrides)
    if entrant.agent is None:
        return overrides
    try:
        return entrant.agent.settings_for(scenario, overrides).model_dump()
    except UnsuitedError:
        return overrides  # The learner's jobs will meet the same refusal, and report it.
