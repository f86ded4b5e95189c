"""Training a learner into a run's folder, and scoring the policy that it learns.

A `Run` is opened with `start` or `resume`, and then told to `learn`, to `score` and to `compare`. While it learns, it
saves a checkpoint every few seconds, and also when it is interrupted, so that it can be resumed. `train` does all of
this in one call.
"""

import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.errors import require
from eh_gym.scenarios import ScenarioLike

from .. import storage
from ..evaluation import (
    LANDMARKS,
    Evaluation,
    RuleComparison,
    compare_with_rules,
    default_policies,
    evaluate,
    make_policy,
    progress_bar,
)
from ..learners import (
    Agent,
    History,
    Learner,
    current_policy,
    find_agent,
    fit,
    is_ours_or_sb3s,
    load_checkpoint,
    plain_numbers,
    save_checkpoint,
)
from ..rollouts import Protocol, given_sizes, quantity_of, quick_cost
from ..storage import RunFile, RunInfo
from ._signals import DeferredSignals
from .plots import curve_figure, save

_CHECKPOINT_SECONDS = 5.0  # A checkpoint is saved after the first update that ends this long after the last one.


class Run:
    """A learner and its folder. Make one with `start` or `resume`, which keep the folder locked during their block.

    `protocol` holds whichever of `replications`, `slots` and `warmup` the user gave for the final score.
    """

    def __init__(self, folder: Path, agent: str, learner: Learner, protocol: Mapping[str, Any]) -> None:
        self.folder = folder
        self.agent = agent
        self.learner = learner
        self.protocol = dict(protocol)
        self.history = History()

    @classmethod
    @contextmanager
    def start(
        cls,
        scenario: Scenario,
        agent: Agent,
        seed: int,
        settings: Mapping[str, Any],
        protocol: Mapping[str, Any],
        out: Path | None,
        overwrite: bool,
    ) -> Iterator["Run"]:
        """Begin a run in `out`, or else in a folder that is named after the scenario, the agent and the seed."""
        seed = plain_numbers(seed)
        if not isinstance(seed, int) or seed < 0:
            raise InputError(f"seed: should be a whole number, at least 0, not {seed!r}")
        Protocol.of(scenario, **protocol).warn_of_cost(scenario)  # Invalid sizes then fail now, and not after training.
        learner = agent.make(scenario, agent.settings_for(scenario, settings), seed)
        with storage.new_run(out, f"{scenario.name}-{agent.name}-{seed}", overwrite) as folder:
            run = cls(folder, agent.name, learner, protocol)
            run._checkpoint(first=True)
            yield run

    @classmethod
    @contextmanager
    def resume(
        cls, folder: Path, steps: int | None, protocol: Mapping[str, Any], trust: bool = False
    ) -> Iterator["Run"]:
        """Open a run at its last checkpoint. `steps`, if given, is the new total, and `protocol` updates the stored."""
        storage.read_info(folder)  # This refuses a wrong path, which taking the lock would create as a folder.
        with storage.writing_run(folder):
            try:
                with warnings.catch_warnings(action="error", category=storage.ChangedClassWarning):
                    info, scenario = storage.read_run(folder, trust)
            except storage.ChangedClassWarning as warning:
                raise InputError(f"cannot resume: {warning}. Train a new run") from None
            if not (trust or is_ours_or_sb3s(info.agent)):
                raise InputError(
                    f"resuming would run the code of {info.agent}, which {folder} names. If you trust it, pass --trust"
                )
            agent = find_agent(info.agent)
            settings = dict(info.settings)
            if steps is not None:
                settings["steps"] = steps
            learner = agent.make(scenario, agent.settings_for(scenario, settings, resuming=True), info.seed)
            run = cls(folder, info.agent, learner, {**info.protocol, **protocol})
            Protocol.of(scenario, **run.protocol).warn_of_cost(scenario)

            if learner.resumable:
                run.history = load_checkpoint(folder / RunFile.CHECKPOINT, learner)
            elif info.finished:
                raise InputError(f"{info.agent} keeps no checkpoint, and this run has finished; train a new one")
            else:
                warnings.warn(f"{info.agent} keeps no checkpoint, so it starts again from its first step", stacklevel=1)

            # The last update may have passed the planned steps. Asking for the planned number is still allowed.
            if steps is not None and steps < min(learner.steps, info.settings.get("steps", steps)):
                raise InputError(f"steps: this run has already trained for {learner.steps:,}")
            yield run

    def _checkpoint(self, first: bool = False, finished: bool = False) -> None:
        """Save the run's files, all together or not at all. The first and the last checkpoint each add one file."""
        learner = self.learner
        policy_files = {}
        if learner.resumable or not first:  # A learner that is not resumable has no policy before it has begun.
            policy_files = storage.policy_files(current_policy(learner), learner.scenario)
        info = RunInfo(
            agent=self.agent,
            seed=learner.seed,
            settings=learner.settings.model_dump(),
            protocol=self.protocol,
            steps_done=learner.steps,
            cpu_seconds=self.history.seconds,
            pickled=RunFile.PICKLE in policy_files,
            finished=finished,
        )
        with storage.staged(self.folder) as stage:
            if first:
                storage.write_json(stage / RunFile.SCENARIO, learner.scenario.to_dict())
            if finished:
                learner.save_native(stage / RunFile.SB3_MODEL)
            if learner.resumable:
                save_checkpoint(stage / RunFile.CHECKPOINT, learner, self.history)
            storage.write_files(stage, policy_files)
            storage.write_run(stage, info)

    def learn(self, tensorboard: bool, progress: bool) -> None:
        """Train for the remaining steps.

        On Ctrl-C or SIGTERM, a resumable learner saves a checkpoint and then raises `KeyboardInterrupt`.
        """
        log_folder = self.folder / RunFile.TENSORBOARD if tensorboard else None
        signals = DeferredSignals()
        with ExitStack() as stack:
            if self.learner.resumable:
                stack.enter_context(signals.deferring())
            show_progress = stack.enter_context(self._showing_progress(progress, log_folder))
            saved_at = time.monotonic()

            def between_updates() -> None:
                nonlocal saved_at
                show_progress()
                if signals.caught or time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                    self._checkpoint()
                    saved_at = time.monotonic()
                signals.stop_if_caught()

            fit(self.learner, self.history, between_updates, log_folder, partial(self._measuring, signals))
            self._checkpoint(finished=True)
            signals.stop_if_caught()

    @contextmanager
    def _showing_progress(self, progress: bool, log_folder: Path | None) -> Iterator[Callable[[], None]]:
        """Yield a function that brings the progress bar up to date, and TensorBoard's log if it has a folder."""
        points_logged = len(self.history.curve)
        with ExitStack() as stack:
            bar = stack.enter_context(progress_bar(self.learner.settings.steps, progress))
            writer = None
            if log_folder:
                writer = stack.enter_context(require_tensorboard().SummaryWriter(str(log_folder)))

            def show_progress() -> None:
                nonlocal points_logged
                curve = self.history.curve
                bar.update(self.learner.steps, f"training {self.agent}, cost {curve[-1].cost:.4g}")
                if writer:
                    for point in curve[points_logged:]:
                        writer.add_scalar("curve/cost", point.cost, point.steps)
                    points_logged = len(curve)

            yield show_progress

    @contextmanager
    def _measuring(self, signals: DeferredSignals) -> Iterator[None]:
        """Let a signal interrupt the measuring of a point of the learning curve, which can take minutes.

        The learner is between updates meanwhile, so it is safe to save a checkpoint.
        """
        try:
            with signals.at_once():
                yield
        except KeyboardInterrupt:
            if self.learner.resumable:
                self._checkpoint()
            raise

    def score(self, progress: bool) -> Evaluation:
        """Evaluate the learned policy beside the baselines, and write the scores and the learning curve."""
        scenario = self.learner.scenario
        baselines = default_policies(scenario)
        policies: dict[str, Any] = {self.agent: self.learner.policy()}
        for name in baselines:
            policies.setdefault(name, name)
        evaluation = evaluate(scenario, policies, progress=progress, **self.protocol)
        figure = self._draw_curve(evaluation, [name for name in LANDMARKS if name in baselines])

        with storage.staged(self.folder) as stage:
            storage.write_json(stage / RunFile.SCORES, self._stored_scores(evaluation, None))
            storage.write_csv(stage / RunFile.CURVE, [point._asdict() for point in self.history.curve])
            save(figure, stage / RunFile.PICTURE)
            save(figure, stage / RunFile.PICTURE_PDF)
        return evaluation

    def compare(self, evaluation: Evaluation, progress: bool) -> RuleComparison | None:
        """Compare the result of `score` with the best rule, if there is one, and add that to the stored scores."""
        comparison = compare_with_rules(evaluation, self.agent, progress)
        with storage.staged(self.folder) as stage:
            storage.write_json(stage / RunFile.SCORES, self._stored_scores(evaluation, comparison))
        return comparison

    def _stored_scores(self, evaluation: Evaluation, comparison: RuleComparison | None) -> dict[str, Any]:
        best_rule = comparison.to_dict() if comparison else None
        return evaluation.to_dict() | {"steps_done": self.learner.steps, "best_rule": best_rule}

    def _draw_curve(self, evaluation: Evaluation, baselines: list[str]) -> Figure:
        """Draw the learning curve, with a line for each baseline's cost in the short run that the curve uses."""
        scenario = self.learner.scenario
        baseline_costs = {}
        for name in baselines:
            label = f"{name} (unstable)" if evaluation[name].stable is False else name
            baseline_costs[label] = quick_cost(scenario, make_policy(name, scenario))
        title = f"{scenario.name}, training period" if scenario.model.timeline else scenario.name
        return curve_figure(title, {self.agent: [self.history.curve]}, baseline_costs, quantity_of(scenario.model))


