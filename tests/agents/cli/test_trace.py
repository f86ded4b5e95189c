"""The `trace` command, and what importing the readers costs."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from eh_agents.cli._trace_command import trace
from eh_gym.traces import read_trace


def run(*arguments: object) -> str:
    app = typer.Typer()
    app.command()(trace)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture
def file(tmp_path: Path) -> Path:
    path = tmp_path / "roof.csv"
    path.write_text("time,$\\bad{$\n08:00,-1\n08:30,\n09:00,400\n", encoding="utf-8")
    return path


def test_json_stays_alone_on_standard_output(file: Path) -> None:
    plot = file.with_suffix(".png")
    result = json.loads(run(file, "--unit", "W/m2", "--json", "--plot", plot))
    expected = {"rows": 3, "interval_s": 1800, "total_wh": 200, "missing": 1, "negative": 1, "start_s": 28800}
    assert {key: result[key] for key in expected} == expected
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_report(file: Path) -> None:
    report = run(file, "--unit", "W/m2")
    assert "200.00 Wh/m2 measured" in report
    assert "from 08:00:00" in report
    assert "- Filled 1 missing interval of 3" in report
    assert "Total" not in run(file, "--unit", "byte")


def test_importing_loads_nothing_heavy() -> None:
    heavy = "{'pandas', 'pvlib', 'torch', 'matplotlib', 'eh_agents'}"
    code = f"import sys, eh_gym.traces; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_reading_option_is_a_flag():
    assert set(inspect.signature(read_trace).parameters) - {"path"} <= set(inspect.signature(trace).parameters)


def test_the_flags_reach_the_reader(file):
    file.write_text("1,2,3\nt (h),site,light\n0,a,240\n0,b,5\n2,a,-9\n3,a,120\n4,a,0\n", encoding="utf-8")
    flags = "--skip-rows 1 --where site=a --missing -9 --missing -8 --hold --step 3600 --lux-per-wm2 120 --json"
    result = json.loads(run(file, *flags.split()))
    assert (result["total_wh"], result["missing"]) == (pytest.approx(5), 1)


@pytest.mark.parametrize(
    ("flags", "total"),
    [
        ("--time-format %Hh --column b --unit A --voltage 3", 21),
        ("--time-column n --time-unit h --column a --unit V --load-ohms 2", 2.5),
        ("--time-format %Hh --column b --unit A --voltage-column a --voltage-unit V", 11),
        ("--time-format %Hh --column b --unit A --voltage 3 --negate", 0),
    ],
)
def test_the_flags_for_clocks_and_benches(file, flags, total):
    file.write_text("when,n,a,b\n08h,0,1,3\n09h,1,2,4\n", encoding="utf-8")
    assert json.loads(run(file, *flags.split(), "--json"))["total_wh"] == pytest.approx(total)
