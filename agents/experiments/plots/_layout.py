"""Making figures, and placing their titles, legends and ticks so that no two labels touch."""

import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ._scenario_keys import scenario_title
from ._style import as_plain_text

_PANEL_SPACING = 0.05  # Panels are this share of the figure's size apart.
_NAME_WIDTH = 28  # A name is wrapped at this many characters.
_TITLE_CHARACTERS_AN_INCH = 10
_TITLE_LINE_INCHES = 0.2
_LEGEND_MARGIN_INCHES = 0.5  # A legend leaves this much room above and below it, where the title is.


def new_figure(width: float, height: float) -> Figure:
    """Return a figure of so many inches. A legend adds its own width later."""
    layout = ConstrainedLayoutEngine(w_pad=0.06, h_pad=0.06, wspace=_PANEL_SPACING, hspace=_PANEL_SPACING)
    return Figure(figsize=(width, height), layout=layout)


def wrapped(text: str, width: int = _NAME_WIDTH) -> str:
    """Break each line of a text at `width` characters, and escape the text for Matplotlib."""
    lines = [textwrap.fill(line, width) for line in text.splitlines()]
    return as_plain_text("\n".join(lines))


def add_title(figure: Figure, title: str) -> None:
    """Add a title that begins with a scenario's name. The figure grows to hold its lines."""
    text = wrapped(scenario_title(title), int(_TITLE_CHARACTERS_AN_INCH * figure.get_figwidth()))
    figure.suptitle(text, size=11)
    figure.set_figheight(figure.get_figheight() + _TITLE_LINE_INCHES * text.count("\n"))


def add_legend(figure: Figure, handles: Sequence[Artist] | None = None, title: str | None = None) -> None:
    """Add a legend at the right, and enlarge the figure so that the legend takes no room from the panels.

    Without `handles`, the legend names the lines of the first panel that has any labelled ones.
    """
    if handles is None:
        of_panels = (panel.get_legend_handles_labels()[0] for panel in figure.axes)
        handles = next(filter(None, of_panels), [])
    legend = figure.legend(handles=handles, title=title, loc="outside right center", frameon=False, handlelength=3)
    box = legend.get_window_extent()
    figure.set_figwidth(figure.get_figwidth() + box.width / figure.dpi)
    figure.set_figheight(max(figure.get_figheight(), box.height / figure.dpi + 2 * _LEGEND_MARGIN_INCHES))


def far_enough_apart(values: list[float], most_labels: int) -> list[float]:
    """Return those of the rising values whose labels have room on a logarithmic axis that spans them all."""
    least_ratio = (values[-1] / values[0]) ** (1 / most_labels)
    kept = values[:1]
    for value in values[1:]:
        if value >= least_ratio * kept[-1]:
            kept.append(value)
    return kept
