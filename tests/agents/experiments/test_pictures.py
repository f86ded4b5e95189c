"""The styles and the labels of pictures, and the captions of a report's page."""

import itertools

import pytest

from eh_agents import make_policy
from eh_agents.evaluation import POLICIES
from eh_agents.experiments.plots import Mark, SpendingMap, Units, styles, sweep_figure
from eh_agents.experiments.plots._labels import axis_label
from eh_agents.experiments.plots._scenario_keys import key_label
from eh_agents.experiments.reports._benchmark import _spending_caption
from eh_agents.experiments.reports._life_sweep import _COLUMNS
from eh_agents.experiments.reports._sweep_points import COLUMN_LABELS
from eh_agents.learners import AGENTS
from eh_gym import load_scenario

OURS = [*POLICIES, *AGENTS, "post-decision", "bound"]


def test_a_policys_style_does_not_depend_on_the_others():
    names = [*OURS, "mine:policy", "runs/first", "mto(c=0.2)", "bound: known weather"]
    together = styles(names)
    assert together == styles(reversed(names))
    assert together == {name: styles([name])[name] for name in names}


def test_our_policies_have_readable_labels_and_users_keep_their_names():
    assert all(style.label[0].isupper() for style in styles(OURS).values())
    labels = [style.label for style in styles(["to", "mto-tuned", "my_rule", "ppo", "PPO"]).values()]
    assert labels == ["TO", "MTO (tuned)", "my_rule", "PPO (eh-gym)", "PPO"]


@pytest.mark.parametrize("own_names", [20, 200])
def test_the_styles_in_one_picture_differ(own_names):
    shown = styles([*OURS, *(f"mine-{number}" for number in range(own_names))]).values()
    assert len({style._replace(label="") for style in shown}) == len(shown)
    if own_names == 20:  # These differ even where no lines join the markers.
        assert len({(style.colour, style.marker, style.filling) for style in shown}) == len(shown)


def test_a_sweep_has_words_and_units_and_no_labels_that_touch():
    own = r"_$\oops$"
    marks = {name: [Mark(1.0), Mark(2.0), Mark(None, missing="unstable")] for name in ("to", "optimal", own)}
    title = "Fading with node.data_buffer=none, data.mean=0.4"
    figure = sweep_figure(title, "node.battery", "delay_p95", [2, 10, None], marks, Units(energy="J"))
    figure.draw_without_rendering()

    axes = figure.axes[-1]
    assert axes.get_xlabel() == "Battery capacity (J)"
    assert axes.get_ylabel() == "95th percentile of the delay (slots)"
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["2", "10", "unlimited"]
    assert figure.get_suptitle().split() == (
        ["Fading", "with", "data", "buffer", "capacity", "=", "unlimited,", "mean", "data", "arriving", "=", "0.4"]
    )
    legend = figure.legends[0].get_texts()
    assert [text.get_text() for text in legend] == ["TO", "Optimum", r" _\$\oops\$"]

    texts = [*figure.texts, *legend, *axes.get_xticklabels(), *figure.axes[0].get_yticklabels()]
    for first, second in itertools.combinations(texts, 2):
        assert not first.get_window_extent().overlaps(second.get_window_extent())


@pytest.mark.parametrize(("worst_gap", "is_partly_linear"), [(1.6, True), (0.02, False)])
def test_a_small_gap_stands_clear_of_the_optimum(worst_gap, is_partly_linear):
    gaps = {"optimal": 0.0, "pathwise": 0.003, "greedy": worst_gap}
    marks = {name: [Mark(gap), Mark(gap), Mark(None, missing="unstable")] for name, gap in gaps.items()}
    figure = sweep_figure("Shannon", "node.battery", "gap", [15, 25, 50], marks, Units())
    figure.draw_without_rendering()

    axes = figure.axes[-1]
    to_shares = axes.transData + axes.transAxes.inverted()
    optimum, agent, rule = (to_shares.transform((15, 100 * gap))[1] for gap in gaps.values())
    assert 0 < optimum < agent - 0.05 < rule < 1
    assert ("linear up to 1 and" in axes.get_ylabel()) == is_partly_linear


def test_every_column_and_key_has_words():
    for column in {*COLUMN_LABELS, *_COLUMNS} - {"mean_cost"}:
        assert axis_label(column, Units()).endswith((")", "per slot"))
    assert key_label("dynamics.wake_energy", Units()) == "Wake energy"
    assert key_label("harvest.step", Units()) == "Harvest step (s)"


@pytest.mark.parametrize(
    ("task", "conditions"),
    [
        ("Fading", ""),
        ("Cloudy", "They are shown in the harvest's state 0."),
        ("Solar", "They are shown at noon."),
        ("Weather", "They are shown at noon and with the observed harvest at its mean."),
    ],
)
def test_a_caption_mentions_only_what_the_task_has(task, conditions):
    scenario = load_scenario(task)
    spending = SpendingMap.of(scenario, make_policy("to", scenario), longest_queue=5, gain=1, points=3)
    caption = _spending_caption({"to": spending}, {"to": []})
    assert caption.partition("changes.")[2].strip() == conditions
