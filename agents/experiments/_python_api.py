"""Experiments as single calls from Python, each of which gives a DataFrame."""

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
from ._run_and_report import rebuild_report, run_benchmark, run_figures, run_sweep
from .jobs import Runner, enter

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]


def _folder(out: Folder | None) -> AbstractContextManager[Folder]:
    return TemporaryDirectory() if out is None else nullcontext(out)


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _with_steps(settings: Mapping[str, Any] | None, steps: int | None) -> dict[str, Any]:
    return {**(settings or {}), **({} if steps is None else {"steps": steps})}


def benchmark(
    tasks: ScenarioLike | Iterable[ScenarioLike],
    policies: Any = ("greedy", "to"),
    agents: Any = (),
    *,
    folds: bool = False,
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
    """Run tasks × policies × seeds, as `eh-gym benchmark` does. A row is a task and a policy, as in `summary.csv`.

    `policies` are anything that `make_policy` takes, and `agents` anything that `train` does: one, a list, or a dict
    by name. A key of `settings` is for every agent, or for one: `{"gamma": 0.99, "sac.seeds": 1}`.
    With `folds`, each part of a trace is held out in turn, as a task of its own; the row with the task's own name
    pools them. With `out`, the jobs, tables and pictures are kept there, and the same call goes on from them.
    `scheduler` is a Dask cluster's address. A job that fails gives a warning, and the others go on.
    """
    sources = [tasks] if isinstance(tasks, str | os.PathLike | Mapping | Scenario) else tasks
    scenarios = [load_scenario(source) for source in sources]
    entrants = enter(policies, agents, seeds, _with_steps(settings, steps), trust)
    with _folder(out) as folder:
        runner = Runner(Path(folder), workers, scheduler, overwrite, progress)
        return run_benchmark(scenarios, entrants, given_sizes(replications, slots, warmup), runner, folds).frame()


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    policies: Any = ("greedy", "to"),
    agents: Any = (),
    *,
    plot: str | Sequence[str] = (),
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

    A row is a value and a policy, and its `status` marks one that is unstable or failed. Cost and delay are drawn in
    `out`, and so are the columns named in `plot`. The other arguments are those of `benchmark`.
    """
    values = next(iter(vary.values())) if isinstance(vary, Mapping) and len(vary) == 1 else None
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(
            f'vary: should be one key with its values, such as {{"node.battery": [2, 5]}}, not {vary!r:.60}'
        )
    if built := [name for name, source in labelled(policies or ()).items() if isinstance(source, Policy)]:
        warnings.warn(
            f"{', '.join(built)}: a policy that is already built keeps its own scenario's constants at every value. "
            "To fit it to each, give its name, its class or a function of `scenario`",
            stacklevel=2,
        )
    base, entrants = as_scenario(scenario), enter(policies, agents, seeds, _with_steps(settings, steps), trust)
    with _folder(out) as folder:
        runner, sizes = (
            Runner(Path(folder), workers, scheduler, overwrite, progress),
            given_sizes(replications, slots, warmup),
        )
        return run_sweep(base, next(iter(vary)), list(values), entrants, sizes, runner, _listed(plot)).frame()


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
    """The paper's figures, `"fig2"` to `"fig10"` and by default all. A row is a figure, a policy and a load.

    With `out` they are drawn there. The other arguments are those of `benchmark`.
    """
    with _folder(out) as folder:
        runner = Runner(Path(folder), workers, scheduler, overwrite, progress)
        return run_figures(_listed(names), given_sizes(replications, slots, warmup), runner).frame()


def report(folder: Folder, *, plot: str | Sequence[str] = ()) -> "pd.DataFrame":
    """Rebuild an experiment's tables and pictures from the jobs stored in its folder, and give its rows."""
    return rebuild_report(Path(folder), _listed(plot)).frame()
