import dataclasses
import json
import math
import tracemalloc
import warnings
from pathlib import Path

import pytest

from eh_gym import InputError, OverloadWarning, load_scenario
from eh_gym.physics import OBJECTIVES
from eh_gym.scenarios import NAMED

TOML = """# Größe
[data]
distribution = "erlang"
mean = 0.55
shape = 5
[harvest]
distribution = "erlang"
mean = 1.0
[channel]
gains = [0.1, 0.5, 1.0, 2.2]
probabilities = [0.1, 0.3, 0.4, 0.2]
[rate]
function = "log"
[node]
battery = 20
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_is_saved(encoding, newline):
    Path("Fading.toml").write_bytes(TOML.replace("\n", newline).encode(encoding))
    assert load_scenario("Fading.toml") == load_scenario("Fading")


@pytest.mark.parametrize("name", NAMED)
def test_named_scenarios_are_not_overloaded_and_survive_json(name):
    with warnings.catch_warnings(action="error"):
        scenario = load_scenario(name)
    for plain in (scenario.to_dict(), dataclasses.asdict(scenario)):
        assert load_scenario(json.loads(json.dumps(plain, allow_nan=False))) == scenario


def test_scenarios_are_immutable():
    scenario = load_scenario("Fading")
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.node.battery = 1
    assert scenario.replace({"node.battery": math.inf}).node.battery is None
    assert scenario.node.battery == 20


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"node.batery": 3}, "node.batery: unknown key 'batery'. Did you mean 'battery'"),
        ({"data.meen": 3}, "data.meen: .* Did you mean 'mean'"),
        ({"chanel": {}}, "Did you mean 'channel'"),
        ({"data.distribution": "erlong"}, "data: .* Did you mean 'erlang'"),
        ({"rate.function": "logg"}, "rate.function: .* Did you mean 'log'"),
        ({"objective.kind": "agee"}, "objective.kind: unknown kind 'agee'. Did you mean 'age'.*: queue, throughput"),
        ({"objective.kind": ["age"]}, "objective.kind: unknown kind"),
        ({"objective.update_size": 2}, "objective: update_size belongs to kind = 'age'"),
        ({"data": {"mean": 1}}, "data: needs the key 'distribution'"),
        ({"data": 0.5}, "data: should be a table"),
        ({"node": 3}, "node: should be a table"),
        ({"data.mean": -1}, "data.mean: should be greater"),
        ({"data.mean": 0}, "data.mean: should be greater"),
        ({"data.mean": True}, "data.mean: should be a number"),
        ({"harvest.mean": math.nan}, "harvest.mean: should be a finite number"),
        ({"data.shape": 2.5}, "data.shape"),
        ({"channel.probabilities": [0.1, 0.3, 0.4, 0.3]}, "channel.probabilities: must sum to 1"),
        ({"channel.gains": [1, 2]}, "channel: .* gains has 2, probabilities has 4"),
        ({"channel": {"gains": [1, 2], "transitions": [[1, 0], [0, 1]]}}, "channel: .* never reach"),
        ({"rate.slope": 3}, "rate: slope belongs"),
        ({"node.leakage": 1}, "node.leakage"),
        ({"node.quantised": True}, "data: node.quantised needs whole"),
        ({"sensing": {"distribution": "constant", "mean": 21}}, "sensing.mean: .*node.battery"),
        ({"format_version": 2}, "format_version"),
    ],
)
def test_bad_input_names_its_field(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("Fading").replace(changes)


@pytest.mark.parametrize("kind", OBJECTIVES)
def test_every_objective_is_accepted_and_keeps_the_bases_data_only_if_it_takes_any(kind):
    scenario = load_scenario({"base": "Fading", "objective": {"kind": kind}})
    assert scenario.model.objective == kind
    assert (scenario.data is not None) == OBJECTIVES[kind].takes_data
    assert min(scenario.model.units) > 0


def test_bad_sources():
    Path("broken.toml").write_text("[data]\nmean = 0,5\n")
    for source, message in [("Fadng", "mean 'Fading'"), ("no.toml", "no.toml"), ("broken.toml", "line 2"), (3, "name")]:
        with pytest.raises(InputError, match=message):
            load_scenario(source)


@pytest.mark.parametrize(
    ("name", "load", "limit"), [("fig5", 2.5, "2.398"), ("fig9", 0.72, "0.7084"), ("fig7", 23, "22")]
)
def test_an_overload_warns_with_the_limit(name, load, limit):
    with pytest.warns(OverloadWarning, match=limit):
        load_scenario(name, load=load)


def test_importing_loads_nothing_heavy(python):
    code = "import sys, gymnasium, eh_gym; gymnasium.make('eh_gym/Solar-v0').reset(); print(*sys.modules)"
    assert not {"torch", "matplotlib", "pandas", "eh_agents"} & set(python("-c", code).split())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", "a = " + "[" * 100_000),
        ("a.toml", "a = " + "{b = " * 100_000),
        ("a.toml", "a." * 100_000 + "a = 1"),
        ("a.toml", "[" + '"a b".' * 100_000 + "a]"),
        ("a.json", "[" * 100_000),
    ],
    ids=range(5),
)
def test_deep_nesting_is_refused(name, text):
    Path(name).write_text(text)
    with pytest.raises(InputError, match="limit of 32 levels"):
        load_scenario(name)


@pytest.mark.parametrize("name", ["a.toml", "a.json"])
def test_a_huge_file_is_refused_unread(name):
    with Path(name).open("wb") as file:
        file.truncate(10**9)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"limit of \d+ MB"):
        load_scenario(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


def test_dots_and_brackets_in_comments_and_strings_are_not_nesting():
    Path("a.toml").write_text(f"# {'.' * 99}\nname = '{'[.' * 99}'\n{TOML}", encoding="utf-8")
    assert load_scenario("a.toml").node.battery == 20
