"""Benchmarks, sweeps and the paper's figures as single calls from Python, each of which returns a DataFrame.

The work is done in `_run_and_report.py`. These functions only prepare its arguments, as the command line also does.
"""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..evaluation import labelled
from ..policies import Policy
from ..rollouts import given_sizes
from ._run_and_report import rebuild_report, run_benchmark, run_figures, run_sweep, sweep_sizes
from .jobs import Runner, enter, enter_for_lives

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]


def _given_or_temporary(out: Folder | None) -> AbstractContextManager[Folder]:
    """Return a context that gives the folder `out`, or else a temporary folder that is deleted afterwards."""
    return TemporaryDirectory() if out is None else nullcontext(out)


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _with_steps(settings: Mapping[str, Any] | None, steps: int | None) -> dict[str, Any]:
    """Return a copy of the learners' settings, which includes `steps` if that is given."""
    merged = dict(settings or {})
    if steps is not None:
        merged["steps"] = steps
    return merged


def benchmark(
    tasks: ScenarioLike | Iterable[ScenarioLike],
    policies: Any = ("greedy", "to"),
    agents: Any = (),
    *,
    folds: bool = False,
    optimum: bool = True,
    seeds: int = 3,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: Folder | None = None,
    replications: int | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    trust: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Score each policy and each seed of each agent on each task, as `eh-gym benchmark` does.

    The result has a row for each task and policy, as `summary.csv` has.
    `policies` are anything that `make_policy` takes, and `agents` are anything that `train` takes. Give one, a list, or
    a dict by name. A key of `settings` is for every agent, or names one: `{"gamma": 0.99, "sac.seeds": 1}`.
    With `folds`, each part of a trace is held out in turn, as a task of its own, and the row with the task's own name
    pools them. With `out`, the jobs, tables and pictures are kept in that folder, and repeating the call resumes from
    them. `scheduler` is a Dask cluster's address. A job that fails gives a warning, and does not stop the others.

    `optimum`, `replications`, `slots` and `warmup` are those of `evaluate`. A stored job whose inputs have changed is
    refused, unless `overwrite` is set. `trust` allows a run whose policy is a pickle, which can run any code.
    """
    sources = [tasks] if isinstance(tasks, str | os.PathLike | Mapping | Scenario) else tasks
    scenarios = [load_scenario(source) for source in sources]
    entrants = enter(policies, agents, seeds, _with_steps(settings, steps), trust, optimum)
    sizes = given_sizes(replications, slots, warmup)
    with _given_or_temporary(out) as folder:
        runner = Runner(Path(folder), workers, scheduler, overwrite, progress)
        return run_benchmark(scenarios, entrants, sizes, runner, folds).frame()


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    policies: Any = ("greedy", "to"),
    agents: Any = (),
    *,
    plot: str | Sequence[str] = (),
    life: bool = False,
    lives: int | None = None,
    start_energy: float | str | None = None,
    optimum: bool = True,
    seeds: int = 3,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: Folder | None = None,
    replications: int | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    trust: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Score policies, retrained agents and the optimum at each value of one key: `vary={"node.battery": [2, 5, 10]}`.

    The result has a row for each value and policy, whose `status` marks one that is unstable or failed. Cost and delay
    are drawn in `out`, and so are the columns named in `plot`. The other arguments are those of `benchmark`.

    With `life`, each point is scored by lives. `agents`, `slots`, `lives` and `start_energy` are then those of `life`.
    """
    key, values = _key_and_values(vary)
    policies = labelled(policies or ())
    built = [name for name, source in policies.items() if isinstance(source, Policy)]
    if built:
        warnings.warn(
            f"{', '.join(built)}: a policy that is already built keeps its own scenario's constants at every value. "
            "To fit it to each, give its name, its class or a function of `scenario`",
            stacklevel=2,
        )
    base = as_scenario(scenario)
    sizes = sweep_sizes(
        life, replications=replications, slots=slots, warmup=warmup, steps=steps, lives=lives, start_energy=start_energy
    )
    if life:
        entrants = enter_for_lives(policies, agents, settings or {}, trust, optimum)
    else:
        entrants = enter(policies, agents, seeds, _with_steps(settings, steps), trust, optimum)
    with _given_or_temporary(out) as folder:
        runner = Runner(Path(folder), workers, scheduler, overwrite, progress)
        return run_sweep(base, key, values, entrants, sizes, runner, _as_list(plot), life).frame()


def _key_and_values(vary: Mapping[str, Iterable[Any]]) -> tuple[str, list[Any]]:
    """Return the only key of `vary` and its values. Raise `InputError` if `vary` has any other form."""
    if isinstance(vary, Mapping) and len(vary) == 1:
        key, values = next(iter(vary.items()))
        if isinstance(values, Iterable) and not isinstance(values, str):
            return key, list(values)
    raise InputError(f'vary: should be one key with its values, such as {{"node.battery": [2, 5]}}, not {vary!r:.60}')


def figures(
    names: str | Sequence[str] = (),
    *,
    out: Folder | None = None,
    replications: int | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Compute the paper's figures that are named, from `"fig2"` to `"fig10"`, or by default all of them.

    The result has a row for each figure, policy and load. With `out`, the figures are drawn in that folder. The other
    arguments are those of `benchmark`.
    """
    sizes = given_sizes(replications, slots, warmup)
    with _given_or_temporary(out) as folder:
        runner = Runner(Path(folder), workers, scheduler, overwrite, progress)
        return run_figures(_as_list(names), sizes, runner).frame()


def report(folder: Folder, *, plot: str | Sequence[str] = ()) -> "pd.DataFrame":
    """Rebuild an experiment's tables and pictures from the jobs stored in its folder, and return its rows."""
    return rebuild_report(Path(folder), _as_list(plot)).frame()