def require_tensorboard() -> Any:
    """Return torch's TensorBoard module, or raise an error that says how to install it."""
    return require("torch.utils.tensorboard", "tensorboard", "Logging to TensorBoard")


def train(
    scenario: ScenarioLike = "Fading",
    agent: Any = "ppo",
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    replications: int | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    overwrite: bool | None = None,
    compare_rules: bool = True,
    **settings: Any,
) -> Path:
    """Train and score an agent as `eh-gym train` does, and return its run's folder.

    `agent` is a name of ours, an SB3 algorithm's name or class, `"module:object"`, or a function
    `learn(scenario, *, seed, steps, report, **settings)` that returns a policy.
    `replications`, `slots` and `warmup` are those of `evaluate`. With `overwrite`, a run that is in `out` is replaced.
    With `compare_rules`, the rules that suit the scenario are tuned too, and a warning says if one beats the learner.
    Other keywords, such as `steps`, override the agent's settings. `make_policy` and `evaluate` take the folder.
    """
    protocol = given_sizes(replications, slots, warmup)
    folder = Path(out) if out else None
    scenario = load_scenario(scenario)
    agent = find_agent(agent)
    if overwrite is not None and "overwrite" in agent.defaults:
        # The learner has a setting of that name, so the keyword is meant for it.
        settings["overwrite"] = overwrite
        overwrite = False
    with Run.start(scenario, agent, seed, settings, protocol, folder, bool(overwrite)) as run:
        run.learn(tensorboard=False, progress=progress)
        evaluation = run.score(progress)
        comparison = run.compare(evaluation, progress) if compare_rules else None
    if comparison and comparison.rule_is_better:
        warnings.warn(comparison.in_words(), stacklevel=2)
    return run.folder
