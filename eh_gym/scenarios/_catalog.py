"""The named scenarios, each written as the tables that a TOML file would have.

`fig2` to `fig10` are the settings of the paper's figures. The others are the *tasks* of the benchmark, and each task
has environment ids. A task never changes under its version, so a changed one must get a new id.
"""

import math
from pathlib import Path
from typing import Any

_Tables = dict[str, Any]

_HOUR = 3600  # This is in seconds.

# These are the paper's fading channel and its two rate functions.
_FADING = {"gains": (0.1, 0.5, 1.0, 2.2), "probabilities": (0.1, 0.3, 0.4, 0.2)}
_LINEAR = {"function": "linear", "slope": 10}
_LOG = {"function": "log"}


def _paper_figure(distribution: str, *, load: float, harvest: float, rate: _Tables, fading: bool = False) -> _Tables:
    """Return a node with no limits, whose data and harvest have one distribution and the means `load` and `harvest`."""
    return {
        "data": {"distribution": distribution, "mean": load},
        "harvest": {"distribution": distribution, "mean": harvest},
        "channel": _FADING if fading else {},
        "rate": rate,
    }


_FIGURES: dict[str, _Tables] = {
    "fig2": {
        "data": {"distribution": "poisson", "mean": 0.8, "maximum": 5},
        "harvest": {"distribution": "poisson", "mean": 1, "maximum": 5},
        "rate": {"function": "log", "scale": 1 / math.log(2)},
        "node": {"battery": 50, "data_buffer": 50, "loss_penalty": 0, "quantised": True},
    },
    "fig3": _paper_figure("exponential", load=6, harvest=1, rate=_LINEAR),
    "fig4": _paper_figure("uniform", load=6, harvest=1, rate=_LINEAR),
    "fig5": _paper_figure("exponential", load=1.5, harvest=10, rate=_LOG),
    "fig6": _paper_figure("erlang", load=2.0, harvest=10, rate=_LOG),
    "fig7": _paper_figure("erlang", load=6, harvest=1, rate=_LINEAR, fading=True),
    "fig8": _paper_figure("hyperexponential", load=6, harvest=1, rate=_LINEAR, fading=True),
    "fig9": _paper_figure("erlang", load=0.5, harvest=1, rate=_LOG, fading=True),
    "fig10": _paper_figure("hyperexponential", load=0.4, harvest=1, rate=_LOG, fading=True),
}


def _paper_task(figure: str, *, load: float, battery: float) -> _Tables:
    """Return the node of one of the paper's figures, with another load and a finite battery."""
    tables = _FIGURES[figure]
    return {**tables, "data": {**tables["data"], "mean": load}, "node": {"battery": battery}}


_PAPER_TASKS = {
    "Linear": _paper_task("fig3", load=8, battery=20),
    "Shannon": _paper_task("fig5", load=1.8, battery=100),
    "ShannonHeavy": _paper_task("fig5", load=2.1, battery=200),
    "Fading": _paper_task("fig9", load=0.55, battery=20),
    "FadingBursty": _paper_task("fig10", load=0.55, battery=50),
    "FadingLinear": _paper_task("fig7", load=12, battery=20),
}


def _solar_task(*, panel_area: float) -> _Tables:
    """Return a small solar node, in joules, kilobits and slots of an hour. docs/reference/tasks.md explains it.

    The harvest has no values yet. `tables_of` reads them when the task is first used.
    """
    return {
        "data": {"distribution": "erlang", "mean": 110},
        "harvest": {"unit": "J/m2", "step": _HOUR, "panel_area": panel_area, "panel_efficiency": 0.1},
        "sensing": {"distribution": "constant", "mean": 1.5},
        "channel": _FADING,
        "rate": {"function": "log", "scale": 60 / math.log(2), "beta": 1},
        "node": {"battery": 230, "data_buffer": 8000, "peak_energy": 30, "leakage": 0.002, "efficiency": 0.8},
    }


_SOLAR_TASKS = {"Solar": _solar_task(panel_area=2e-4), "SolarNorth": _solar_task(panel_area=7e-4)}

# This node takes a reading every ten minutes. An uplink carries one reading for 0.04 J, or up to four for 0.06 J.
_LORA_TASKS = {
    "LoRa": {
        "data": {"distribution": "constant", "mean": 1},
        "harvest": {"unit": "J/m2", "step": _HOUR, "panel_area": 2e-5, "panel_efficiency": 0.1},
        "sensing": {"distribution": "constant", "mean": 0.03},
        "radio": {"levels": (0.04, 0.06)},
        "rate": {"function": "table", "points": ((0.04, 1), (0.06, 4)), "steps": True},
        "node": {"slot_seconds": 600, "battery": 9.4, "data_buffer": 50, "efficiency": 0.8, "leakage": 0.0005},
    },
}

