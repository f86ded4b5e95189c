"""Files that released versions wrote. They are never regenerated, and must always open."""

import json
import shutil
from pathlib import Path

import pytest

from eh_gym import load_scenario

VERSIONS = sorted(Path(__file__).with_name("stored").iterdir())


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_stored_run_opens_whole(version, cli):
    shutil.copytree(version / "run", "run")
    assert load_scenario("run/scenario.json") == load_scenario("Fading")
    then, now = json.loads(Path("run/scores.json").read_text())["results"], cli("evaluate", "run", "--json")["results"]
    for old, new in zip(then, now, strict=True):
        assert old.keys() <= new.keys()
        assert (new["policy"], new["mean_queue"]) == (old["policy"], pytest.approx(old["mean_queue"], rel=1e-3))
    assert Path(cli("export", "run", "--json")["header"]).exists()
    resumed = cli("train", "--resume", "run", "--steps", 10_100_000, "--replications", 16, "--slots", 4000, "--json")
    assert resumed["results"][0]["gap"] < 0.02


def test_a_run_from_a_later_version_is_refused(cli):
    shutil.copytree(VERSIONS[0] / "run", "run")
    Path("run/run.json").write_text('{"format_version": 99}')
    assert "Upgrade" in cli("evaluate", "run", fails=True)
