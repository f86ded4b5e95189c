"""A policy is not scored on slots of a trace that it was trained on."""

import numpy as np
import pytest

from eh_agents import UnsuitedError, make_policy
from eh_gym import load_scenario

HOURS = np.random.default_rng(0).uniform(0.5, 1.5, 56 * 24)
NODE = load_scenario("Fading", load=0.1).replace({"harvest": {"values": HOURS, "step": 3600}})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"node.slot_seconds": 1800},
        {"node.slot_seconds": 1000},
        {"node.slot_seconds": 13_000},
        {"harvest.values": 3 * HOURS},
        {"harvest.values": HOURS[: 30 * 24]},
        {"harvest.values": np.repeat(HOURS / 2, 2), "harvest.step": 1800, "node.slot_seconds": 1800},
    ],
)
def test_another_fold_of_the_same_recording_is_refused_and_the_same_fold_is_not(changes):
    for trained, scored in ((NODE, NODE.replace(changes)), (NODE.replace(changes), NODE)):
        make_policy(make_policy("to", trained), scored)
        with pytest.raises(UnsuitedError, match="has seen this test period"):
            make_policy(make_policy("to", trained.replace({"split.fold": 1})), scored)


def test_another_recording_may_have_any_fold():
    make_policy(make_policy("to", NODE.replace({"split.fold": 1})), NODE.replace({"harvest.values": HOURS[::-1]}))
