"""Running the lives of one policy or of one online agent.

Both give an array of sums, which is indexed by the calendar's block, the field of `Tallies`, and the life. A policy's
lives run side by side in one simulator. An agent's run one by one, since each is a call of its function.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import with_users_frames
from eh_gym.physics import Array
from eh_gym.simulator import Purpose, Simulator

from ..learners import one_thread
from ..online import KnownNode, OnlineAgent
from ..policies import Predictor, UnsuitedError, generators_restored, seed_global_generators
from ..rollouts import PolicyBatch, cores, in_processes, sums_by_block
from ._calendar import Calendar
from ._environment import Life, LifeIsOver
from ._protocol import LifeProtocol

Tick = Callable[[int], None]  # It is told each time that so many more slots have passed, summed over the lives.


def no_tick(slots: int) -> None:
    """Show no progress."""


def lives_of_policy(
    name: str, policy: Predictor, scenario: Scenario, protocol: LifeProtocol, calendar: Calendar, tick: Tick = no_tick
) -> Array:
    """Return the policy's sums. Those of a network are the means over its nodes."""
    model = scenario.model
    simulator = Simulator(model, protocol.lives, period="all")
    simulator.seed(protocol.simulator_seeds, purpose=Purpose.EVALUATION)
    batch = PolicyBatch(simulator, model, {name: policy})
    observations = simulator.reset(energy=protocol.start_energy)

    ended_lengths = iter(calendar.block_lengths.tolist())
    sums = sums_by_block(
        simulator,
        model,
        batch.act,
        observations,
        calendar.block_lengths,
        tick=lambda: tick(next(ended_lengths) * protocol.lives),
    )
    batch.warn_of_suspect_actions()
    return np.asarray(sums.reshape(*sums.shape[:2], protocol.lives, model.nodes).mean(axis=-1))


class AgentsLives(NamedTuple):
    sums: Array
    is_scaled: bool  # The agent asked for a scaled environment.


class _Task(NamedTuple):
    """All that another process needs in order to run one life."""

    agent: OnlineAgent
    settings: dict[str, Any]
    scenario: Scenario
    protocol: LifeProtocol
    calendar: Calendar
    life: int


def lives_of_agent(
    agent: OnlineAgent,
    settings: dict[str, Any],
    scenario: Scenario,
    protocol: LifeProtocol,
    calendar: Calendar,
    workers: int | None,
    tick: Tick,
) -> AgentsLives:
    """Return the agent's sums. Raise `InputError` if any one life fails, since the others alone would flatter it.

    The lives are shared among so many processes, unless those might not be able to import the user's code.
    """
    tasks = [_Task(agent, settings, scenario, protocol, calendar, life) for life in range(protocol.lives)]
    processes = min(workers or cores(), protocol.lives)
    if processes > 1 and not (agent.is_users_code or scenario.dynamics):
        by_life = dict(_live_in_processes(tasks, processes, tick))
    else:
        by_life = {task.life: _live(task, tick) for task in tasks}
    lives = [by_life[task.life] for task in tasks]
    return AgentsLives(np.concatenate([life.sums for life in lives], axis=-1), any(life.is_scaled for life in lives))


def _live_in_processes(tasks: list[_Task], processes: int, tick: Tick) -> Iterator[tuple[int, AgentsLives]]:
    for task, result in in_processes(_live, tasks, processes):
        if isinstance(result, InputError):
            raise result
        if isinstance(result, BaseException):
            raise InputError(f"the process of life {task.life + 1} was lost: {result!r}") from result
        tick(task.protocol.slots)
        yield task.life, result


def _live(task: _Task, tick: Tick = no_tick) -> AgentsLives:
    """Call the agent's function once."""
    protocol = task.protocol
    life = Life(task.scenario, protocol, task.life, task.calendar, tick)
    node = KnownNode(task.scenario, protocol.slots)
    seed = protocol.agent_seed(task.life)
    problem = ""
    try:
        with generators_restored(), one_thread(), suppress(LifeIsOver):
            seed_global_generators(seed)
            task.agent.live(life.make_env, node=node, seed=seed, **task.settings)
    except (Exception, SystemExit) as error:
        if isinstance(error, UnsuitedError) and not task.agent.is_users_code:
            raise
        problem = f"it raised {with_users_frames(error)}"

    if not (problem or life.is_over):
        problem = f"it stopped early. It must step the environment until `truncated`, after {protocol.slots:,} slots"
    if life.fault or problem:
        raise InputError(f"in life {task.life + 1}, after {life.slot:,} slots, {life.fault or problem}")
    return AgentsLives(life.sums, life.is_scaled)
