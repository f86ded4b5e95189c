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

IMPLIED_MEANS = "implied_means"  # This key stands at the top level of a stored scenario.

# A mean can follow from these keys of these distributions.
_LISTS = {"values", "probabilities", "means", "weights", "transitions"}
_LISTED_DISTRIBUTIONS = ("discrete", "markov", "hyperexponential")


def lists_its_values(table: Any) -> bool:
    """Whether a process's table has lists from which a mean follows. A trace never writes an implied mean."""
    if not isinstance(table, Mapping):
        return False
    return table.get("distribution") in _LISTED_DISTRIBUTIONS and bool(table.keys() & _LISTS)


def without_mean(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key != "mean"}


def seemingly_implied(stored: Mapping[str, Any]) -> list[str]:
    """Return the names of the stored tables whose means count as implied, unless `implied_means` says otherwise.

    Earlier releases rescaled a group's own probabilities to the stored mean. Their files must keep that meaning, so
    a mean counts as given if a group depends on it in this way.
    """
    matching = [name for name, table in stored.items() if _has_mean_of_its_lists(table)]
    return [name for name in matching if not _is_reweighted(stored, name)]


def as_given(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables that `Scenario.to_dict` wrote, without the means that it filled in."""
    tables = dict(stored)
    implied = tables.pop(IMPLIED_MEANS) if IMPLIED_MEANS in tables else seemingly_implied(tables)
    if not isinstance(implied, list | tuple):
        raise InputError(f"{IMPLIED_MEANS}: should be a list of tables' names, not {implied!r:.60}")
    for name, table in tables.items():
        # A mean that someone edited in the file no longer matches its lists, and so counts as given.
        if name in implied and _has_mean_of_its_lists(table):
            tables[name] = without_mean(table)
    return tables


def _has_mean_of_its_lists(table: Any) -> bool:
    """Whether the table's mean is exactly the one that would follow from its lists."""
    if not lists_its_values(table) or not isinstance(table.get("mean"), float):
        return False
    try:
        process = DISTRIBUTIONS[table["distribution"]](**without_mean(table))
    except (ValidationError, TypeError):
        return False  # Validating the whole scenario will report the fault.
    return bool(process.mean == table["mean"])


def _is_reweighted(stored: Mapping[str, Any], name: str) -> bool:
    """Whether a group changes the probabilities of the process `name`, and gives neither values nor a mean.

    The stored tables have not been validated yet, so any part of them may have the wrong type.
    """
    network = stored.get("network")
    if not isinstance(network, Mapping) or not isinstance(network.get("groups"), Sequence):
        return False
    for group in network["groups"]:
        if not isinstance(group, Mapping) or not isinstance(group.get(name), Mapping):
            continue
        changed_keys = group[name].keys()
        if changed_keys & _LISTS and not changed_keys & {"values", "means", "mean"}:
            return True
    return False
