"""Storing a trained policy in a run's folder, and loading it again.

A perceptron or a table is stored as plain arrays, which are safe to load. So is a network's policy that has a table for
each group of nodes: the name of each array then starts with its group's number, as in `0.entries`. Any other policy is
pickled. Loading a pickle can run any code, so that needs the user's `trust`.
"""

import pickle
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import with_users_frames

from ..policies import ByGroup, NetworkPolicy, OwnTablePolicy, Policy, Predictor, TabulatedPolicy
from ._formats import npz_bytes
from ._pickles import pickled
from ._runs import RunFile, read_run

_PLAIN_POLICIES = (NetworkPolicy, TabulatedPolicy, OwnTablePolicy)
_NEWEST_FORMAT = 4  # This is the highest format version of a policy that we can read.
_MOST_BYTES = 10**9  # A file that unpacks to more than this is refused, so that it cannot fill the memory.

# A file that is missing, damaged or not ours can raise any of these.
_READ_ERRORS = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, zipfile.BadZipFile)


def policy_files(policy: Predictor, scenario: Scenario) -> dict[RunFile, bytes]:
    """Return the name and the content of the policy's file. If it cannot be stored, warn and return no file."""
    arrays = _arrays_of(policy, scenario)
    if arrays is not None:
        return {RunFile.POLICY: npz_bytes(arrays)}
    try:
        return {RunFile.PICKLE: pickled(policy, scenario).content}
    except Exception as error:
        warnings.warn(
            f"the policy is scored but not stored, since it cannot be pickled: {error}. To store it, return a policy "
            "that holds no open file, lock or environment",
            stacklevel=1,
        )
        return {}


def load_policy(folder: Path, trust: bool = False, named: Scenario | None = None) -> Any:
    """Return the policy in a run's folder. It keeps the scaling of the run's scenario, wherever it is then used.

    `named` is as in `read_run`.
    """
    info, scenario = read_run(folder, trust, named)
    if not info.finished:
        warnings.warn(
            f"{folder} was stopped while training, so this is its last checkpoint's policy. To finish it, run "
            "eh-gym train --resume with that folder",
            stacklevel=1,
        )
    if info.pickled:
        return _load_pickle(folder / RunFile.PICKLE, trust)
    return _load_arrays(folder / RunFile.POLICY, scenario)


def _arrays_of(policy: Predictor, scenario: Scenario) -> dict[str, Any] | None:
    """Return the arrays from which the policy can be made again for `scenario`, or None if there are none.

    The classes must match exactly, because a subclass may act in another way.
    """
    is_plain = type(policy) in _PLAIN_POLICIES
    if is_plain and isinstance(policy, _PLAIN_POLICIES) and policy.scenario == scenario:
        return policy.arrays()
    if type(policy) is not ByGroup or policy.scenario != scenario:
        return None

    arrays = {}
    for number, group_policy in enumerate(policy.policies):
        if type(group_policy) is not TabulatedPolicy:
            return None
        for name, array in group_policy.arrays().items():
            arrays[f"{number}.{name}"] = array
    arrays["format_version"] = arrays["0.format_version"]
    return arrays


def _load_arrays(path: Path, scenario: Scenario) -> Policy:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if sum(entry.file_size for entry in saved.zip.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES:,} bytes")
            return _from_arrays(saved, scenario)
    except _READ_ERRORS as error:
        raise InputError(f"{path} is not a usable policy: {error}") from None


def _from_arrays(saved: Mapping[str, Any], scenario: Scenario) -> Policy:
    if saved["format_version"] > _NEWEST_FORMAT:
        raise ValueError("a newer eh-gym wrote it")
    if "0.entries" in saved:
        return _tables_by_group(saved, scenario)
    if "best_actions" in saved:
        return OwnTablePolicy.from_arrays(saved, scenario)
    if "entries" in saved:
        return TabulatedPolicy.from_arrays(saved, scenario)
    return NetworkPolicy.from_arrays(saved, scenario)


def _tables_by_group(saved: Mapping[str, Any], scenario: Scenario) -> ByGroup:
    policies = []
    for number, (_, group_scenario) in enumerate(scenario.groups):
        prefix = f"{number}."
        arrays = {name.removeprefix(prefix): saved[name] for name in saved if name.startswith(prefix)}
        policies.append(TabulatedPolicy.from_arrays(arrays, group_scenario))
    return ByGroup(scenario, policies)


def _load_pickle(path: Path, trust: bool) -> Any:
    if not trust:
        raise InputError(f"{path} is a pickle, which can run any code. If you trust it, pass --trust, or trust=True")
    try:
        return pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"{path} is not a usable policy: {with_users_frames(error)}") from None
