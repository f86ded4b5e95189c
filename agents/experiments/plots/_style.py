"""What all pictures share: a colour and a marker for each policy, the logarithmic axis, and saving."""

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

# This is Okabe and Ito's palette, which colour-blind readers can tell apart, followed by a grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")

# These lines have the same colour and marker in every picture.
_FIXED_STYLES = {
    "greedy": (COLOURS[1], "s"),
    "to": (COLOURS[0], "o"),
    "optimal": ("black", "x"),
    "bound": ("black", "_"),
}
# The other policies take these in turn.
_SPARE_COLOURS = COLOURS[2:]
_SPARE_MARKERS = "D^vP<>"
# Where a picture has several kinds of bound, they take these in turn.
_BOUND_STYLES = (("black", "^"), ("#888888", "v"), ("black", "<"), ("#888888", ">"))

_PICTURE_FORMATS = ("png", "pdf", "svg", "jpg")
_TRUETYPE_FONTS = 42  # This is their type in a PDF. Publishers refuse Matplotlib's default, which is Type 3.


def styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return, for each name of a policy or a bound, the keywords that give its line a colour and a marker."""
    spare_styles = zip(itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))
    bound_styles = itertools.cycle(_BOUND_STYLES)
    by_name = {}
    for name in names:
        if name in _FIXED_STYLES:
            colour, marker = _FIXED_STYLES[name]
        elif is_bound(name):
            colour, marker = next(bound_styles)
        else:
            colour, marker = next(spare_styles)
        by_name[name] = {"color": colour, "marker": marker, "markersize": 4.5, "markerfacecolor": "none"}
    return by_name


def is_bound(name: str) -> bool:
    """Whether a line is a bound. Where a picture has several kinds, their names are like "bound: known weather"."""
    return name.partition(": ")[0] == "bound"


def as_plain_text(text: str) -> str:
    """Escape a user's text. Matplotlib reads $ as the start of maths, and hides a legend entry that starts with _."""
    escaped = text.replace("$", r"\$")
    if escaped.startswith("_"):
        return f" {escaped}"
    return escaped


def log_axis(axes: Axes) -> None:
    """Make the y axis logarithmic, with plain numbers as labels. If nothing positive was drawn, say so instead."""
    has_positive_values = axes.dataLim.y1 > 0
    if not has_positive_values:
        axes.text(0.5, 0.5, "nothing could be measured", transform=axes.transAxes, ha="center")
        axes.set_yticks([])
        return
    axes.set_yscale("log")
    ticks = LogLocator(subs=_ticks_in_a_decade(*axes.get_ylim()))
    axes.yaxis.set(major_locator=ticks, major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
    axes.grid(alpha=0.25)


def _ticks_in_a_decade(low: float, high: float) -> tuple[float, ...]:
    """Return the multiples of each power of ten that get a tick. The wider the axis's range, the fewer they are."""
    if high < 4 * low:
        return (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
    if high < 2000 * low:
        return (1, 2, 5)
    return (1,)


def check_picture_name(path: Path) -> None:
    """Raise `InputError` unless the file's extension is that of a format that `save` can write."""
    if path.suffix.removeprefix(".").lower() not in _PICTURE_FORMATS:
        raise InputError(f"{path}: a picture's name should end in one of {', '.join(_PICTURE_FORMATS)}")


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the file's extension names. A failure leaves any earlier file in place."""
    check_picture_name(path)
    with staged(path.parent) as stage, matplotlib.rc_context({"pdf.fonttype": _TRUETYPE_FONTS}):
        figure.savefig(stage / path.name, dpi=150)


def save_for_print(figure: Figure, stem: Path) -> None:
    """Write the figure as both PNG and PDF. `stem` is the files' path without an extension."""
    for extension in ("png", "pdf"):
        save(figure, stem.with_name(f"{stem.name}.{extension}"))


def data_uri(figure: Figure) -> str:
    """Return the figure as a PNG in a data URI, with which an HTML page can hold the picture itself."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
