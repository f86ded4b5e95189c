"""Exporting a trained policy, so that it can be used without eh-gym.

An export is two files. The `.npz` file has the policy's arrays and its node's constants. The `.h` file is a C function
that acts as the policy does, and `_c_header` writes it. If that is too large for the user's budget, `shrinking` finds a
smaller policy, and both files hold that one.

Both files repeat how a node's data is sent, and they can do so only for the three built-in sources of data. So an
objective is exported if it keeps the equations of one of those, whatever its cost is, and otherwise it is refused.
"""

import copy
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Model, Scenario
from eh_gym.physics import EndlessData, Physics, QueuedData, Source, StatusUpdates, objective_of

from ..evaluation import Evaluation, evaluate
from ..policies import ByGroup, NetworkPolicy, TabulatedPolicy
from ..rollouts import given_sizes, whole_number
from ..storage import load_policy, locked, read_run, refuse_to_replace, staged, write_arrays, write_text
from ._c_header import Exportable, c_header, check_c_name, constant_bytes, model_of
from .shrinking import Budget, Trials, best_within

_KNOWN_SOURCES: tuple[type[Source], ...] = (QueuedData, EndlessData, StatusUpdates)
_NO_OWN_DYNAMICS = (
    "dynamics: this run cannot be exported, because a C header repeats the built-in node's actions and physics, which "
    "its class replaces"
)

# An export relies on these methods of a source.
_EQUATIONS = ("waiting", "message_size", "delivered", "left_after", "admit")

# These are the names of the two policies in `Export.evaluation`.
WRITTEN = "written"
ORIGINAL = "original"


@dataclass(frozen=True)
class Export:
    """What an export wrote. `size` is that of the header's constant data, and `original_size` that of the run's policy.

    With a budget, `evaluation` has the scores of the policies `WRITTEN` and `ORIGINAL`.
    """

    arrays: Path
    header: Path
    policy: Exportable
    size: int
    original_size: int
    evaluation: Evaluation | None

    @property
    def is_shrunk(self) -> bool:
        return self.size < self.original_size


def export(
    run: Path,
    out: Path,
    name: str,
    overwrite: bool,
    node: int | None = None,
    max_bytes: int | None = None,
    progress: bool = False,
) -> Export:
    """Write the policy in the folder `run` to `name.npz` and `name.h` in the folder `out`.

    If a network's nodes differ, `node` is the number of the one whose policy is wanted. If the header's constant data
    would exceed `max_bytes`, a smaller policy is written in its place.
    """
    check_c_name(name)
    if max_bytes is not None:
        whole_number("--max-bytes", max_bytes, least=1)
    info, scenario = read_run(run, refusal=_NO_OWN_DYNAMICS)
    if info.pickled:
        raise InputError(f"{run}: only a policy of plain arrays can be exported, such as an eh_agents.NetworkPolicy")
    source = _known_source(scenario.model)
    node = _checked_node_number(scenario, node)
    group = _group_of(scenario, node)
    whole_policy = load_policy(run)
    original = _policy_of_group(whole_policy, group)

    arrays_path = out / f"{name}.npz"
    header_path = out / f"{name}.h"
    refuse_to_replace([arrays_path, header_path], overwrite)  # This spares the user a search that cannot be written.

    policy = original
    evaluation = None
    if max_bytes is not None:
        trials = Trials(whole_policy, group)
        policy = best_within(Budget(max_bytes, constant_bytes), original, trials, progress)
        written = whole_policy if policy is original else trials.in_place(policy)
        policies = {WRITTEN: written, ORIGINAL: whole_policy}
        sizes = given_sizes(info.protocol.get("replications"), info.protocol.get("slots"), info.protocol.get("warmup"))
        evaluation = evaluate(scenario, policies, optimum=False, progress=progress, **sizes)

    with locked(out), staged(out) as stage:
        refuse_to_replace([arrays_path, header_path], overwrite)
        write_arrays(stage / arrays_path.name, policy.arrays() | _constants(policy, source))
        write_text(stage / header_path.name, c_header(policy, name, node))
    return Export(arrays_path, header_path, policy, constant_bytes(policy), constant_bytes(original), evaluation)


def _known_source(model: Model) -> type[Source]:
    """Return the built-in source whose equations the model's objective has. Raise `InputError` if there is none."""
    objective = objective_of(model)
    for source in _KNOWN_SOURCES:
        if all(getattr(objective, equation) is getattr(source, equation) for equation in _EQUATIONS):
            return source
    raise InputError(
        f"objective.kind: a policy for {model.objective!r} cannot be exported, because that objective has its own "
        "equations for the data. An export can describe only a queue, endless data, or status updates"
    )


def _checked_node_number(scenario: Scenario, node: int | None) -> int:
    """Return the number of the node to export. It may be left out if all the nodes are alike."""
    last = scenario.model.nodes - 1
    if node is None:
        if scenario.model.groups:
            raise InputError(f"--node: should be a node's number, from 0 to {last}, since its nodes differ")
        return 0
    if not 0 <= node <= last:
        raise InputError(f"--node: should be a node's number, from 0 to {last}, not {node}")
    return node


def _group_of(scenario: Scenario, node: int) -> int:
    """Return the number of the node's group of like nodes."""
    sizes = [size for size, _ in scenario.groups]
    group_of_each_node = np.repeat(np.arange(len(sizes)), sizes)
    return int(group_of_each_node[node])


def _policy_of_group(policy: Any, group: int) -> Exportable:
    """Return the policy of one group's nodes, whose scenario is the group's.

    Each group has its own tables. A perceptron is shared, and keeps the scaling that it was trained with.
    """
    _, group_scenario = policy.scenario.groups[group]
    own_policy: Any = policy.policies[group] if isinstance(policy, ByGroup) else copy.copy(policy)
    assert isinstance(own_policy, NetworkPolicy | TabulatedPolicy)
    own_policy.scenario = group_scenario
    return own_policy


def _constants(policy: Exportable, source: type[Source]) -> dict[str, Any]:
    """Return the constants that the `.npz` file has beside the policy's arrays. All are floats or arrays of floats."""
    model = model_of(policy)
    constants: dict[str, Any] = {}
    for field in fields(Physics):
        if field.name != "objective":
            constants[field.name] = np.float64(getattr(model, field.name))
    # The objective's name is not a number, so two flags say which source the node has.
    constants["saturated"] = np.float64(source is EndlessData)
    constants["ages"] = np.float64(source is StatusUpdates)

    if isinstance(policy, NetworkPolicy):
        for column in policy.scaling.columns:
            constants[f"{column.name}_unit"] = column.unit
        constants["steepness"] = policy.scaling.scales.steepness
        constants["offset"] = policy.scaling.scales.offset
    return constants
