"""The scores of lives, against loops that are written out here and against values from an independent program."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eh_agents import UnsuitedError, life, make_policy, train
from eh_agents.lives import Calendar
from eh_gym import InputError, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore:data.mean is 1, but no policy can carry")


def four_readings(observations):
    return np.where(observations[:, 0] >= 4, 0.06, 0.0)


def daily(values, **keys):
    """A node whose slots are days, and which loses a day's data unless that day's harvest pays for sensing."""
    return load_scenario(
        {
            "data": {"distribution": "constant", "mean": 1},
            "harvest": {"values": list(values), "step": 86400, **keys},
            "sensing": {"distribution": "constant", "mean": 1},
            "node": {"battery": 1, "loss_penalty": 10},
        }
    )


def silence(observations):
    return np.zeros(len(observations))


@pytest.mark.parametrize(
    ("panel", "battery", "loss", "worst_month", "queue"),
    [(2e-5, 9.4, 0.000894, 0.01053, 2.4978), (1e-5, 60, 0.012405, 0.07460, 2.5451)],
)
def test_the_lora_nodes_year(panel, battery, loss, worst_month, queue):
    node = load_scenario("LoRa").replace({"harvest.panel_area": panel, "node.battery": battery})
    (score,) = life(node, four_readings, lives=1).results
    found = (score.loss_share, score.worst_month_loss_share, score.mean_queue)
    assert found == pytest.approx((loss, worst_month, queue), rel=5e-4)
    assert score.mean_cost == pytest.approx(queue + node.model.loss_penalty * loss, rel=5e-4)
    assert score.regret is score.gap is score.cost_ci95 is None


@pytest.mark.parametrize("task", ["Fading", "Throughput"])
def test_the_regret_is_the_paired_difference_from_the_optimal_policys_total(task):
    lives = life(task, ["greedy", "optimal"], slots=300, lives=5)
    greedy, optimal = (300 * np.array(lives[name].life_costs) for name in ("greedy", "optimal"))
    regrets = greedy - optimal
    assert regrets.mean() > 0
    assert lives["greedy"].regret == pytest.approx(regrets.mean())
    assert lives["greedy"].regret_ci95 == pytest.approx(stats.ttest_1samp(regrets, 0).confidence_interval())
    assert lives["greedy"].gap == pytest.approx(regrets.mean() / abs(optimal.mean()))
    assert lives.curves["greedy"].regret[-1] == pytest.approx(regrets.mean())
    assert lives.difference("greedy", "optimal").mean == pytest.approx(regrets.mean() / 300)
    assert (lives["optimal"].regret, lives["optimal"].regret_ci95) == (0, (0, 0))


def test_a_life_starts_with_the_energy_asked_for_and_has_no_warm_up():
    node = {
        "objective": {"kind": "throughput"},
        "harvest": {"distribution": "constant", "mean": 1},
        "rate": {"function": "linear", "slope": 1},
        "node": {"battery": 10},
    }
    # The first slot sends what was stored at the start, and each of the other nine sends one harvest.
    assert life(node, "unbuffered", slots=10).results[0].mean_cost == pytest.approx(-9 / 10)
    assert life(node, "unbuffered", slots=10, start_energy=7).results[0].mean_cost == pytest.approx(-16 / 10)


def test_a_life_does_not_depend_on_the_other_rows_or_lives():
    alone = life("Fading", "to", slots=200, lives=2)["to"]
    together = life("Fading", ["greedy", "to"], slots=200, lives=3)["to"]
    assert together.life_costs[:2] == alone.life_costs
    assert life("Fading", "to", slots=200, lives=2, seed=1)["to"].life_costs != alone.life_costs


@pytest.mark.parametrize(
    ("keys", "month", "share"),
    [
        ({}, "February", 7 / 28),
        ({"start_date": "2024-01-01"}, "February", 7 / 29),
        ({"start_date": "2023-03-28"}, "May", 4 / 31),
    ],
)
def test_the_worst_month_goes_by_the_calendar(keys, month, share):
    harvests = np.ones(100)
    harvests[31:38] = 0
    (score,) = life(daily(harvests, **keys), silence, lives=2).results
    assert (score.worst_month, score.worst_month_loss_share) == (month, pytest.approx(share))
    assert score.loss_share == pytest.approx(0.07)


def test_the_months_of_several_years_are_kept_apart():
    months = Calendar.of(daily(np.ones(3650)).model, 3650).months
    assert (len(months), months[-1]) == (120, ("December of year 10", 3650 - 31))
    months = Calendar.of(daily(np.ones(400), start_date="2023-12-31").model, 400).months
    assert months[:2] == (("December 2023", 0), ("January 2024", 1))


def test_the_months_are_those_of_the_harvest():
    harvests = np.ones(100)
    harvests[31:38] = 0
    data = {"values": [1.0] * 100, "step": 86400, "start_date": "2021-06-01"}
    node = daily(harvests, start_date="2023-01-01").replace({"data": data})
    with pytest.warns(UserWarning, match="different dates: data on 2021-06-01, harvest on 2023-01-01"):
        (score,) = life(node, silence, lives=1).results
    assert (score.worst_month, score.worst_month_loss_share) == ("February", pytest.approx(7 / 28))


def test_a_few_hours_at_either_end_are_not_a_month():
    harvest = {"values": [1.0] * (24 * 31 + 4), "step": 3600, "start": 22 * 3600, "start_date": "2022-12-31"}
    model = load_scenario("Fading").replace({"harvest": harvest}).model
    assert Calendar.of(model, model.timeline.slots).months == (("January", 0),)


def test_a_files_date_is_kept_with_its_scenario(weather, cli):
    assert cli("trace", "weather.csv", "--json")["start_date"] == "2024-05-01"
    node = load_scenario({"base": "Solar", "harvest": {"file": "weather.csv"}})
    stored = load_scenario(json.loads(json.dumps(node.to_dict())))
    assert stored.harvest.start_date == "2024-05-01"
    assert Calendar.of(stored.model, 672).months == (("May", 0),)
    an_hour_earlier = load_scenario({"base": "Solar", "harvest": {"file": "weather.csv", "start": 23 * 3600}})
    assert an_hour_earlier.harvest.start_date == "2024-04-30"
    with pytest.raises(InputError, match=r"harvest\.start_date: should be a date"):
        node.replace({"harvest.start_date": "1 May"})


def test_the_period_all_plays_the_trace_in_its_real_order():
    harvests = np.arange(1.0, 61)
    single = gym.make("eh_gym/SensorNode-v0", scenario=daily(harvests), period="all")
    batch = gym.make_vec("eh_gym/SensorNode-v0", 3, scenario=daily(harvests), period="all")
    for seed in (0, None):
        single.reset(seed=seed)
        batch.reset(seed=seed)
        for harvest in harvests[:45]:
            assert single.step([0.0])[4]["harvested"] == harvest
            assert (batch.step(np.zeros((3, 1)))[4]["harvested"] == harvest).all()


def test_a_networks_life_is_the_mean_over_its_nodes():
    harvests = np.ones(60)
    harvests[:6] = 0
    network = daily(harvests).replace({"network": {"nodes": 3, "channels": 1, "access": "collision"}})
    with pytest.warns(UserWarning, match="post-decision is not scored: network"):
        (score,) = life(network, silence, "post-decision", lives=2).results
    assert score.loss_share == pytest.approx(0.1)
    assert score.mean_queue == pytest.approx(sum(range(55)) / 60)


@pytest.mark.slow
def test_a_row_says_if_its_policy_has_seen_part_of_the_trace():
    train("Solar", "model-based", steps=3200, out="run", replications=2, slots=2184)
    policies = {"rule": "greedy", "folder": "run", "object": make_policy("run", "Solar")}
    notes = [score.note for score in life("Solar", policies, slots=48, lives=2).results]
    assert ["trained" in note for note in notes] == [False, True, True]
    assert life("SolarNorth", "run", slots=48, lives=2)["run"].note == ""
    another_fold = load_scenario("Solar").replace({"split.fold": 2})
    assert life(another_fold, "run", slots=48, lives=2)["run"] == life("Solar", "run", slots=48, lives=2)["run"]


@pytest.mark.slow
def test_a_row_says_if_its_rule_was_tuned_on_part_of_the_trace():
    assert "tuned" in life("Solar", "kansal-tuned", slots=48, lives=2)["kansal-tuned"].note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Solar", "--slots", 8761], "holds 8,760 slots"),
        (["Fading", "--lives", 0], "lives: should be a whole number"),
        (["Fading", "--start-energy", 21], "battery's size, 20"),
        (["Fading", "--start-energy", "nan"], "start energy"),
        (["fig2", "--start-energy", 1.5], "whole number"),
        (["Fading", "--agent", "post-decison"], "Did you mean 'post-decision'"),
        (["Fading", "--agent", "pathwise"], "cannot learn within one life"),
        (["Fading", "--agent", "math:pi"], "live(make_env"),
        (["Fading", "--agent", "model-based", "--set", "growth=1"], "settings of model-based: growth"),
        (["Fading", "--policy", "greedy", "--set", "growth=2"], "does not apply"),
        (["Cell", "--agent", "model-based"], "cannot live in a network"),
    ],
)
def test_bad_input(cli, arguments, message):
    assert message in cli("life", *arguments, fails=True)


def test_a_scenario_that_no_row_suits_is_refused():
    with pytest.raises(UnsuitedError, match="does not suit"):
        life("Throughput", "batch")


def test_the_command_writes_its_results_and_overwrites_none_unasked(cli):
    short = ("--policy", "greedy", "--slots", 2400, "--lives", 3, "--out", "out")
    result = cli("life", "Solar", *short, "--json")
    assert result == json.loads(Path("out/results.json").read_text())
    assert pd.read_csv("out/results.csv")["loss_share"].tolist() == pytest.approx([result["results"][0]["loss_share"]])
    curves = pd.read_csv("out/curves.csv")
    assert curves["slots"].tolist() == list(range(24, 2401, 24))
    assert curves["total_cost"].iloc[-1] == pytest.approx(2400 * result["results"][0]["mean_cost"])
    assert {"regret.png", "year.png"} <= {path.name for path in Path("out").iterdir()}

    assert "--overwrite" in cli("life", "Fading", *short, fails=True)
    assert result == json.loads(Path("out/results.json").read_text())
    assert "regret" in cli("life", "Fading", *short, "--overwrite")
    assert not Path("out/year.png").exists()


def test_a_sweep_of_lives_has_the_numbers_of_single_lives(cli, in_this_process):
    rows = ("--policy", "greedy", "--agent", "post-decision", "--slots", 60, "--lives", 2, "--start-energy", 3)
    command = ("sweep", "Fading", "--life", "--vary", "node.battery=20,5", *rows, "--out", "out", "--json")
    points = cli(*command)["points"]
    assert [point["value"] for point in points] == [5] * 3 + [20] * 3
    for alone, point in zip(cli("life", "Fading", *rows, "--workers", 1, "--json")["results"], points[4:], strict=True):
        del alone["life_costs"]
        assert alone.items() <= point.items()

    assert len(cli(*command)["reused"]) == 6
    assert cli("report", "out", "--json")["points"] == points
    assert Path("out/regret.png").exists()
    assert "scored by lives" in cli("sweep", "Fading", "--vary", "node.battery=5", "--out", "out", fails=True)
    assert "warmup: does not apply" in cli(*command, "--warmup", 5, fails=True)
    assert "add --life" in cli("sweep", "Fading", "--vary", "node.battery=5", "--lives", 2, fails=True)


def test_a_sweep_of_lives_prints_percentages_and_no_empty_intervals(cli, in_this_process):
    """The node has no energy to sense with in its first night, and nothing in it is random."""
    sizes = ("--policy", "batch", "--slots", 144, "--lives", 2)
    (alone,) = cli("life", "LoRa", *sizes, "--json")["results"]
    printed = cli("sweep", "LoRa", "--life", "--vary", "node.battery=9.4", *sizes, "--out", "out")
    assert f"{100 * alone['loss_share']:.3g}%" in printed
    assert "[" not in printed
