"""A program written against a release keeps working: what `offer.py` recorded then must hold now."""

import json
from pathlib import Path

import numpy as np
import pytest

STORED = sorted((Path(__file__).parents[1] / "stored").glob("*/offer.json"))
PINNED = {path.parent: json.loads(path.read_text()) for path in STORED}
every_release = pytest.mark.parametrize("then", PINNED.values(), ids=[folder.name for folder in PINNED])

# In the first release, the constant c of these policies was in the paper's units, whatever the scenario's.
CORRECTED_ACTIONS = {("1", "mto-csi Solar"), ("1", "mwf-csi Solar")}

# For each of these ids and variants, the recorded trajectory was wrong, and this part of it is what shows that.
CORRECTED_TRAJECTORIES = {
    # Every group was offered the levels of the scenario's own node, so one with higher levels could never send.
    "eh_gym/SensorNodeScaled-v0 own-levels": "node_spent",
    "eh_gym/SensorNodeDiscrete-v0 own-levels": "node_spent",
    # With a hidden channel, every group observed the mean gain of the scenario's own node.
    "eh_gym/SensorNode-v0 own-hidden-gain": "observation",
    "eh_gym/SensorNodeScaled-v0 own-hidden-gain": "observation",
    "eh_gym/SensorNodeDiscrete-v0 own-hidden-gain": "observation",
}

# These optima and bounds were wrong. Each has its reason, and the range in which the right value lies.
CORRECTED_SOLUTIONS = {
    # The grid had no point at a whole packet. The right value is the tests' independent solver's.
    ("0.2.0", "packets"): (0.2000054, 0.2000055),
    # The bound is built on that node's optimum, and so was too high as well.
    ("0.2.0", "packets-in-a-network"): (0.2000053, 0.2000054192),
    # All the grids rounded the best threshold of the gain to one edge of a cell. The closed form gives -0.186557.
    ("0.2.0", "one-threshold"): (-0.18660, -0.18652),
    # Interpolation blurred the jumps of the value. This node can send an update in every slot, for an age of 1.
    ("0.2.0", "age-on-a-trace"): (0.999, 1.0),
}


def cases(part, is_slow=lambda case: False):
    each = [
        pytest.param(folder, case, id=f"{folder.name} {case}", marks=[pytest.mark.slow] if is_slow(case) else [])
        for folder, recorded in PINNED.items()
        for case in recorded.get(part, ())
    ]
    return pytest.mark.parametrize(("folder", "case"), each)


@every_release
def test_names_and_arguments(then, offer):
    now = offer.names()
    assert then["names"].keys() - now.keys() == set()
    for name, old in then["names"].items():
        by_place = [one for one in old if one[1] == "POSITIONAL_OR_KEYWORD"]
        assert [one[0] for one in now[name][: len(by_place)]] == [one[0] for one in by_place], name
        new = {one[0]: one[1:] for one in now[name]}
        for parameter, kind, default in old:
            assert new[parameter][0] in (kind, "POSITIONAL_OR_KEYWORD"), name
            assert default in ("required", new.pop(parameter)[1]), name
        assert not [kind for kind, default in new.values() if default == "required" and "VAR_" not in kind], name


@every_release
@pytest.mark.parametrize("part", ["flags", "ids"])
def test_flags_and_ids(then, part, offer):
    now = getattr(offer, part)()
    assert {key: now.get(key) for key in then[part]} == then[part]


@pytest.mark.slow
def test_keys_and_files(offer):
    then = {key for recorded in PINNED.values() for key in recorded["outputs"]}
    assert then - set(offer.outputs()) == set()


@cases("trajectories")
def test_seeded_trajectories(folder, case, offer):
    now = offer.trajectory(case)
    with np.load(folder / "trajectories.npz") as arrays:
        then = {key.partition(":")[2]: arrays[key] for key in arrays if key.partition(":")[0] == case}
    assert {"observation", "reward", "cost"} <= then.keys()
    if corrected := CORRECTED_TRAJECTORIES.get(case.partition(" ")[2]):
        assert not np.allclose(now[corrected], then[corrected])
        then = {key: then[key] for key in ("harvested", "arrived", "truncated")}  # the draws are still the same
    for key, values in then.items():
        rounding = 1e-6 if values.dtype == np.float32 else 1e-12
        np.testing.assert_allclose(now[key], values, rounding, rounding, err_msg=key, strict=True)


@cases("actions", is_slow=lambda case: case.startswith(("index", "optimal")) or "-tuned" in case)
def test_named_policies(folder, case, offer):
    solved = case.startswith(("optimal", "index"))  # an iteration's last digits differ from one processor to the next
    now = offer.actions(case.replace(" ", "(c=0.1) ") if (folder.name, case) in CORRECTED_ACTIONS else case)
    assert now == pytest.approx(PINNED[folder]["actions"][case], rel=1e-2 if solved else 1e-5, abs=1e-6)


@cases("solutions", is_slow=lambda name: not name.startswith(("packets", "age-on", "fig2")))
def test_optima_and_bounds(folder, case, offer):
    then, now = PINNED[folder]["solutions"][case], offer.solution(case)
    assert now["bound"] == then["bound"]
    if corrected := CORRECTED_SOLUTIONS.get((folder.name, case)):
        assert corrected[0] <= now["cost"] <= corrected[1]
    else:
        assert now["cost"] == pytest.approx(then["cost"], rel=1e-4)
