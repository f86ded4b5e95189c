"""The loop that adds up and the loop that records must describe the same run."""

import numpy as np
import pytest

from eh_agents.rollouts import add_up, record
from eh_gym.simulator import Simulator


def seeded(model):
    simulator = Simulator(model, 3)
    simulator.seed([5, 6, 7])
    return simulator


def spend_half(observations):
    return observations[:, 1] / 2


def test_the_means_are_those_of_the_recorded_slots_after_the_warmup(full_node):
    model, warmup, slots = full_node.model, 10, 160
    means = add_up(seeded(model), model, spend_half, warmup, slots)
    recording = record(seeded(model), spend_half, warmup + slots, ["queue"])
    queues_at_slots_end = recording.states["queue"][warmup + 1 :]
    assert means.overall.cost == pytest.approx(recording.records.cost[warmup:].mean(axis=0))
    assert means.blocks == pytest.approx(queues_at_slots_end.reshape(16, -1, 3).mean(axis=1))
    assert (recording.observations[..., 0] == recording.states["queue"].astype(np.float32)).all()


def test_a_run_can_start_with_a_backlog(full_node):
    seen = []

    def wait(observations):
        seen.append(observations[:, 0].tolist())
        return 0.0

    add_up(seeded(full_node.model), full_node.model, wait, 0, 16, first_queue=[1, 2, 3])
    assert seen[0] == [1, 2, 3]
