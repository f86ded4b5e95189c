"""Running a benchmark, a sweep or the paper's figures.

All three go the same way. They plan their jobs, run those whose results the folder lacks, and write a report.
`rebuild_report` does the last step alone. Wherever it appears, `sizes` holds whichever of `replications`, `slots` and
`warmup` the user gave.
"""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario

from ..evaluation import OPTIMAL, warn_if_beaten
from ..lives import LifeProtocol, given_life_sizes
from ..rollouts import Protocol, given_sizes
from ..storage import locked, refuse_to_replace, staged, to_json
from .jobs import Entrant, Fold, Job, Result, Runner, Varied, digest_of, jobs_for, stored_results
from .paper import FIGURES, PROTOCOL, plan_figures, write_figures
from .plots import value_text
from .reports import (
    Outcome,
    check_plotted_columns,
    check_plotted_life_columns,
    columns_plotted_in,
    life_columns_plotted_in,
    write_benchmark,
    write_life_sweep,
    write_sweep,
)


def run_benchmark(
    tasks: Sequence[Scenario], entrants: list[Entrant], sizes: Mapping[str, Any], runner: Runner, folds: bool = False
) -> Outcome:
    """Score every entrant on every task. With `folds`, a task with a trace is run once for each of its folds."""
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
        for scenario, fold in _scenarios_of(task, folds):
            protocol = Protocol.of(scenario, **sizes)
            jobs += jobs_for(scenario.name, scenario, entrants, protocol, "benchmark", fold=fold)
    return _run_and_report(jobs, runner)


def _scenarios_of(task: Scenario, folds: bool) -> Iterator[tuple[Scenario, Fold | None]]:
    """Yield the task itself, or a scenario for each fold if folds are wanted and the task has a trace."""
    timeline = task.model.timeline
    if not (folds and timeline):
        yield task, None
        return
    for number in range(1, timeline.folds + 1):
        scenario = task.replace({"name": f"{task.name}, fold {number}", "split.fold": number})
        assert scenario.model.timeline
        yield scenario, Fold(task.name, number, of=timeline.folds, slots=scenario.model.timeline.test_slots)


def sweep_sizes(by_lives: bool, **given: Any) -> dict[str, Any]:
    """Return the sizes that the user gave for a sweep. Raise `InputError` for one that belongs to the other kind."""
    only_for_lives = ("lives", "start_energy")
    for name, value in given.items():
        if value is None or name == "slots":
            continue
        if by_lives and name not in only_for_lives:
            raise InputError(f"{name}: does not apply to lives, which take slots, lives and a start energy")
        if not by_lives and name in only_for_lives:
            raise InputError(f"{name.replace('_', ' ')}: applies only to a sweep of lives, so add --life")
    if by_lives:
        return given_life_sizes(given["lives"], given["slots"], given["start_energy"])
    return given_sizes(given["replications"], given["slots"], given["warmup"])


def run_sweep(
    base: Scenario,
    key: str,
    values: Sequence[Any],
    entrants: list[Entrant],
    sizes: Mapping[str, Any],
    runner: Runner,
    plot: Sequence[str],
    by_lives: bool = False,
) -> Outcome:
    """Score every entrant with the scenario's `key` set to each value. `plot` names further columns to draw.

    A value that the scenario cannot take gets jobs that fail, so that the report shows it. If the scenario can take
    none of the values, nothing is run. With `by_lives`, each point is scored by lives, and `sizes` are theirs.
    """
    _check_plotted(plot, by_lives)
    if not any(entrant.name == OPTIMAL for entrant in entrants) and {"gap", "above_bound"} & set(plot):
        raise InputError("plot: gap and above_bound need the optimum or a bound, so do not leave that out")
    protocol_of = LifeProtocol.of if by_lives else Protocol.of
    values_by_text = {value_text(_as_stored(value)): value for value in values}
    if not values_by_text:
        raise InputError(f"{key}: give at least one value")

    base_digest = digest_of(base.to_dict())
    jobs = []
    valid_scenarios = {}
    for text, value in values_by_text.items():
        try:
            scenario = base.replace({key: value})
            protocol = protocol_of(scenario, **sizes)
        except InputError as error:
            scenario = base  # The jobs need some scenario and protocol, although they fail before they use them.
            protocol = protocol_of(base)
            invalid = str(error)
        else:
            valid_scenarios[text] = scenario
            invalid = ""
        varied = Varied(base.name, base_digest, key, _as_stored(value))
        taking_part = entrants
        if by_lives and scenario.model.timeline:  # A trace has no optimal policy, and lives have no bound.
            taking_part = [entrant for entrant in entrants if entrant.name != OPTIMAL] or entrants
        jobs += jobs_for(f"{key}={text}", scenario, taking_part, protocol, "sweep", varied, invalid)
    if not valid_scenarios:
        raise InputError(jobs[0].invalid)

    _warn_if_loss_penalty_varies(key, valid_scenarios)
    return _run_and_report(jobs, runner, plot)


def _check_plotted(columns: Sequence[str], by_lives: bool) -> None:
    if by_lives:
        check_plotted_life_columns(columns)
    else:
        check_plotted_columns(columns)


