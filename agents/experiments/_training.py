"""Training into a run folder that survives an interruption, and scoring the result."""

import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.errors import require
from eh_gym.scenarios import ScenarioLike

from .. import storage
from ..evaluation import LANDMARKS, Evaluation, default_policies, evaluate, make_policy, progress_bar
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

_CHECKPOINT_SECONDS = 5.0


class Run:
    """A learner and its folder, which `start` and `resume` hold locked."""

    def __init__(self, folder: Path, agent: str, learner: Learner, protocol: Mapping[str, Any]) -> None:
        self.folder, self.agent, self.learner, self.protocol = folder, agent, learner, dict(protocol)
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
        seed = plain_numbers(seed)
        if not isinstance(seed, int) or seed < 0:
            raise InputError(f"seed: should be a whole number, at least 0, not {seed!r}")
        Protocol.of(scenario, **protocol).warn_of_cost(scenario)  # bad options fail now, not after training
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
        storage.read_run(folder)  # so that a wrong path is not made a folder by its lock
        with storage.writing_run(folder):
            info, scenario = storage.read_run(folder)
            if not (trust or is_ours_or_sb3s(info.agent)):
                raise InputError(f"resuming runs {info.agent}, which {folder} names. If you trust it, pass --trust")
            agent, longer = find_agent(info.agent), {} if steps is None else {"steps": steps}
            learner = agent.make(scenario, agent.settings_for(scenario, info.settings | longer), info.seed)
            run = cls(folder, info.agent, learner, {**info.protocol, **protocol})
            Protocol.of(scenario, **run.protocol).warn_of_cost(scenario)
            if learner.resumable:
                run.history = load_checkpoint(folder / RunFile.CHECKPOINT, learner)
            elif info.finished:
                raise InputError(f"{info.agent} keeps no checkpoint, and this run has finished; train a new one")
            else:
                warnings.warn(f"{info.agent} keeps no checkpoint, so it starts again", stacklevel=1)
            if steps is not None and steps < min(learner.steps, info.settings.get("steps", steps)):
                raise InputError(f"steps: this run has already trained for {learner.steps:,}")
            yield run

    def _checkpoint(self, first: bool = False, finished: bool = False) -> None:
        learner = self.learner
        has_policy = learner.resumable or not first
        files = storage.policy_files(current_policy(learner), learner.scenario) if has_policy else {}
        info = RunInfo(
            agent=self.agent,
            seed=learner.seed,
            settings=learner.settings.model_dump(),
            protocol=self.protocol,
            steps_done=learner.steps,
            cpu_seconds=self.history.seconds,
            pickled=RunFile.PICKLE in files,
            finished=finished,
        )
        with storage.staged(self.folder) as stage:
            if first:
                storage.write_json(stage / RunFile.SCENARIO, learner.scenario.to_dict())
            if finished:
                learner.save_native(stage / RunFile.SB3_MODEL)
            if learner.resumable:
                save_checkpoint(stage / RunFile.CHECKPOINT, learner, self.history)
            storage.write_files(stage, files)
            storage.write_run(stage, info)

    def learn(self, tensorboard: bool, progress: bool) -> None:
        learner, logs = self.learner, self.folder / RunFile.TENSORBOARD if tensorboard else None
        steps_shown, points_logged, saved_at = 0, len(self.history.curve), time.monotonic()
        with ExitStack() as stack:
            signals = DeferredSignals()
            if learner.resumable:
                stack.enter_context(signals.deferring())
            bar = stack.enter_context(progress_bar(learner.settings.steps, progress))
            writer = logs and stack.enter_context(require_tensorboard().SummaryWriter(str(logs)))

            def between_updates() -> None:
                nonlocal steps_shown, points_logged, saved_at
                bar.advance(learner.steps - steps_shown)
                bar.describe(f"training {self.agent}, cost {self.history.curve[-1].cost:.4g}")
                for steps, _, cost in self.history.curve[points_logged:] if writer else ():
                    writer.add_scalar("curve/cost", cost, steps)  # type: ignore[union-attr]
                steps_shown, points_logged = learner.steps, len(self.history.curve)
                if signals.caught or time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                    self._checkpoint()
                    saved_at = time.monotonic()
                signals.stop_if_caught()

            @contextmanager
            def measuring() -> Iterator[None]:
                """A point of the curve can take minutes, and the learner's state is whole meanwhile."""
                try:
                    with signals.at_once():
                        yield
                except KeyboardInterrupt:
                    if learner.resumable:
                        self._checkpoint()
                    raise

            fit(learner, self.history, between_updates, logs, measuring)
            self._checkpoint(finished=True)
            signals.stop_if_caught()

    def score(self, progress: bool) -> Evaluation:
        scenario, curve = self.learner.scenario, self.history.curve
        baselines = default_policies(scenario)
        policies = {self.agent: self.learner.policy()} | {name: name for name in baselines if name != self.agent}
        evaluation = evaluate(scenario, policies, progress=progress, **self.protocol)
        lines = {}
        for name in (name for name in LANDMARKS if name in baselines):
            label = f"{name} (unstable)" if evaluation[name].stable is False else name
            lines[label] = quick_cost(scenario, make_policy(name, scenario))
        with storage.staged(self.folder) as stage:
            storage.write_json(stage / RunFile.SCORES, evaluation.to_dict() | {"steps_done": self.learner.steps})
            storage.write_csv(stage / RunFile.CURVE, [point._asdict() for point in curve])
            figure = curve_figure(
                scenario.name + ", training period" * bool(scenario.model.timeline),
                {self.agent: [curve]},
                lines,
                quantity_of(scenario.model),
            )
            for picture in (RunFile.PICTURE, RunFile.PICTURE_PDF):
                save(figure, stage / picture)
        return evaluation


def require_tensorboard() -> Any:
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
    **settings: Any,
) -> Path:
    """Train and score an agent as `eh-gym train` does, and return its run's folder.

    `agent` is a name of ours, an SB3 algorithm's name or class, `"module:object"`, or a function
    `learn(scenario, *, seed, steps, report, **settings)` that returns a policy.
    `replications`, `slots` and `warmup` are those of `evaluate`. With `overwrite`, a run that is in `out` is replaced.
    Other keywords, such as `steps`, override the agent's settings. `make_policy` and `evaluate` take the folder.
    """
    protocol, folder = given_sizes(replications, slots, warmup), Path(out) if out else None
    scenario, agent = load_scenario(scenario), find_agent(agent)
    if overwrite is not None and "overwrite" in agent.defaults:  # The learner has a setting of that name.
        settings["overwrite"], overwrite = overwrite, False
    with Run.start(scenario, agent, seed, settings, protocol, folder, bool(overwrite)) as run:
        run.learn(tensorboard=False, progress=progress)
        run.score(progress)
    return run.folder
