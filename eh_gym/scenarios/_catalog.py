"""The named scenarios. A task never changes under its version: a changed one gets a new id."""

import math
from typing import Any

_Tables = dict[str, Any]

_FADING = {"gains": (0.1, 0.5, 1.0, 2.2), "probabilities": (0.1, 0.3, 0.4, 0.2)}
_LINEAR = {"function": "linear", "slope": 10}
_LOG = {"function": "log"}


def _figure(distribution: str, load: float, harvest: float, rate: _Tables, fading: bool = False) -> _Tables:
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
    "fig3": _figure("exponential", 6, 1, _LINEAR),
    "fig4": _figure("uniform", 6, 1, _LINEAR),
    "fig5": _figure("exponential", 1.5, 10, _LOG),
    "fig6": _figure("erlang", 2.0, 10, _LOG),
    "fig7": _figure("erlang", 6, 1, _LINEAR, fading=True),
    "fig8": _figure("hyperexponential", 6, 1, _LINEAR, fading=True),
    "fig9": _figure("erlang", 0.5, 1, _LOG, fading=True),
    "fig10": _figure("hyperexponential", 0.4, 1, _LOG, fading=True),
}


def _task(figure: str, load: float, battery: float) -> _Tables:
    tables = _FIGURES[figure]
    return tables | {"data": tables["data"] | {"mean": load}, "node": {"battery": battery}}


_PAPER_TASKS = {
    "Linear": _task("fig3", 8, 20),
    "Shannon": _task("fig5", 1.8, 100),
    "ShannonHeavy": _task("fig5", 2.1, 200),
    "Fading": _task("fig9", 0.55, 20),
    "FadingBursty": _task("fig10", 0.55, 50),
    "FadingLinear": _task("fig7", 12, 20),
}


def _solar(panel_area: float) -> _Tables:
    """In joules, kilobits and hours. docs/scenarios.md gives the reasoning."""
    return {
        "data": {"distribution": "erlang", "mean": 110},
        "harvest": {"unit": "J/m2", "step": 3600, "panel_area": panel_area, "panel_efficiency": 0.1},
        "sensing": {"distribution": "constant", "mean": 1.5},
        "channel": _FADING,
        "rate": {"function": "log", "scale": 60 / math.log(2), "beta": 1},
        "node": {"battery": 230, "data_buffer": 8000, "peak_energy": 30, "leakage": 0.002, "efficiency": 0.8},
    }


_SOLAR_TASKS = {"Solar": _solar(2e-4), "SolarNorth": _solar(7e-4)}
_WATCHING = {"harvest": True, "harvest_average": 24}
_WEATHER_TASKS = {
    "Cloudy": _task("fig9", 0.4, 20)
    | {
        "harvest": {
            "distribution": "markov",
            "means": (0.2, 1.8),
            "transitions": ((0.95, 0.05), (0.05, 0.95)),
            "emission": "exponential",
        },
        "observe": {"harvest_state": True},
    },
    "Weather": _SOLAR_TASKS["Solar"] | {"observe": _WATCHING},
    "WeatherNorth": _SOLAR_TASKS["SolarNorth"] | {"observe": _WATCHING},
    "Forecast": _SOLAR_TASKS["Solar"] | {"observe": _WATCHING | {"forecast_slots": 24, "forecast_noise": 0.3}},
}
SUNLIGHT = dict.fromkeys(("Solar", "Weather", "Forecast"), "greensboro.txt")
SUNLIGHT |= dict.fromkeys(("SolarNorth", "WeatherNorth"), "sand_point.txt")


def _rayleigh(harvest: float, battery: float, error_rate: float = 0.0) -> _Tables:
    return {
        "harvest": {"distribution": "exponential", "mean": harvest},
        "channel": {"distribution": "rayleigh", "error_rate": error_rate},
        "node": {"battery": battery},
    }


_FIELD_TASKS = {
    "Throughput": _rayleigh(1, 10) | {"objective": {"kind": "throughput"}},
    "Age": _rayleigh(0.5, 10, 0.1) | {"objective": {"kind": "age", "update_size": 1}},
    "Radio": _rayleigh(1, 20, 0.1)
    | {"data": {"distribution": "erlang", "mean": 0.35}, "radio": {"circuit_energy": 0.5, "levels": (0.5, 1, 2, 4)}},
}

_NETWORK_TASKS = {
    "Cell": _task("fig9", 0.38, 20) | {"network": {"nodes": 4, "channels": 1}},
    "CellLarge": _task("fig9", 0.38, 20) | {"network": {"nodes": 32, "channels": 8}},
    "Aloha": _rayleigh(0.05, 10)
    | {
        "data": {"distribution": "discrete", "values": (0, 1), "probabilities": (0.984, 0.016)},
        "rate": {"function": "table", "points": ((1, 1),), "steps": True},
        "network": {"nodes": 16, "channels": 1, "access": "collision"},
    },
}

TASKS = _PAPER_TASKS | _SOLAR_TASKS | _FIELD_TASKS | _WEATHER_TASKS | _NETWORK_TASKS  # each has environment ids
NAMED = TASKS | _FIGURES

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
} | {name: f"the paper's Fig. {name[3:]}" for name in _FIGURES}
