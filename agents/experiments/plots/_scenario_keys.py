"""The words with which pictures name a scenario's keys and their values."""

import json
import re
from typing import Any

from ._labels import Units, in_words

# Each key has its words and its unit, which is empty for a pure number or a choice.
_KEYS = {
    "data.mean": ("Mean data arriving", "{data} per slot"),
    "data.maximum": ("Most data arriving", "{data} per slot"),
    "harvest.mean": ("Mean harvest", "{energy} per slot"),
    "harvest.maximum": ("Largest harvest", "{energy} per slot"),
    "harvest.panel_area": ("Panel area", "m²"),
    "harvest.panel_efficiency": ("Panel efficiency", "share of the light"),
    "sensing.mean": ("Mean sensing energy", "{energy} per slot"),
    "sensing.maximum": ("Largest sensing energy", "{energy} per slot"),
    "channel.gains": ("Channel gains", "power ratios"),
    "channel.mean": ("Mean channel gain", "power ratio"),
    "channel.hidden": ("Channel gain hidden from the node", ""),
    "channel.m": ("Nakagami shape m", ""),
    "channel.error_rate": ("Error rate", "share of transmissions"),
    "rate.scale": ("Scale of the rate function", "{data} per slot"),
    "rate.beta": ("Signal-to-noise ratio per unit of received energy", ""),
    "rate.slope": ("Slope of the rate function", "{data} per unit of energy"),
    "rate.points": ("Points of the rate table", "{energy}, {data}"),
    "rate.steps": ("Rate table rises in steps", ""),
    "node.battery": ("Battery capacity", "{energy}"),
    "node.data_buffer": ("Data buffer capacity", "{data}"),
    "node.peak_energy": ("Peak transmit energy", "{energy} per slot"),
    "node.leakage": ("Leakage", "share of the stored energy per slot"),
    "node.efficiency": ("Charging efficiency", "share of the harvest"),
    "node.loss_penalty": ("Loss penalty", "cost per unit of data lost"),
    "node.slot_seconds": ("Slot length", "s"),
    "node.quantised": ("Quantised energy and data", ""),
    "radio.circuit_energy": ("Circuit energy", "{energy} per transmission"),
    "radio.levels": ("Transmit energy levels", "{energy}"),
    "objective.kind": ("Objective", ""),
    "objective.outage_penalty": ("Outage penalty", "cost per slot of outage"),
    "objective.energy_price": ("Energy price", "cost per unit of energy"),
    "objective.transmission_price": ("Transmission price", "cost per transmission"),
    "objective.update_size": ("Update size", "{data}"),
    "observe.harvest": ("Last harvest observed", ""),
    "observe.harvest_average": ("Span of the observed harvest average", "slots"),
    "observe.harvest_state": ("Harvest state observed", ""),
    "observe.forecast_slots": ("Forecast horizon", "slots"),
    "observe.forecast_noise": ("Forecast noise", "standard deviation of the log"),
    "network.nodes": ("Number of nodes", ""),
    "network.channels": ("Number of channels", ""),
    "network.access": ("Channel access", ""),
    "split.block_days": ("Length of a block of the trace", "days"),
    "split.test_every": ("Number of folds", ""),
    "split.fold": ("Held-out fold", ""),
}
# The tables of the three processes share these keys.
_UNITS_OF_TRACE_KEYS = {"step": "s", "start": "second of the day", "voltage": "V", "load_ohms": "Ω"}

_LIMITS = ("node.battery", "node.data_buffer", "node.peak_energy")

# This matches a change in the name that `--with` gives a scenario, as in "Fading with node.battery=10, data.mean=0.4".
_CHANGE = re.compile(r"(?:(?<= with )|(?<=, ))(?P<key>[a-z]+\.\w+)=(?P<no_value>none(?=,|$))?", re.MULTILINE)


def key_label(key: str, units: Units) -> str:
    """Return the label of an axis along which the key varies."""
    words, unit = _words_and_unit(key)
    return f"{words} ({units.fill_in(unit)})" if unit else words


def _words_and_unit(key: str) -> tuple[str, str]:
    if key in _KEYS:
        return _KEYS[key]
    table, _, name = key.partition(".")
    if table == "dynamics" and name:  # Only the user knows the unit of an attribute of their own class.
        return in_words(name), ""
    return in_words(key), _UNITS_OF_TRACE_KEYS.get(name, "")


def value_text(value: Any) -> str:
    """Return a value of the varied key as tables and the names of jobs show it."""
    if value is None:
        return "none"
    if isinstance(value, str):
        return value
    return json.dumps(value)


def value_label(key: str, value: Any) -> str:
    """Return a value of the varied key as pictures show it."""
    if value is None:
        return _meaning_of_none(key)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.10g}"
    return value_text(value)


def _meaning_of_none(key: str) -> str:
    if key in _LIMITS:
        return "unlimited"
    if "." not in key or key.startswith("observe."):  # The node goes without this table or this observation.
        return "none"
    return "default"


def scenario_title(name: str) -> str:
    """Return a scenario's name, with words in place of the keys that `--with` has put into it."""

    def change_in_words(change: re.Match[str]) -> str:
        words, _ = _words_and_unit(change["key"])
        value = _meaning_of_none(change["key"]) if change["no_value"] else ""
        if not words.startswith("Nakagami") and not words[1:2].isupper():  # Names and acronyms keep their capital.
            words = words[:1].lower() + words[1:]
        return f"{words} = {value}"

    return _CHANGE.sub(change_in_words, name)
