"""A trained policy for use without eh-gym: NumPy arrays, and a C header."""

import re
from pathlib import Path

import jinja2
import numpy as np

from eh_gym import InputError
from eh_gym.simulator._scaling import LARGEST_LOG, LEAST_GAIN

from ..policies._network import NetworkPolicy
from ..storage._files import atomic, refuse_to_replace, write_text
from ..storage._runs import load_run_policy

_C_WORDS = re.findall(
    r"\w+",
    "auto break case char const continue default do double else enum extern float for goto if inline int long main "
    "register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while",
)


def _constants(policy: NetworkPolicy) -> dict[str, float]:
    node, scales = policy.scenario._physics._asdict(), policy.scaling.scales
    names = ("linear", "scale", "beta", "quantised", "peak_energy", "hidden", "least_gain")
    units = {"queue_unit": scales.queue, "energy_unit": scales.energy, "gain_unit": scales.gain}
    return {name: node[name] for name in names} | units | {"steepness": scales.steepness, "offset": scales.offset}


def _literal(value: float) -> str:
    return f"{float(np.clip(value, -3e38, 3e38)) if abs(value) > 1e-37 else 0.0:.8e}f"


def _header(policy: NetworkPolicy, name: str) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["c"] = _literal
    facts = {"policy": policy, "name": name, "clock": policy._width > 3, "largest_log": LARGEST_LOG}
    return pages.get_template("policy.h.jinja").render(_constants(policy) | facts, least_ratio=LEAST_GAIN)


def export(run: Path, out: Path, name: str, overwrite: bool) -> list[Path]:
    """The only user's text that reaches the header is `name`, which must be an identifier."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in _C_WORDS:
        raise InputError(f"name: should be a C identifier such as eh_policy, not {name!r}")
    policy, arrays, header = load_run_policy(run), out / f"{name}.npz", out / f"{name}.h"
    refuse_to_replace([arrays, header], overwrite)
    with atomic(arrays) as scratch:
        np.savez(scratch, allow_pickle=False, **policy.arrays(), **_constants(policy))
    write_text(header, _header(policy, name))
    return [arrays, header]
