"""Installs into a new environment. It borrows this one's dependencies, but not its eh-gym."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
EVERY_ID = """
import sys, gymnasium as gym, eh_gym, eh_agents
assert eh_gym.__file__.startswith(sys.prefix) and eh_agents.__file__.startswith(sys.prefix)
for env_id in [one for one in gym.registry if one.startswith("eh_gym/")]:
    for env in gym.make(env_id), gym.make_vec(env_id, 2):
        env.reset(seed=0)
        env.step(env.action_space.sample())
    print(env_id)
eh_gym.parallel_env("Aloha").reset(seed=0)
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    return shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "runs", "build", "*.egg-info", "__pycache__")
    )


def install(target, where):
    venv.create(where, with_pip=True)
    run(where / "bin/pip", "install", "--no-deps", target)
    packages = next(where.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return packages


def works(where):
    assert len(run(where / "bin/python", "-c", EVERY_ID).split()) == 60
    short = ["--replications", 8, "--slots", 3000]
    trained = json.loads(run(where / "bin/eh-gym", "train", "Linear", "--steps", 20_000, "--json", *short))
    assert trained["results"][1]["gap"] == pytest.approx(0, abs=1e-4)  # Greedy
    return Path(json.loads(run(where / "bin/eh-gym", "export", trained["out"], "--json"))["header"]).exists()


def test_from_a_wheel(source, python, tmp_path):
    python("-m", "build", "--outdir", "dist", source)  # by way of the source archive
    wheel = next(Path("dist").glob("*.whl"))
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"eh_gym", "eh_agents"}
    for package, folder in (("eh_gym", "eh_gym"), ("eh_agents", "agents")):
        files = [path.relative_to(source / folder) for path in (source / folder).rglob("*") if path.is_file()]
        assert {f"{package}/{file}" for file in [*files, "py.typed"]} <= names
    packages = install(wheel, tmp_path / "env")

    # Permissions do not stop root, so files stand where the caches would go.
    for folder in [*packages.glob("eh_*/**/__pycache__")]:
        shutil.rmtree(folder)
        folder.touch()
    (tmp_path / "home").touch()
    nowhere = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run(tmp_path / "env/bin/python", "-c", EVERY_ID, env=os.environ | nowhere)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path / "user-cache"))
        assert works(tmp_path / "env")
    assert list((tmp_path / "user-cache").rglob("_kernel.step*.nbi"))


def test_from_a_git_url(source, tmp_path):
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "All"],
    ):
        run("git", *command, cwd=source)
    install(f"git+{source.as_uri()}", tmp_path / "env")
    assert works(tmp_path / "env")


def test_the_tutorial_from_a_wheel(source, python, docs, tmp_path):
    python("-m", "build", "--wheel", "--outdir", "dist", source)
    install(next(Path("dist").glob("*.whl")), tmp_path / "env")
    for code in docs("tutorial.md"):
        assert not re.search(r"\._|eh_\w+\.\w+ import", code)  # public names only
        Path(code.split()[1]).write_text(code, encoding="utf-8")
    assert len(Path("learner.py").read_text().splitlines()) <= 42
    for line in "".join(docs("tutorial.md", "console")).splitlines():
        run(tmp_path / "env/bin/eh-gym", *line.split()[2:])

    rows = {row["policy"]: row for row in json.loads(Path("runs/mine/results.json").read_text())["summary"]}
    assert [rows[name]["runs"] for name in ("learner:cross_entropy", "ppo", "optimal")] == [3, 3, 1]
    assert 0 < rows["learner:cross_entropy"]["median_gap"] < 0.1
    assert all(name in Path("runs/mine/curves.csv").read_text() for name in ("learner:cross_entropy", "ppo"))
    points = json.loads(Path("runs/battery/results.json").read_text())["points"]
    for name in ("optimal", "greedy", "to", "learner:cross_entropy"):
        delays = [point["mean_delay"] for point in points if point["policy"] == name]
        assert (len(delays), delays) == (4, sorted(delays, reverse=True))
    assert Path("runs/mine/curves-Fading.pdf").exists() and Path("runs/battery/mean_delay.pdf").exists()
