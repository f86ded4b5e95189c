"""The leaderboard's two commands: one runs and stores its sections, and the other writes its tables."""

import subprocess

import pytest

from benchmarks.leaderboard import run, stored, tables, write
from benchmarks.leaderboard.stored import StoredSection
from benchmarks.leaderboard.tables import Column


def row(policy, gap, runs=1, learner=False, unstable=0, **others):
    numbers = {"median_cost": None if gap is None else 2 * (1 + gap), "median_gap": gap}
    counts = {"runs": runs, "unstable": unstable, "undecided": 0}
    return {"task": "A", "policy": policy, "learner": learner} | counts | numbers | others


@pytest.fixture
def column():
    summary = [
        row("optimal", 0.0),
        row("greedy", None, unstable=1),
        row("mwf", None, runs=0),
        row("to", 0.5),
        row("mto-tuned", 0.1),
        row("ppo", 0.02, 5, True, 1, median_gap_ci95=[0.01, None], worst_gap=None, cpu_seconds=40.2),
        row("sac", 0.05, 1, True, median_gap_ci95=[0.04, 0.06], worst_gap=0.05, cpu_seconds=80),
    ]
    return Column(StoredSection([], "abc1234", "", "", {"tasks": [{"task": "A"}], "summary": summary}), "A", "A")


def test_the_headline_has_the_best_rule_and_says_where_it_came_from(column):
    assert tables.headline_table([column], ["greedy", "mwf"], ["ppo"]).splitlines()[2:] == [
        "| `greedy` | unstable |",
        "| `mwf` | n/a |",
        "| the best rule | 10.0% |",
        "| `ppo` | 2.00% |",
        "",
        "Measured at commit abc1234, with 5 seeds.",
    ]


def test_an_unstable_seed_and_fewer_seeds_are_shown(column):
    table = tables.learner_table([column])
    assert "| A | `ppo` | 2.00% [1.00, ∞] | unstable | 41 |" in table
    assert table.endswith("with 5 seeds for `ppo`; 1 seed for `sac`.")


@pytest.mark.parametrize(
    ("task", "cell"),
    [
        ({"optimum": {"cost": 20.612, "error": 0.0202}}, "20.61 ± 0.03"),
        ({"optimum": {"cost": -0.69061, "error": 0.00021}, "quantity": "throughput"}, "throughput 0.6906 ± 0.0003"),
    ],
)
def test_the_optimum_is_the_solvers_value_with_its_error_rounded_up(column, task, cell):
    column.section.output["tasks"][0].update(task)
    assert tables.gap_table([column]).splitlines()[2] == f"| the optimum | {cell} |"


@pytest.mark.parametrize("page", write.PAGES, ids=lambda page: page.name)
def test_the_pages_show_the_stored_results(page):
    assert write.with_tables(page) == page.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_section_is_run_once_for_each_committed_source(tmp_path, monkeypatch, capsys):
    def commit():
        subprocess.run(["git", "add", "constraints.txt", "agents"], check=True)
        subprocess.run(
            ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "A"], check=True
        )

    subprocess.run(["git", "init", "-q"], check=True)
    (tmp_path / "constraints.txt").write_text("first")
    drawing_code = tmp_path / "agents/experiments/plots/_palette.py"
    drawing_code.parent.mkdir(parents=True)
    drawing_code.write_text("first")
    commit()
    arguments = ["benchmark", "--task=Linear", "--policy=greedy", "--slots=4000", "--replications=16"]
    monkeypatch.setattr(run, "SECTIONS", {"small": arguments})
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(stored, "FOLDER", tmp_path / "results")

    run.main([])
    first = stored.read_section("small")
    assert "| `greedy` | 0.00% |" in tables.gap_table([Column(first, "Linear", "Linear")])  # This is Theorem 4.
    drawing_code.write_text("second")
    commit()
    run.main([])
    assert f"results from commit {first.commit} are current" in capsys.readouterr().out

    (tmp_path / "constraints.txt").write_text("second")
    with pytest.raises(SystemExit, match="commit these changes first"):
        run.main([])
    commit()
    run.main([])
    assert stored.read_section("small").commit != first.commit
