"""Training into a run folder that survives an interruption, and scoring the result."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import torch

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.errors import require
from eh_gym.scenarios._loading import ScenarioLike

from ..evaluation._evaluation import Evaluation, default_policies, evaluate
from ..evaluation._progress import progress_bar
from ..evaluation._resolve import make_policy
from ..learners._base import Learner
from ..learners._fitting import History, fit
from ..learners._settings import make_learner, settings_for
from ..measure._rollout import quick_cost
from ..storage import _runs as runs
from ..storage._files import atomic, write_csv, write_json
from .plots._style import curve_figure, save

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
        run = cls(runs.new_folder(out, f"{scenario.name}-{agent}-{seed}", overwrite), agent, learner)
        write_json(run.folder / runs.SCENARIO, scenario.to_dict())
        run._checkpoint()
        return run

    @classmethod
    def resume(cls, folder: Path, steps: int | None = None) -> "Run":
        facts, scenario = runs.read_run(folder)
        settings = settings_for(
            facts["agent"], scenario, facts["settings"] | ({} if steps is None else {"steps": steps})
        )
        run = cls(folder, facts["agent"], make_learner(facts["agent"], scenario, settings, facts["seed"]))
        try:
            saved = torch.load(folder / runs.CHECKPOINT, weights_only=True)
            run.learner.restore(saved["learner"])
            run.history = History(**saved["history"])
        except (OSError, EOFError, RuntimeError, LookupError, TypeError, ValueError, pickle.UnpicklingError):
            raise InputError(f"cannot resume: {folder / runs.CHECKPOINT} is missing or damaged") from None
        if steps is not None and steps < min(run.learner.steps, facts["settings"].get("steps", steps)):
            raise InputError(f"steps: this run has already trained for {run.learner.steps:,}")
        return run

    def _checkpoint(self, finished: bool = False) -> None:
        learner = self.learner
        with atomic(self.folder / runs.CHECKPOINT) as scratch:
            state = {"learner": learner.state(), "history": vars(self.history)}
            torch.save(state | {"format_version": runs.FORMAT_VERSION}, scratch)
        learner.policy().save(self.folder / runs.POLICY)
        progress = {"steps_done": learner.steps, "cpu_seconds": self.history.seconds, "finished": finished}
        runs.write_run(self.folder, self.agent, learner.seed, learner.settings.model_dump(), **progress)

    def learn(self, tensorboard: bool, progress: bool) -> None:
        learner, logs = self.learner, self.folder / runs.TENSORBOARD if tensorboard else None
        shown, logged, saved = 0, len(self.history.curve), time.monotonic()
        with ExitStack() as stack:
            caught = stack.enter_context(_deferred_signals())
            bar = stack.enter_context(progress_bar(learner.settings.steps, progress))
            writer = logs and stack.enter_context(require_tensorboard().SummaryWriter(str(logs)))

            def between_updates() -> None:
                nonlocal shown, logged, saved
                bar.advance(learner.steps - shown)
                bar.describe(f"training {self.agent}, cost {self.history.curve[-1][2]:.4g}")
                for steps, _, cost in self.history.curve[logged:] if writer else ():
                    writer.add_scalar("curve/cost", cost, steps)  # type: ignore[union-attr]
                shown, logged = learner.steps, len(self.history.curve)
                if caught or time.monotonic() - saved > _CHECKPOINT_SECONDS:
                    self._checkpoint()
                    saved = time.monotonic()
                if caught:
                    raise KeyboardInterrupt

            fit(learner, self.history, between_updates, logs)
            learner.save_native(self.folder / runs.SB3_MODEL)
            self._checkpoint(finished=True)

    def score(self, progress: bool, **protocol: Any) -> Evaluation:
        scenario, curve = self.learner.scenario, self.history.curve
        baselines = default_policies(scenario)
        policies = {self.agent: runs.load_run_policy(self.folder)} | {name: name for name in baselines}
        evaluation = evaluate(scenario, policies, progress=progress, **protocol)
        write_json(self.folder / runs.SCORES, evaluation.to_dict())
        write_csv(
            self.folder / runs.CURVE,
            [dict(zip(("steps", "cpu_seconds", "cost"), row, strict=True)) for row in curve],
        )
        lines = {
            name + ("" if evaluation[name].stable is not False else " (unstable)"): quick_cost(
                scenario, make_policy(name, scenario)
            )
            for name in ("greedy", "to", "optimal")
            if name in baselines
        }
        save(curve_figure(scenario.name, {self.agent: [curve]}, lines), self.folder / runs.PICTURE)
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
