"""The one way that an experiment goes: plan its jobs, run those that its folder lacks, and report."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.scenarios import as_scenario

from ..evaluation import OPTIMAL, warn_if_beaten
from ..rollouts import Protocol
from ..storage import locked, refuse_to_replace, staged, to_json
from .jobs import Entrant, Fold, Job, Result, Runner, Varied, digest_of, jobs_for, stored_results
from .paper import FIGURES, PROTOCOL, plan_figures, write_figures
from .plots import value_text
from .reports import Outcome, check_figures, write_benchmark, write_sweep


def run_benchmark(
    tasks: Sequence[Scenario], entrants: list[Entrant], sizes: Mapping[str, Any], runner: Runner, folds: bool = False
) -> Outcome:
    names = [task.name for task in tasks]
    if not names or len(set(names)) < len(names):
        raise InputError(
            f"tasks: give at least one, and no two with the same name: {', '.join(names)}. "
            'To rename one, use scenario.replace({"name": "other"})'
        )
    if folds and not any(task.model.timeline for task in tasks):
        raise InputError(f"folds: apply to a trace, and there is none in {', '.join(names)}")
    jobs = []
    for task in tasks:
        for one, fold in _folds_of(task) if folds and task.model.timeline else [(task, None)]:
            jobs += jobs_for(one.name, one, entrants, Protocol.of(one, **sizes), "benchmark", fold=fold)
    return _conduct(jobs, runner)


def _folds_of(task: Scenario) -> Iterator[tuple[Scenario, Fold | None]]:
    assert task.model.timeline
    count = task.model.timeline.folds
    for number in range(1, count + 1):
        one = task.replace({"name": f"{task.name}, fold {number}", "split.fold": number})
        assert one.model.timeline
        yield one, Fold(task.name, number, count, one.model.timeline.test_slots)


def run_sweep(
    base: Scenario,
    key: str,
    values: Sequence[Any],
    entrants: list[Entrant],
    sizes: Mapping[str, Any],
    runner: Runner,
    plot: Sequence[str],
) -> Outcome:
    """A value that the scenario cannot take is a point that fails. If none can be taken, nothing is run."""
    check_figures(plot)
    jobs, faults, digest = list[Job](), list[str](), digest_of(base.to_dict())
    penalties: dict[str, float] = {}
    points = {value_text(_as_stored(value)): value for value in values}
    for text, value in points.items():
        try:
            scenario, fault = base.replace({key: value}), ""
        except InputError as error:
            scenario, fault = base, str(error)
        faults.append(fault)
        if not fault and scenario.model.lossy and scenario.data and scenario.node.loss_penalty is None:
            penalties[text] = scenario.model.loss_penalty
        varied, protocol = Varied(base.name, digest, key, _as_stored(value)), Protocol.of(scenario, **sizes)
        jobs += jobs_for(f"{key}={text}", scenario, entrants, protocol, "sweep", varied, fault)
    if all(faults):
        raise InputError(faults[0] if faults else f"{key}: give at least one value")
    if len(set(penalties.values())) > 1:
        each = ", ".join(f"{penalty:.4g} at {text}" for text, penalty in penalties.items())
        warnings.warn(
            f"the default penalty for lost data changes with {key} ({each}); "
            "set node.loss_penalty for costs that compare",
            stacklevel=3,
        )
    return _conduct(jobs, runner, plot)


def _as_stored(value: Any) -> Any:
    """As JSON will read it back, where no limit is null."""
    try:
        return json.loads(to_json(value.tolist() if hasattr(value, "tolist") else value))
    except TypeError:
        return str(value)


def run_figures(names: Sequence[str], sizes: Mapping[str, Any], runner: Runner) -> Outcome:
    warmup = {"warmup": sizes["slots"]} if "slots" in sizes else {}
    jobs = plan_figures(names or list(FIGURES), replace(PROTOCOL, **{**warmup, **sizes}))
    files = (runner.out / f"{job.key.task}.{kind}" for job in jobs for kind in ("png", "pdf", "csv"))
    refuse_to_replace(files, runner.overwrite)
    return _conduct(jobs, runner)


def _conduct(jobs: Sequence[Job], runner: Runner, plot: Sequence[str] = ()) -> Outcome:
    with locked(runner.out):
        results = runner.run(jobs)
        _warn_of_beaten_yardsticks(jobs, results)
        return _write(results, runner.out, plot)


def _warn_of_beaten_yardsticks(jobs: Sequence[Job], results: Sequence[Result]) -> None:
    for job, solved in zip(jobs, results, strict=True):
        if not solved.yardstick:
            continue
        scenario = as_scenario(job.tables)
        for result in results:
            if result.score and result.job.task == job.key.task:
                warn_if_beaten(solved.yardstick, result.score, scenario, job.key.protocol)


def rebuild_report(folder: Path, plot: Sequence[str]) -> Outcome:
    check_figures(plot)
    if not any((folder / "jobs").glob("*.json")):
        raise InputError(f"{folder} is not the folder of a benchmark or a sweep: it has no jobs")
    with locked(folder):
        if not (results := stored_results(folder)):
            raise InputError(f"none of the jobs in {folder} can be read")
        if outdated := [result.job.task for result in results if result.has_outdated_yardstick]:
            warnings.warn(
                f"The optimum or bound of {', '.join(outdated)} was found by an earlier solver, which got some nodes "
                "wrong. Run the command that made this folder again, and it will be found afresh.",
                stacklevel=1,
            )
        return _write(_in_earlier_order(results, folder), folder, plot)


def _in_earlier_order(results: list[Result], folder: Path) -> list[Result]:
    """Tasks and policies as the last report had them, and then the others by name."""
    rows = []
    with suppress(OSError, ValueError, LookupError, TypeError):
        rows = [(row["task"], row["policy"]) for row in json.loads((folder / "results.json").read_bytes())["runs"]]
    tasks = list(dict.fromkeys([*(task for task, _ in rows), *sorted(result.job.task for result in results)]))
    policies = list(
        dict.fromkeys([OPTIMAL, *(policy for _, policy in rows), *sorted(one.job.policy for one in results)])
    )
    return sorted(
        results, key=lambda one: (tasks.index(one.job.task), policies.index(one.job.policy), one.job.seed or 0)
    )


def _write(results: Sequence[Result], folder: Path, plot: Sequence[str]) -> Outcome:
    experiment = results[0].job.experiment
    if plot and experiment != "sweep":
        raise InputError(f"plot: applies to a sweep, and {folder} holds none")
    with staged(folder) as stage:
        if experiment == "sweep":
            return write_sweep(results, stage, plot)
        return (write_figures if experiment == "figures" else write_benchmark)(results, stage)
