"""A trained policy for use without eh-gym: NumPy arrays, and a C header."""

import copy
import re
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

import jinja2
import numpy as np

from eh_gym import InputError
from eh_gym.physics import LEEWAY, Physics
from eh_gym.simulator import LARGEST_LOG, LEAST_RATIO, FeatureKind, columns_of

from ..policies import FEW_THRESHOLDS, NARROWINGS, SCAN, ByGroup, NetworkPolicy, TabulatedPolicy
from ..storage import load_policy, locked, read_run, refuse_to_replace, staged, write_arrays, write_text

_C_KEYWORDS = re.findall(
    r"\w+",
    "auto break case char const continue default do double else enum extern float for goto if inline int long main "
    "register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while",
)


def _constants(policy: NetworkPolicy | TabulatedPolicy) -> dict[str, Any]:
    model = policy.believed if isinstance(policy, TabulatedPolicy) else policy.scenario.model
    # An export's keys are released. They give the objective as two flags, since all of their values are numbers.
    names = [field.name for field in fields(Physics) if field.name != "objective"] + ["saturated", "ages"]
    physics = {name: np.float64(getattr(model, name)) for name in names}
    if isinstance(policy, TabulatedPolicy):
        return physics
    units = {f"{column.name}_unit": column.unit for column in policy.scaling.columns}
    return physics | units | {"steepness": policy.scaling.scales.steepness, "offset": policy.scaling.scales.offset}


def _c_float(value: float) -> str:
    return f"{float(np.clip(value, -3e38, 3e38)) if abs(value) > 1e-37 else 0.0:.8e}f"


def _c_double(value: float) -> str:
    return repr(float(np.clip(value, -1e300, 1e300)))


def _choice_energies(policy: NetworkPolicy | TabulatedPolicy, node: int) -> list[float]:
    """What each choice makes this node ask for, if the policy chooses among a radio's levels."""
    if not (isinstance(policy, NetworkPolicy) and policy.choices and policy.choices.physical):
        return []
    count = len(policy.choices.values)
    return [float(policy.choices.actions(np.full(node + 1, choice))[node]) for choice in range(count)]


def _header(policy: NetworkPolicy | TabulatedPolicy, name: str, node: int) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters |= {"c": _c_float, "double": _c_double}
    model = policy.scenario.model
    facts = {
        "policy": policy,
        "name": name,
        "columns": columns_of(model) if isinstance(policy, TabulatedPolicy) else policy.scaling.columns,
        "bids": model.bids,
        "choice_energies": _choice_energies(policy, node),
        "FeatureKind": FeatureKind,
    }
    limits = {"largest_log": LARGEST_LOG, "least_ratio": LEAST_RATIO, "leeway": LEEWAY, "narrowings": NARROWINGS}
    limits |= {"scan": SCAN, "few_thresholds": FEW_THRESHOLDS}
    if model.ages:
        limits["update_received"] = float(model.energy_for(model.update_size))
    template = "table" if isinstance(policy, TabulatedPolicy) else "perceptron"
    return pages.get_template(f"{template}.h.jinja").render(_constants(policy) | facts | limits)


def _of_node(policy: Any, node: int | None) -> NetworkPolicy | TabulatedPolicy:
    """Where a network's nodes differ, each has its own limits and may have its own table."""
    scenario, count = policy.scenario, policy.scenario.model.nodes
    if (node is None and scenario.model.groups) or not 0 <= (node or 0) < count:
        given = "since its nodes differ" if node is None else f"not {node}"
        raise InputError(f"--node: should be a node's number, from 0 to {count - 1}, {given}")
    group = [k for k, (size, _) in enumerate(scenario.groups) for _ in range(size)][node or 0]
    own: Any = policy.policies[group] if isinstance(policy, ByGroup) else copy.copy(policy)
    own.scenario = scenario.groups[group][1]  # a perceptron keeps the scaling that all its nodes share
    return cast(NetworkPolicy | TabulatedPolicy, own)


def export(run: Path, out: Path, name: str, overwrite: bool, node: int | None = None) -> list[Path]:
    """The only user's text that reaches the header is `name`, which must be an identifier."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in _C_KEYWORDS:
        raise InputError(f"name: should be a C identifier such as eh_policy, not {name!r}")
    if read_run(run)[0].pickled:
        raise InputError(f"{run}: only a policy of plain arrays can be exported, such as an eh_agents.NetworkPolicy")
    policy, arrays, header = _of_node(load_policy(run), node), out / f"{name}.npz", out / f"{name}.h"
    with locked(out), staged(out) as stage:
        refuse_to_replace([arrays, header], overwrite)
        write_arrays(stage / arrays.name, policy.arrays() | _constants(policy))
        write_text(stage / header.name, _header(policy, name, node or 0))
    return [arrays, header]
