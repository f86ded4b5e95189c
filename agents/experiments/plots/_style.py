"""What all pictures share: escaping a user's text, logarithmic axes, and saving."""

import base64
import io
import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from eh_gym import InputError

from ...storage import staged

_PICTURE_FORMATS = ("png", "pdf", "svg", "jpg")
_TRUETYPE_FONTS = 42  # This is their type in a PDF. Publishers refuse Matplotlib's default, which is Type 3.
_WIDE_RANGE = 20  # If one line is this many times as high as another, the axis is logarithmic above the lower one.
_LINEAR_DECADES = 2  # The linear part of such an axis is as tall as this many of its decades.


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


def spread_out_low_lines(axes: Axes, heights: Sequence[float], least_value: float) -> None:
    """If the lines' heights differ widely, make the y axis linear around 0 and logarithmic beyond the lowest line.

    Unlike a logarithmic axis, this can show values of 0 and below, down to `least_value`. A remark is added to the
    axis's label, so set that first.
    """
    lowest = min((height for height in heights if height > 0), default=math.inf)
    if max(heights, default=0.0) <= _WIDE_RANGE * lowest:
        return
    linear_top = 10.0 ** math.ceil(math.log10(lowest))
    axes.set_ylabel(f"{axes.get_ylabel()},\nlinear up to {linear_top:,.10g} and logarithmic beyond")
    axes.set_yscale("symlog", linthresh=linear_top, linscale=_LINEAR_DECADES)
    axes.autoscale_view(scalex=False)

    low, high = axes.get_ylim()
    low = max(low, 2 * least_value - linear_top / 4)  # A wide band that reaches below 0 would fill half of the picture.
    axes.set_ylim(low, high)
    decades = linear_top * 10.0 ** np.arange(math.ceil(math.log10(max(high, -low) / linear_top)) + 1)
    ticks = [*-decades, 0.0, linear_top / 2, *decades]
    axes.set_yticks([tick for tick in ticks if low <= tick <= high])
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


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
