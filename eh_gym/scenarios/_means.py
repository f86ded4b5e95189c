"""Telling a mean that the user gave from one that follows from a process's lists.

A given mean rescales the lists, also after they are changed, whereas an implied one follows them. `Scenario.to_dict`
writes both kinds as `mean`, as every release has. A stored mean is read back as implied if it equals that of its lists.
Where this rule would be wrong, the key `implied_means` names the tables whose means are implied.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ._processes import DISTRIBUTIONS

IMPLIED_MEANS = "implied_means"
_LISTS = {"values", "probabilities", "means", "weights", "transitions"}


def lists_its_values(table: Any) -> bool:
    """Whether a process's table has lists from which a mean follows. A trace never writes an implied mean."""
    if not isinstance(table, Mapping):
        return False
    return table.get("distribution") in ("discrete", "markov", "hyperexponential") and bool(table.keys() & _LISTS)


def without_mean(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key != "mean"}


def seemingly_implied(stored: Mapping[str, Any]) -> list[str]:
    """The tables whose means count as implied, unless `implied_means` says otherwise.

    Earlier releases rescaled a group's own probabilities to the stored mean. Their files must keep that meaning, so
    a mean counts as given if a group depends on it in this way.
    """
    return [name for name, table in stored.items() if _has_its_lists_mean(table) and not _is_reweighted(stored, name)]


def as_given(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The tables that `Scenario.to_dict` wrote, without the means that it filled in."""
    tables = dict(stored)
    implied = tables.pop(IMPLIED_MEANS) if IMPLIED_MEANS in tables else seemingly_implied(tables)
    if not isinstance(implied, list | tuple):
        raise InputError(f"{IMPLIED_MEANS}: should be a list of tables' names, not {implied!r:.60}")
    for name, table in tables.items():
        if name in implied and _has_its_lists_mean(table):  # A mean that was edited since then is given.
            tables[name] = without_mean(table)
    return tables


def _has_its_lists_mean(table: Any) -> bool:
    if not lists_its_values(table) or not isinstance(table.get("mean"), float):
        return False
    try:
        process = DISTRIBUTIONS[table["distribution"]](**without_mean(table))
    except (ValidationError, TypeError):
        return False  # Validating the whole scenario will report the fault.
    return bool(process.mean == table["mean"])


def _is_reweighted(stored: Mapping[str, Any], name: str) -> bool:
    """Whether a group changes the probabilities of a process, and gives neither values nor a mean."""
    network = stored.get("network")
    groups = network.get("groups") if isinstance(network, Mapping) else None
    for group in groups if isinstance(groups, Sequence) else ():
        own = group.get(name) if isinstance(group, Mapping) else None
        if isinstance(own, Mapping) and own.keys() & _LISTS and not own.keys() & {"values", "means", "mean"}:
            return True
    return False
