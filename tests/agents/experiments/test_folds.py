import json
from pathlib import Path

import numpy as np
import pytest

from eh_agents import UnsuitedError, benchmark, make_policy, report
from eh_gym import InputError, load_scenario

LEVELS = [1, 2, 3, 5]
STAIRS = {
    "name": "stairs",
    "harvest": {"values": np.repeat(LEVELS, 10).tolist()},
    "objective": {"kind": "throughput"},
    "node": {"battery": 8},
}


def test_each_slot_is_held_out_once_and_the_node_stays_the_same():
    scenario = load_scenario("Solar").replace({"harvest.mean": 10})
    folds = [scenario.replace({"split.fold": fold}).model.timeline for fold in (1, 2, 3, 4)]
    held_out = np.concatenate([fold.periods["test"].amounts["harvest"] for fold in folds])
    assert np.array_equal(np.sort(held_out), np.sort(scenario.harvest.values))
    lossy = load_scenario("Solar").replace({"node.data_buffer": None, "data.mean": 190})
    assert {lossy.replace({"split.fold": fold}).model.loss_penalty for fold in (1, 2)} == {lossy.model.loss_penalty}
    assert all(fold.factors == scenario.model.timeline.factors for fold in folds)
    assert np.array_equal(folds[3].amounts("harvest", "test"), scenario.model.timeline.amounts("harvest", "test"))
    with pytest.raises(InputError, match=r"split\.fold: should be from 1 to 4"):
        scenario.replace({"split.fold": 5})


def spend_the_training_mean(scenario, *, seed, steps):
    return lambda observations: np.full(len(observations), scenario.model.mean_harvest)


@pytest.mark.slow
def test_folds_are_retrained_and_pooled(in_this_process):
    sizes = {"replications": 4, "slots": 600, "warmup": 50}
    table = benchmark(STAIRS, "unbuffered", spend_the_training_mean, folds=True, seeds=2, out="out", **sizes)
    rows = table.set_index(["task", "policy"])
    everything = -np.log1p(LEVELS)
    retrained = -np.log1p(np.minimum(LEVELS, (sum(LEVELS) - np.array(LEVELS)) / 3))
    for policy, costs in (("unbuffered", everything), ("spend_the_training_mean", retrained)):
        assert [rows.median_cost[f"stairs, fold {k}", policy] for k in (1, 2, 3, 4)] == pytest.approx(costs)
        pooled = rows.loc["stairs", policy][["median_cost", "least_fold_cost", "greatest_fold_cost", "fold_sd"]]
        assert list(pooled) == pytest.approx([costs.mean(), costs.min(), costs.max(), costs.std(ddof=1)])
    assert 0 <= rows.above_bound["stairs", "unbuffered"] < 0.01  # spending a steady harvest as it comes is best
    assert all(word in Path("out/tables.md").read_text() for word in ("over folds", "from bound", "told", "slots used"))
    assert len(json.loads(Path("out/results.json").read_text())["runs"]) == 4 * 3
    Path("out/jobs", next(path.name for path in Path("out/jobs").glob("*unbuffered*"))).unlink()
    assert ("stairs", "unbuffered") not in report("out").set_index(["task", "policy"]).index  # three folds are no pool


def test_what_folds_refuse():
    with pytest.raises(InputError, match="folds: apply to a trace"):
        benchmark("Fading", folds=True)
    with pytest.raises(UnsuitedError, match="has seen this test period"):
        make_policy(make_policy("to", STAIRS), STAIRS | {"split": {"fold": 1}})
    with pytest.raises(UnsuitedError, match="has seen this test period"):
        make_policy(make_policy("to", "Solar"), {"base": "Solar", "split": {"block_days": 2}})
