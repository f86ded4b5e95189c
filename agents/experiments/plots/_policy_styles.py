"""The label, the colour, the marker and the dashes of each policy, which are the same in every picture.

A rule has a hollow marker, and the optimum and the agents have full ones. A variant of a rule, such as `mto-tuned`, has
that rule's colour and marker, with another filling and other dashes.

Any other name is a user's own. It is shown as it is, on a dotted line whose colour and marker come from a checksum of
the name. Only if two names in one picture get the same style does the later one in the alphabet take another.
"""

import itertools
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ._palette import BLACK, BLUE, GREEN, GREY, INDIGO, ORANGE, PINK, SKY_BLUE, VERMILION, WINE

# Dashes are the lengths of a line's strokes and gaps in turn, as multiples of its width.
_SOLID = ()
_DASHED = (4.0, 1.5)
_DASH_DOT = (5.0, 1.5, 1.0, 1.5)
_DOTTED = (1.2, 1.2)
_LONG_DASHED = (7.0, 3.0)

_MARKER_SIZE = 5.0
_SLIM_MARKERS = {"*": 8.0, "P": 6.0, "X": 6.0, "p": 6.0}  # These need a larger size to look as large as the others.


class Style(NamedTuple):
    """How a policy or a bound is drawn. `label` is plain text, which is not yet escaped for Matplotlib."""

    label: str
    colour: str
    marker: str
    filling: str = "none"  # This is Matplotlib's `fillstyle`.
    dashes: tuple[float, ...] = _SOLID

    def line(self, **changes: Any) -> dict[str, Any]:
        """Return the keywords with which `plot` or `errorbar` draws this style. `changes` replace some, or add more."""
        keywords = {
            "color": self.colour,
            "marker": self.marker,
            "markersize": _SLIM_MARKERS.get(self.marker, _MARKER_SIZE),
            "fillstyle": self.filling,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "linewidth": 1.3,
        }
        return keywords | changes


_RULES = {
    "unbuffered": Style("Unbuffered", ORANGE, "v"),
    "greedy": Style("Greedy", VERMILION, "s"),
    "to": Style("TO", BLUE, "o"),
    "mto": Style("MTO", SKY_BLUE, "^"),
    "wf": Style("WF", GREEN, "D"),
    "mwf": Style("MWF", PINK, "P"),
    "constant": Style("Constant", WINE, "h"),
    "fixed-fraction": Style("Fixed fraction", WINE, "<"),
    "lyapunov": Style("Lyapunov", INDIGO, ">"),
    "kansal": Style("Kansal", ORANGE, "p"),
    "affine": Style("Affine", GREEN, "<"),
    "burst": Style("Burst", PINK, "d"),
    "batch": Style("Batch", SKY_BLUE, "D"),
    "threshold": Style("Threshold", ORANGE, "^"),
    "tdma": Style("TDMA", ORANGE, "s"),
    "max-weight": Style("Max-weight", BLUE, "d"),
    "aloha": Style("ALOHA", PINK, "v"),
    "index": Style("Index", INDIGO, "^"),
}

_OTHERS = {
    "optimal": Style("Optimum", BLACK, "x", "full"),
    # The picture of the optimum has these lines if a user's own dynamics have several modes.
    "optimal, mode 1": Style("Optimum, mode 1", BLACK, "+", "full", _DASHED),
    "optimal, mode 2": Style("Optimum, mode 2", BLACK, "1", "full", _DASH_DOT),
    "optimal, mode 3": Style("Optimum, mode 3", BLACK, "2", "full", _DOTTED),
    "bound": Style("Bound", GREY, "h", "none", _LONG_DASHED),
    "ppo": Style("PPO", GREEN, "^", "full"),
    "ppo-stock": Style("PPO (stock)", GREEN, "X", "full", _DASH_DOT),
    "sac": Style("SAC", PINK, "s", "full"),
    "td3": Style("TD3", SKY_BLUE, "v", "full"),
    "dqn": Style("DQN", INDIGO, "p", "full"),
    "pathwise": Style("Pathwise", WINE, "D", "full"),
    "model-based": Style("Model-based", ORANGE, "*", "full"),
    "post-decision": Style("Post-decision", INDIGO, "P", "full"),
}


def _built_in_styles() -> dict[str, Style]:
    """Return the styles of the names that eh-gym gives. CSI is channel state information, which is the gain."""
    by_name = _RULES | _OTHERS
    for name, rule in _RULES.items():
        by_name[f"{name}-tuned"] = rule._replace(label=f"{rule.label} (tuned)", filling="full", dashes=_DASHED)
        by_name[f"{name}-csi"] = rule._replace(label=f"{rule.label} (CSI)", filling="left", dashes=_DASH_DOT)
    return by_name


def _spare_styles() -> list[Style]:
    """Return the styles for users' names. None has the colour of Greedy or TO, which most pictures show."""
    taken = {(style.colour, style.marker) for style in _BUILT_IN.values()}
    pairs = itertools.product("os^vD<>PX*", (GREEN, PINK, ORANGE, SKY_BLUE, INDIGO, WINE))
    return [Style("", colour, marker, "full", _DOTTED) for marker, colour in pairs if (colour, marker) not in taken]


_BUILT_IN = _built_in_styles()
_SPARE = _spare_styles()
_SPARE_FOR_BOUNDS = [Style("", GREY, marker, "none", _LONG_DASHED) for marker in "^v<>sDoP"]


def styles(names: Iterable[str]) -> dict[str, Style]:
    """Return the style of each of the policies and bounds that one picture shows, in the order of their names."""
    shown = list(names)
    others = [name for name in shown if name not in _BUILT_IN]
    bounds = [name for name in others if name.startswith("bound: ")]  # A sweep names each kind of bound in this way.
    own_names = [name for name in others if name not in bounds]

    by_name = _by_checksum(own_names, _SPARE)
    for name, style in _by_checksum(bounds, _SPARE_FOR_BOUNDS).items():
        by_name[name] = style._replace(label=name.replace("bound", "Bound", 1))
    for name in _BUILT_IN.keys() & shown:
        style = _BUILT_IN[name]
        if style.label in own_names:  # For example, the picture has both our `ppo` and Stable-Baselines3's `PPO`.
            style = style._replace(label=f"{style.label} (eh-gym)")
        by_name[name] = style
    return {name: by_name[name] for name in shown}


def _by_checksum(names: Iterable[str], choices: Sequence[Style]) -> dict[str, Style]:
    """Give each name the choice that its checksum picks, or else the next one that is free."""
    by_name = {}
    free: set[int] = set()
    for count, name in enumerate(sorted(set(names))):
        if not free:
            free = set(range(len(choices)))
        place = zlib.crc32(name.encode(errors="replace")) % len(choices)
        while place not in free:
            place = (place + 1) % len(choices)
        free.remove(place)
        # Each time that the choices run out, they are used again with one more dash in their lines.
        dashes = choices[place].dashes + _DASHED * (count // len(choices))
        by_name[name] = choices[place]._replace(label=name, dashes=dashes)
    return by_name
