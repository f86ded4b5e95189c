"""The manual's examples, run as they stand."""

import os
import re
import shlex
from pathlib import Path

import pytest

from eh_agents.cli._examples import EXAMPLES as COMMANDS
from eh_agents.evaluation import POLICIES
from eh_agents.learners import AGENTS
from eh_gym import load_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{i}": code
    for page in PAGES
    for i, code in enumerate(re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M))
}
EXAMPLES |= {path.stem: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("examples/scripts/*.py"))}

QUICK = ("README-0", "environments", "describe-a-node", "trace-files")  # The others train, solve or score at length.


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name.startswith(QUICK) else [pytest.mark.slow]) for name in EXAMPLES]
)
def test_python_examples(name, python, tmp_path):
    Path("example.py").write_text(EXAMPLES[name], encoding="utf-8")
    printed = python("example.py", env=os.environ | {"MINARI_DATASETS_PATH": str(tmp_path)})
    assert bool(printed) == ("print(" in EXAMPLES[name])
    assert "nan" not in printed


@pytest.mark.slow
def test_rl_zoo(docs, python):
    python(*shlex.split(docs("guides/other-libraries.md", "bash")[0].replace("\\\n", ""))[1:])
    assert list(Path("logs/ppo").glob("*/*FadingScaled-v0.zip"))


def test_the_scenario_file(docs):
    Path("node.toml").write_text(docs("guides/describe-a-node.md", "toml")[0], encoding="utf-8")
    Path("smaller.toml").write_text(docs("guides/describe-a-node.md", "toml")[1], encoding="utf-8")
    assert [load_scenario(name).node.battery for name in ("node.toml", "smaller.toml")] == [20, 10]


@pytest.mark.slow
def test_your_own_node(docs, cli, weather):
    Path("my-node.toml").write_text(docs("guides/weather.md", "toml")[0], encoding="utf-8")
    trace, train, evaluate = (
        line.split()[2:] for line in "".join(docs("guides/weather.md", "console")[:2]).splitlines()
    )
    assert cli(*trace, "--json")["total_wh"] == weather.sum()
    learned, *_ = cli(*train, "--steps", 20_000, "--replications", 8, "--slots", 1008, "--json")["results"]
    assert learned["mean_cost"] == pytest.approx(100, rel=0.02)  # in this sun, nothing need wait
    assert cli(*evaluate, "--json")["results"][0] == learned


@pytest.mark.slow
def test_the_guide_to_sizing(docs, cli, weather):
    Path("node.toml").write_text(docs("guides/size-a-panel.md", "toml")[0], encoding="utf-8")
    trace, life, size, sweep = (
        line.split()[2:] for line in "".join(docs("guides/size-a-panel.md", "console")).splitlines()
    )
    assert cli(*trace, "--json")["total_wh"] == weather.sum()
    greedy, batch = cli(*life, "--json")["results"]
    assert batch["loss_share"] <= greedy["loss_share"]
    sizes = cli(*size, "--json")["results"]
    assert sizes[0]["panel_area"] is None
    losses = [point["loss_share"] for point in cli(*sweep, "--json")["points"]]
    assert losses == sorted(losses, reverse=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_manual_names_every_command_rule_and_agent():
    def text(page):
        return (ROOT / "docs" / page).read_text(encoding="utf-8")

    assert re.findall(r"eh-gym ([a-z]+) --help", text("reference/commands.md")) == list(COMMANDS)
    untuned = {name.removesuffix("-tuned") for name in POLICIES}
    assert {name for name in untuned if f"`{name}`" not in text("methods/rules.md")} == set()
    assert {name for name in AGENTS if f"`{name}`" not in text("guides/train-an-agent.md")} == set()


@pytest.mark.slow
def test_the_tutorial_shows_what_its_first_command_prints(docs, cli):
    command = docs("tutorial.md", "console")[0].split()[2:]
    assert cli(*command) == docs("tutorial.md", "text")[0]


@pytest.mark.slow
def test_the_result_of_make_run_fits_a_screen(python):
    lines = python(ROOT / "train.py").splitlines()
    assert len(lines) <= 20
    assert max(map(len, lines)) <= 100
    assert {"optimal", "ppo", "greedy", "to"} <= {line.split()[0] for line in lines if line}


@pytest.mark.slow
def test_a_run_is_scored_on_another_scenario(docs, cli):
    sizes = ("--replications", 16, "--slots", 4000, "--json")
    own = cli("train", "Fading", "--agent=model-based", "--out=runs/ppo", *sizes)["results"][0]
    (other,) = cli(*docs("guides/score-a-policy.md", "console")[1].split()[2:], *sizes)["results"]
    assert other["throughput"] == pytest.approx(0.45, rel=0.02)
    assert other["gap"] > own["gap"]


def test_the_lora_node(docs, cli):
    Path("lora.toml").write_text(docs("guides/describe-a-node.md", "toml")[2], encoding="utf-8")
    command = docs("guides/describe-a-node.md", "console")[0].replace("-tuned", "").split()[2:]
    greedy, burst, _ = cli(*command, "--replications", 32, "--slots", 4000, "--json")["results"]
    assert min(greedy["gap"], burst["gap"]) > 0


def test_the_files_of_a_network_and_of_the_weather(docs, cli):
    Path("network.toml").write_text(docs("guides/networks.md", "toml")[0], encoding="utf-8")
    Path("weather.toml").write_text(docs("guides/weather.md", "toml")[1], encoding="utf-8")
    assert load_scenario("weather.toml").replace({"name": "Forecast"}) == load_scenario("Forecast")
    command = docs("guides/networks.md", "console")[0].split()[2:]
    _, weighted = cli(*command, "--slots", 2000, "--no-optimum", "--json")["results"]
    assert [node["throughput"] for node in weighted["nodes"]] == pytest.approx([0.2] * 4 + [0.4] * 2, rel=0.02)


def test_the_guide_to_own_dynamics_builds_the_example(docs):
    for language, suffix in (("py", "py"), ("toml", "toml")):
        assert docs("guides/own-model.md", language)[0] == (ROOT / f"examples/erasure.{suffix}").read_text(
            encoding="utf-8"
        )


@pytest.mark.slow
def test_the_commands_of_the_guide_to_own_dynamics(docs, cli):
    source = docs("guides/own-model.md", "py")[0].replace("-state.gain", "-self.sharpness * state.gain")
    Path("erasure.py").write_text(source + "\n    sharpness = 1.0\n", encoding="utf-8")
    Path("erasure.toml").write_text(docs("guides/own-model.md", "toml")[0], encoding="utf-8")
    simulate, solve, evaluate, sweep, train = (
        line.split()[2:] for line in "".join(docs("guides/own-model.md", "console")).splitlines()
    )
    sizes = ("--replications", 8, "--slots", 2000, "--json")
    cli(*simulate)
    optimum = cli(*solve, "--json")["cost"]
    assert round(optimum, 3) == 0.464
    assert cli(*evaluate, *sizes)["optimum"]["cost"] < optimum
    costs = [point["mean_cost"] for point in cli(*sweep, *sizes)["points"] if point["policy"] == "optimal"]
    assert costs == sorted(costs, reverse=True)
    assert cli(*train, "--steps", 40_000, *sizes)["agent"] == "ppo"