def _as_stored(value: Any) -> Any:
    """Return a value of a sweep as it will be read back from JSON, which stores infinity as null."""
    plain = value.tolist() if hasattr(value, "tolist") else value  # JSON cannot take NumPy's arrays and numbers.
    try:
        return json.loads(to_json(plain))
    except TypeError:
        return str(value)


def _warn_if_loss_penalty_varies(key: str, scenarios: Mapping[str, Scenario]) -> None:
    """Warn if the default penalty for lost data differs between a sweep's scenarios, which are given by value."""
    penalties = {}
    for text, scenario in scenarios.items():
        if scenario.model.lossy and scenario.data and scenario.node.loss_penalty is None:
            penalties[text] = scenario.model.loss_penalty
    if len(set(penalties.values())) > 1:
        listing = ", ".join(f"{penalty:.4g} at {text}" for text, penalty in penalties.items())
        warnings.warn(
            f"the default penalty for lost data changes with {key} ({listing}); "
            "set node.loss_penalty, so that the costs can be compared",
            stacklevel=4,  # This is the line that called `sweep`.
        )


def run_figures(names: Sequence[str], sizes: Mapping[str, Any], runner: Runner) -> Outcome:
    """Compute and draw those of the paper's figures that are named, or all of them if none is."""
    changes = dict(sizes)
    if "slots" in sizes:
        changes.setdefault("warmup", sizes["slots"])
    jobs = plan_figures(names or list(FIGURES), replace(PROTOCOL, **changes))
    files = [runner.out / f"{job.key.task}.{extension}" for job in jobs for extension in ("png", "pdf", "csv")]
    refuse_to_replace(files, runner.overwrite)
    return _run_and_report(jobs, runner)


def _run_and_report(jobs: Sequence[Job], runner: Runner, plot: Sequence[str] = ()) -> Outcome:
    with locked(runner.out):
        results = runner.run(jobs)
        _warn_of_beaten_references(jobs, results)
        return _write_report(results, runner.out, plot)


def _warn_of_beaten_references(jobs: Sequence[Job], results: Sequence[Result]) -> None:
    """Warn of each policy that clearly beats its task's optimum or bound, since one of the two numbers is wrong."""
    for job, solved in zip(jobs, results, strict=True):
        if not solved.reference:
            continue
        scenario = job.scenario()
        for result in results:
            if result.score and result.job.task == job.key.task:
                warn_if_beaten(solved.reference, result.score, scenario, job.key.long_run)


def rebuild_report(folder: Path, plot: Sequence[str]) -> Outcome:
    """Write an experiment's report again from the results that its folder holds, without running any job."""
    if not any((folder / "jobs").glob("*.json")):
        raise InputError(f"{folder} is not the folder of a benchmark or a sweep: it has no jobs")
    with locked(folder):
        results = stored_results(folder)
        if not results:
            raise InputError(f"none of the jobs in {folder} can be read")
        _check_plotted(plot, results[0].job.is_a_life)
        outdated = [result.job.task for result in results if result.has_outdated_reference]
        if outdated:
            warnings.warn(
                f"The optimum or bound of {', '.join(outdated)} was found by an earlier solver, which got some nodes "
                "wrong. Run the command that made this folder again, and it will be found afresh.",
                stacklevel=1,
            )
        return _write_report(_in_earlier_order(results, folder), folder, plot)


def _in_earlier_order(results: list[Result], folder: Path) -> list[Result]:
    """Sort the results by task, policy and seed.

    Tasks and policies keep the order of the folder's last report, and those that it lacks follow by name. The optimal
    policy comes first.
    """
    earlier_tasks, earlier_policies = _order_of_last_report(folder)
    tasks = [*earlier_tasks, *sorted(result.job.task for result in results)]
    policies = [OPTIMAL, *earlier_policies, *sorted(result.job.policy for result in results)]

    def position(result: Result) -> tuple[int, int, int]:
        return tasks.index(result.job.task), policies.index(result.job.policy), result.job.seed or 0

    return sorted(results, key=position)


def _order_of_last_report(folder: Path) -> tuple[list[str], list[str]]:
    """Return the task and the policy of each run in the folder's report, as two lists. They are empty without one."""
    try:
        runs = json.loads((folder / "results.json").read_bytes())["runs"]
        return [run["task"] for run in runs], [run["policy"] for run in runs]
    except (OSError, ValueError, LookupError, TypeError):
        return [], []


def _write_report(results: Sequence[Result], folder: Path, plot: Sequence[str]) -> Outcome:
    """Write the files that suit the kind of experiment. They replace the folder's files all together, or not at all.

    A sweep's earlier pictures are drawn again, so that none is left to show other results than the rest.
    """
    experiment = results[0].job.experiment
    if plot and experiment != "sweep":
        raise InputError(f"plot: applies to a sweep, and {folder} holds none")
    with staged(folder) as stage:
        if results[0].job.is_a_life:
            return write_life_sweep(results, stage, [*plot, *life_columns_plotted_in(folder)])
        if experiment == "sweep":
            return write_sweep(results, stage, [*plot, *columns_plotted_in(folder)])
        if experiment == "figures":
            return write_figures(results, stage)
        outcome = write_benchmark(results, stage)
        has_gaps = (stage / "gaps.png").exists()
    if not has_gaps:  # An earlier report may have had an optimum, and its picture would contradict the new tables.
        for extension in ("png", "pdf"):
            (folder / f"gaps.{extension}").unlink(missing_ok=True)
    return outcome
