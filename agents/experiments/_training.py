"""Training into a run folder that survives an interruption, and scoring the result."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.errors import require
from eh_gym.scenarios import ScenarioLike

from .. import storage
from ..evaluation import OPTIMAL, Evaluation, default_policies, evaluate, make_policy, progress_bar
from ..learners import History, Learner, fit, load_checkpoint, make_learner, save_checkpoint, settings_for
from ..measure import quick_cost
from ..storage import RunFile, RunInfo
from .plots import curve_figure, save

_CHECKPOINT_SECONDS = 5.0


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Note Ctrl-C and SIGTERM, to act on between updates. A second one acts at once."""
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        if caught:
            raise KeyboardInterrupt
        caught.append(number)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class Run:
    """A learner and its folder."""

    def __init__(self, folder: Path, agent: str, learner: Learner) -> None:
        self.folder, self.agent, self.learner, self.history = folder, agent, learner, History()

    @classmethod
    def start(
        cls,
        scenario: Scenario,
        agent: str,
        seed: int,
        settings: Mapping[str, Any],
        out: Path | None,
        overwrite: bool,
    ) -> "Run":
        if not isinstance(seed, int) or seed < 0:
            raise InputError(f"seed: should be a whole number, at least 0, not {seed!r}")
        learner = make_learner(agent, scenario, settings_for(agent, scenario, settings), seed)
        run = cls(storage.new_run_folder(out, f"{scenario.name}-{agent}-{seed}", overwrite), agent, learner)
        storage.write_json(run.folder / RunFile.SCENARIO, scenario.to_dict())
        run._checkpoint()
        return run

    @classmethod
    def resume(cls, folder: Path, steps: int | None = None) -> "Run":
        info, scenario = storage.read_run(folder)
        settings = settings_for(info.agent, scenario, info.settings | ({} if steps is None else {"steps": steps}))
        run = cls(folder, info.agent, make_learner(info.agent, scenario, settings, info.seed))
        run.history = load_checkpoint(folder / RunFile.CHECKPOINT, run.learner)
        if steps is not None and steps < min(run.learner.steps, info.settings.get("steps", steps)):
            raise InputError(f"steps: this run has already trained for {run.learner.steps:,}")
        return run

    def _checkpoint(self, finished: bool = False) -> None:
        learner = self.learner
        save_checkpoint(self.folder / RunFile.CHECKPOINT, learner, self.history)
        storage.save_policy(self.folder, learner.policy())
        info = RunInfo(
            agent=self.agent,
            seed=learner.seed,
            settings=learner.settings.model_dump(),
            steps_done=learner.steps,
            cpu_seconds=self.history.seconds,
            finished=finished,
        )
        storage.write_run(self.folder, info)

    def learn(self, tensorboard: bool, progress: bool) -> None:
        learner, logs = self.learner, self.folder / RunFile.TENSORBOARD if tensorboard else None
        steps_shown, points_logged, saved_at = 0, len(self.history.curve), time.monotonic()
        with ExitStack() as stack:
            caught = stack.enter_context(_deferred_signals())
            bar = stack.enter_context(progress_bar(learner.settings.steps, progress))
            writer = logs and stack.enter_context(require_tensorboard().SummaryWriter(str(logs)))

            def between_updates() -> None:
                nonlocal steps_shown, points_logged, saved_at
                bar.advance(learner.steps - steps_shown)
                bar.describe(f"training {self.agent}, cost {self.history.curve[-1].cost:.4g}")
                for steps, _, cost in self.history.curve[points_logged:] if writer else ():
                    writer.add_scalar("curve/cost", cost, steps)  # type: ignore[union-attr]
                steps_shown, points_logged = learner.steps, len(self.history.curve)
                if caught or time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                    self._checkpoint()
                    saved_at = time.monotonic()
                if caught:
                    raise KeyboardInterrupt

            fit(learner, self.history, between_updates, logs)
            learner.save_native(self.folder / RunFile.SB3_MODEL)
            self._checkpoint(finished=True)

    def score(self, progress: bool, **protocol: Any) -> Evaluation:
        scenario, curve = self.learner.scenario, self.history.curve
        baselines = default_policies(scenario)
        policies = {self.agent: storage.load_policy(self.folder)} | {name: name for name in baselines}
        evaluation = evaluate(scenario, policies, progress=progress, **protocol)
        storage.write_json(self.folder / RunFile.SCORES, evaluation.to_dict())
        storage.write_csv(self.folder / RunFile.CURVE, [point._asdict() for point in curve])
        lines = {}
        for name in (name for name in ("greedy", "to", OPTIMAL) if name in baselines):
            label = f"{name} (unstable)" if evaluation[name].stable is False else name
            lines[label] = quick_cost(scenario, make_policy(name, scenario))
        save(curve_figure(scenario.name, {self.agent: [curve]}, lines), self.folder / RunFile.PICTURE)
        return evaluation


def require_tensorboard() -> Any:
    return require("torch.utils.tensorboard", "tensorboard", "Logging to TensorBoard")


def train(
    scenario: ScenarioLike = "Fading",
    agent: str = "ppo",
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Path:
    """Train and score an agent as `eh-gym train` does, and return its run's folder.

    Other keywords, such as `steps`, override the agent's settings. `make_policy` and `evaluate` take the folder.
    """
    run = Run.start(load_scenario(scenario), agent, seed, settings, Path(out) if out else None, overwrite=False)
    run.learn(tensorboard=False, progress=progress)
    run.score(progress)
    return run.folder
