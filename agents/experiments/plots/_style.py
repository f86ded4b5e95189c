"""What all pictures share. Users' names are never read as markup."""

import base64
import io
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from eh_gym import InputError

from ...storage import staged

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")

_MARKERS = "osD^vP<>"
_KINDS_OF_BOUND = (("black", "^"), ("#888888", "v"), ("black", "<"), ("#888888", ">"))
_FIXED = {
    "greedy": (COLOURS[1], "s"),
    "to": (COLOURS[0], "o"),
    "optimal": ("black", "x"),
    "bound": ("black", "_"),
}


def styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each policy. Greedy, TO and the optimum have the same in every picture."""
    spare = zip(itertools.cycle(COLOURS[2:]), itertools.cycle(_MARKERS[2:]))
    bounds = itertools.cycle(_KINDS_OF_BOUND)
    pairs = {name: _FIXED.get(name) or next(bounds if is_bound(name) else spare) for name in names}
    return {
        name: {"color": colour, "marker": marker, "ms": 4.5, "mfc": "none"} for name, (colour, marker) in pairs.items()
    }


def is_bound(name: str) -> bool:
    """Whether a line is a bound. Where a picture has several kinds, their names are like "bound: known weather"."""
    return name.partition(": ")[0] == "bound"


def as_plain_text(text: str) -> str:
    """Matplotlib takes $ for maths, and hides a legend entry that starts with _."""
    return text.replace("$", r"\$").replace("_", " _", text.startswith("_"))


def log_axis(axis: Axes) -> None:
    """A log y axis that is labelled in plain numbers, or a note that there is nothing to put on one."""
    if not axis.dataLim.y1 > 0:
        axis.text(0.5, 0.5, "no figure could be measured", transform=axis.transAxes, ha="center")
        axis.set_yticks([])
        return
    axis.set_yscale("log")
    low, high = axis.get_ylim()
    marks = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9) if high < 4 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.yaxis.set(major_locator=LogLocator(subs=marks), major_formatter=StrMethodFormatter("{x:,g}"))
    axis.yaxis.set_minor_formatter(NullFormatter())
    axis.grid(alpha=0.25)


def check_picture_name(path: Path) -> None:
    if path.suffix[1:].lower() not in (kinds := ("png", "pdf", "svg", "jpg")):
        raise InputError(f"{path}: a picture's name should end in one of {', '.join(kinds)}")


def save(figure: Figure, path: Path) -> None:
    check_picture_name(path)
    with staged(path.parent) as stage, matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        figure.savefig(stage / path.name, dpi=150)


def save_for_print(figure: Figure, stem: Path) -> None:
    for kind in ("png", "pdf"):
        save(figure, stem.with_name(f"{stem.name}.{kind}"))


def data_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
