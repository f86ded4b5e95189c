"""`life` and `size`, which run lives and keep their results and pictures in a folder. `lives/` does the running."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eh_gym import Scenario, load_scenario
from eh_gym.scenarios import ScenarioLike

from ..lives import DEFAULT_LIVES, LifeProtocol, Lives, Sizing, compare_lives, find_sizes
from ..storage import locked, refuse_to_replace
from .reports import LIFE_FILES, SIZING_FILES, write_lives, write_sizing


def life(
    scenario: ScenarioLike,
    policies: Any = (),
    agents: Any = (),
    *,
    slots: int | None = None,
    lives: int = DEFAULT_LIVES,
    start_energy: float | str = 0.0,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    trust: bool = False,
    workers: int | None = 1,
    progress: bool = False,
) -> Lives:
    """Score policies and online agents over whole lives, on the same random numbers, as `eh-gym life` does.

    A life starts with an empty queue and with `start_energy`, which may be "full". It has no warm-up and no reset. It
    lasts for `slots` slots, which by default are a whole trace in its real order, or else 10,000.

    `policies` are anything that `make_policy` takes. An agent is "model-based", "post-decision", an SB3 algorithm or
    its name, or a function `live(make_env, *, node, seed, **settings)`. Give one, a list, or a dict by name. With
    neither, the default policies of `evaluate` are scored. A key of `settings` is for every agent, or names one:
    `{"PPO.gamma": 0.9}`. A row that fails gives a warning, and has its `error` in place of numbers.

    With `out`, the results and the pictures are written to that folder. With more `workers`, or None for every core,
    the lives of our agents and of SB3's are shared among processes, which changes no result. `trust` allows a run
    whose policy is a pickle.
    """
    scenario = load_scenario(scenario)
    protocol = LifeProtocol.of(scenario, seed, lives, slots, start_energy)
    folder = None if out is None else Path(out)
    result = run_lives(
        scenario, protocol, policies, agents, settings or {}, folder, overwrite, trust, workers, progress
    )
    for failure in result.failures:
        warnings.warn(failure, stacklevel=2)
    return result


def run_lives(
    scenario: Scenario,
    protocol: LifeProtocol,
    policies: Any,
    agents: Any,
    settings: Mapping[str, Any],
    out: Path | None,
    overwrite: bool,
    trust: bool,
    workers: int | None,
    progress: bool,
) -> Lives:
    """Do as `life` does, but leave it to the caller to report the rows that failed."""
    with _claimed(out, LIFE_FILES, overwrite):
        result = compare_lives(
            scenario, protocol, policies, agents, settings, trust=trust, workers=workers, progress=progress
        )
        if out is not None:
            write_lives(result, out)
    return result


def run_sizing(
    scenario: Scenario,
    policy: str,
    max_loss: float,
    batteries: Sequence[Any],
    sizes: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    trust: bool,
) -> Sizing:
    """Find the least panel for each battery, as `find_sizes` does, and write the results into `out` if it is given."""
    with _claimed(out, SIZING_FILES, overwrite):
        sizing = find_sizes(scenario, policy, max_loss, batteries, sizes, trust=trust, progress=True)
        if out is not None:
            write_sizing(sizing, out)
    return sizing


@contextmanager
def _claimed(out: Path | None, file_names: Sequence[str], overwrite: bool) -> Iterator[None]:
    """Make sure before any long work that the files may be written, and keep other writers out until it is done."""
    if out is None:
        yield
        return
    with locked(out):
        refuse_to_replace([out / name for name in file_names], overwrite)
        yield