# In the weather tasks, the node observes something of its harvest.
_RECENT_HARVEST = {"harvest": True, "harvest_average": 24}
_WEATHER_TASKS = {
    "Cloudy": {
        **_paper_task("fig9", load=0.4, battery=20),
        "harvest": {
            "distribution": "markov",
            "means": (0.2, 1.8),
            "transitions": ((0.95, 0.05), (0.05, 0.95)),
            "emission": "exponential",
        },
        "observe": {"harvest_state": True},
    },
    "Weather": {**_SOLAR_TASKS["Solar"], "observe": _RECENT_HARVEST},
    "WeatherNorth": {**_SOLAR_TASKS["SolarNorth"], "observe": _RECENT_HARVEST},
    "Forecast": {**_SOLAR_TASKS["Solar"], "observe": {**_RECENT_HARVEST, "forecast_slots": 24, "forecast_noise": 0.3}},
}

# Each of these files, in the folder `data`, holds a year of hourly sunlight in Wh/m².
_SUNLIGHT_FILES = {
    "Solar": "greensboro.txt",
    "Weather": "greensboro.txt",
    "Forecast": "greensboro.txt",
    "LoRa": "greensboro.txt",
    "SolarNorth": "sand_point.txt",
    "WeatherNorth": "sand_point.txt",
}


def _rayleigh_node(*, harvest: float, battery: float, error_rate: float = 0.0) -> _Tables:
    """Return a node with Rayleigh fading and an exponential harvest of mean `harvest`. It has no data yet."""
    return {
        "harvest": {"distribution": "exponential", "mean": harvest},
        "channel": {"distribution": "rayleigh", "error_rate": error_rate},
        "node": {"battery": battery},
    }


# These tasks have objectives and radios that the paper does not have.
_OTHER_NODE_TASKS = {
    "Throughput": {**_rayleigh_node(harvest=1, battery=10), "objective": {"kind": "throughput"}},
    "Age": {**_rayleigh_node(harvest=0.5, battery=10, error_rate=0.1), "objective": {"kind": "age", "update_size": 1}},
    "Radio": {
        **_rayleigh_node(harvest=1, battery=20, error_rate=0.1),
        "data": {"distribution": "erlang", "mean": 0.35},
        "radio": {"circuit_energy": 0.5, "levels": (0.5, 1, 2, 4)},
    },
}

_NETWORK_TASKS = {
    "Cell": {**_paper_task("fig9", load=0.38, battery=20), "network": {"nodes": 4, "channels": 1}},
    "CellLarge": {**_paper_task("fig9", load=0.38, battery=20), "network": {"nodes": 32, "channels": 8}},
    "Aloha": {
        **_rayleigh_node(harvest=0.05, battery=10),
        "data": {"distribution": "discrete", "values": (0, 1), "probabilities": (0.984, 0.016)},
        "rate": {"function": "table", "points": ((1, 1),), "steps": True},
        "network": {"nodes": 16, "channels": 1, "access": "collision"},
    },
}

TASKS = _PAPER_TASKS | _SOLAR_TASKS | _OTHER_NODE_TASKS | _WEATHER_TASKS | _NETWORK_TASKS | _LORA_TASKS
NAMED = TASKS | _FIGURES

# `eh-gym list` shows these beside the names.
SUMMARIES = {
    "Linear": "linear rate; Greedy is optimal (Theorem 4)",
    "Shannon": "log rate; saving energy pays",
    "ShannonHeavy": "log rate near the limit; Greedy is unstable",
    "Fading": "log rate with fading; queue, energy and gain all matter",
    "FadingBursty": "fading with heavy tails; Greedy is unstable",
    "FadingLinear": "linear rate with fading; Greedy and TO are unstable",
    "Solar": "a small node under a year of Greensboro's sunlight",
    "SolarNorth": "the same node, with a larger panel, at Sand Point, Alaska",
    "Throughput": "the most bits, over Rayleigh fading",
    "Age": "the freshest updates, over Rayleigh fading with errors",
    "Radio": "the queue, with power levels, a circuit cost and errors",
    "Cloudy": "Fading under a Markov harvest whose state the node sees",
    "Weather": "Solar, seeing the last harvest and its average over a day",
    "WeatherNorth": "SolarNorth, seeing the same",
    "Forecast": "Weather, with a noisy forecast of the next day's harvest",
    "Cell": "four of Fading's nodes, which bid for one channel",
    "CellLarge": "32 of them, and 8 channels",
    "Aloha": "16 nodes with sparse packets, which collide on one channel",
    "LoRa": "an outdoor LoRa node, whose uplinks carry one reading or four",
} | {name: f"the paper's Fig. {name.removeprefix('fig')}" for name in _FIGURES}


def tables_of(name: str) -> _Tables:
    """Return the complete tables of a named scenario, with its name and with the values of any trace."""
    tables = {"name": name, **NAMED[name]}
    if name in _SUNLIGHT_FILES:
        tables["harvest"] = {**tables["harvest"], "values": _read_sunlight(_SUNLIGHT_FILES[name])}
    return tables


def _read_sunlight(file_name: str) -> list[float]:
    """Return the sunlight of each hour in J/m²."""
    text = (Path(__file__).with_name("data") / file_name).read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    return [_HOUR * float(watt_hours) for watt_hours in " ".join(lines).split()]
