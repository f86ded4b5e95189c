"""The check of private names that `make lint` runs, and the paper's policies as a user would copy them."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from eh_agents import make_policy
from eh_gym import load_scenario

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("code", "refused"),
    [
        ("from ..low._inner import Thing", True),
        ("from ..low import _inner", True),
        ("import package.low._inner", True),
        ("def peek(thing): return thing._secret", True),
        ("class Child(Thing):\n def peek(self): return self._secret", True),
        ("from ..low import Thing\nfrom ._own import _helper\nThing._make", False),
    ],
)
def test_another_folders_private_names_are_refused(code, refused):
    for folder in ("low", "high"):
        Path("package", folder).mkdir(parents=True)
    Path("package/low/_inner.py").write_text("class Thing:\n def __init__(self): self._secret = 1")
    Path("package/high/_user.py").write_text(code)
    assert bool(runpy.run_path(str(ROOT / ".ci/private_names.py"))["faults"](["package"])) == refused


def test_the_papers_policies_work_when_copied_out_of_the_package():
    source = (ROOT / "agents/policies/_paper.py").read_text(encoding="utf-8").replace("from ._base", "from eh_agents")
    assert "from ." not in source
    assert "eh_gym." not in source
    assert "._" not in source.replace(".__init__", "")
    Path("copied.py").write_text(source, encoding="utf-8")
    copy, scenario = runpy.run_path("copied.py")["ModifiedWaterFilling"], load_scenario("Fading")
    observations = np.random.default_rng(0).uniform(0, 3, (20, 3))
    assert (copy(scenario).predict(observations)[0] == make_policy("mwf", scenario).predict(observations)[0]).all()
