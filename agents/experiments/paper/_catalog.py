"""What each figure of Sharma, Mukherji, Joseph and Gupta's paper shows.

A figure plots the mean queue against the load, which is the mean data that arrives in a slot. Its scenario is the
built-in one of the same name, such as "fig2". A title names the distribution of both the data and the harvest.

The policies have the paper's names: TO is throughput-optimal, WF is water-filling, and an M in front means modified.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from eh_gym import Scenario, limits

from ...rollouts import Protocol

# Each point is simulated in this way, unless the user gives other sizes.
PROTOCOL = Protocol(seed=0, replications=20, slots=100_000, warmup=100_000)


class PaperFigure(NamedTuple):
    """One figure. It has a line for each policy, with a point at each load, and a vertical line at each limit."""

    title: str
    policies: tuple[str, ...]
    loads: tuple[float, ...]
    limits: Mapping[str, Callable[[Scenario], float]]  # The keys are the labels, in TeX.


_POLICIES_WITHOUT_FADING = ("unbuffered", "greedy", "to", "mto")
_POLICIES_FADING_LINEAR = ("unbuffered", "greedy", "to", "wf")
_POLICIES_FADING_LOG = ("unbuffered", "greedy", "to", "mto", "wf", "mwf")

_LOADS_LINEAR = (1, 2, 3, 4, 5, 6, 7, 8, 8.5, 9, 9.4)
_LOADS_FADING_LINEAR = (1, 2, 4, 6, 8, 9, 9.4, 12, 15, 18, 20, 21)

# A limit is the highest load that some way of spending can carry. As in the paper, g is the rate function, Y is the
# harvest, h is the channel's gain, and h with a bar is the best gain.
_LIMITS_LOG = {"E[g(Y)]": limits.unbuffered, "g(E[Y])": limits.constant_power}
_LIMITS_LINEAR = {"E[g(Y)] = g(E[Y])": limits.constant_power}
_LIMITS_FADING_LINEAR = {"E[g(hY)] = E[g(hE[Y])]": limits.constant_power, r"g(\bar{h}E[Y])": limits.best_state}
_LIMITS_FADING_LOG = {
    "E[g(hY)]": limits.unbuffered,
    "E[g(hE[Y])]": limits.constant_power,
    r"\mathrm{WF}": limits.water_filling,
}

FIGURES = {
    "fig2": PaperFigure(
        "Quantised, buffers of 50, truncated Poisson",
        ("greedy", "to", "optimal"),
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.875, 0.9, 0.925, 0.95, 0.975, 0.99),
        _LIMITS_LOG,
    ),
    "fig3": PaperFigure("Linear rate, exponential", _POLICIES_WITHOUT_FADING, _LOADS_LINEAR, _LIMITS_LINEAR),
    "fig4": PaperFigure("Linear rate, uniform", _POLICIES_WITHOUT_FADING, _LOADS_LINEAR, _LIMITS_LINEAR),
    "fig5": PaperFigure(
        "Log rate, exponential",
        _POLICIES_WITHOUT_FADING,
        (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.7, 1.8, 1.9, 2.1, 2.2, 2.3),
        _LIMITS_LOG,
    ),
    "fig6": PaperFigure(
        "Log rate, Erlang",
        _POLICIES_WITHOUT_FADING,
        (0.25, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.1, 2.2, 2.25, 2.29, 2.35),
        _LIMITS_LOG,
    ),
    "fig7": PaperFigure(
        "Fading, linear rate, Erlang", _POLICIES_FADING_LINEAR, _LOADS_FADING_LINEAR, _LIMITS_FADING_LINEAR
    ),
    "fig8": PaperFigure(
        "Fading, linear rate, hyperexponential", _POLICIES_FADING_LINEAR, _LOADS_FADING_LINEAR, _LIMITS_FADING_LINEAR
    ),
    "fig9": PaperFigure(
        "Fading, log rate, Erlang",
        _POLICIES_FADING_LOG,
        (0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.58, 0.6, 0.625, 0.66, 0.68),
        _LIMITS_FADING_LOG,
    ),
    "fig10": PaperFigure(
        "Fading, log rate, hyperexponential",
        _POLICIES_FADING_LOG,
        (0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.48, 0.55, 0.58, 0.61, 0.65, 0.67),
        _LIMITS_FADING_LOG,
    ),
}
