"""A trained policy for use without eh-gym: NumPy arrays, and a C header."""

import re
from dataclasses import fields
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from eh_gym import InputError
from eh_gym.physics import LEEWAY, Physics
from eh_gym.simulator import LARGEST_LOG, LEAST_RATIO, FeatureKind

from ..policies import NetworkPolicy
from ..storage import load_policy, locked, read_run, refuse_to_replace, staged, write_arrays, write_text

_C_KEYWORDS = re.findall(
    r"\w+",
    "auto break case char const continue default do double else enum extern float for goto if inline int long main "
    "register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while",
)


def _constants(policy: NetworkPolicy) -> dict[str, Any]:
    model, scaling = policy.scenario.model, policy.scaling
    physics = {field.name: np.float64(getattr(model, field.name)) for field in fields(Physics)}
    units = {f"{column.name}_unit": column.unit for column in scaling.columns}
    return physics | units | {"steepness": scaling.scales.steepness, "offset": scaling.scales.offset}


def _c_float(value: float) -> str:
    return f"{float(np.clip(value, -3e38, 3e38)) if abs(value) > 1e-37 else 0.0:.8e}f"


def _header(policy: NetworkPolicy, name: str) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["c"] = _c_float
    facts = {"policy": policy, "name": name, "columns": policy.scaling.columns, "FeatureKind": FeatureKind}
    limits = {"largest_log": LARGEST_LOG, "least_ratio": LEAST_RATIO, "leeway": LEEWAY}
    if policy.scenario.model.ages:
        limits["update_received"] = float(policy.scenario.model.energy_for(policy.scenario.model.update_size))
    return pages.get_template("policy.h.jinja").render(_constants(policy) | facts | limits)


def export(run: Path, out: Path, name: str, overwrite: bool) -> list[Path]:
    """The only user's text that reaches the header is `name`, which must be an identifier."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in _C_KEYWORDS:
        raise InputError(f"name: should be a C identifier such as eh_policy, not {name!r}")
    if read_run(run)[0].pickled:
        raise InputError(f"{run}: only a policy of plain arrays can be exported, such as an eh_agents.NetworkPolicy")
    policy, arrays, header = load_policy(run), out / f"{name}.npz", out / f"{name}.h"
    with locked(out), staged(out) as stage:
        refuse_to_replace([arrays, header], overwrite)
        write_arrays(stage / arrays.name, policy.arrays() | _constants(policy))
        write_text(stage / header.name, _header(policy, name))
    return [arrays, header]
