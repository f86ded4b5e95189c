"""Checks that a table was understood. Each refuses the file or names the option that settles the matter."""

import re

import numpy as np

from ..errors import InputError
from ._grid import Grid
from ._layout import TIME_WORD, Layout
from ._spellings import Kind, kind_of
from ._types import DAY, Floats
from ._units import Unit
from ._wording import option, quote

_METER_RISES = 10
_METER_RISES_PER_FALL = 6


def doubt_header(layout: Layout) -> list[str]:
    """A note for a line that was taken for part of the header, but may be a spoilt row."""
    for row in layout.above:
        cell = row[layout.anchor] if len(row) > max(layout.anchor, layout.fields / 2) else ""
        last = row is layout.above[-1] and re.search(r"^\d|\s-?\d+[.,]\d+$", cell)
        if last or kind_of(cell) is Kind.STAMP:
            return [f"Took {quote(' '.join(row))} for header text; the data begin on line {layout.first_line}."]
    return []


def check_names(layout: Layout) -> None:
    """Refuse a header that is narrower than the rows, unless its names surely line up with them."""
    if not layout.names or layout.width <= len(layout.names):
        return
    has_points = any("." in cell and kind_of(cell) is Kind.NUMBER for row in layout.sample for cell in row)
    timed = [column for column, name in enumerate(layout.names) if TIME_WORD.search(name)]
    aligned = layout.anchor in timed if layout.kind(layout.anchor) is Kind.STAMP else bool(timed)
    if not aligned or (layout.separator == "," and not has_points):
        raise InputError(
            f"the header names {len(layout.names)} columns, but the rows from line {layout.first_line} have "
            f"{layout.width}. Name every column. If commas are decimal marks, save the file with semicolons "
            f"between fields, and set {option('decimal')} if need be."
        )


def refuse_running_total(grid: Grid, name: str, unit: Unit) -> None:
    """Adding up a meter's readings would overstate the harvest many times over."""
    changes: Floats = np.diff(grid.readings[~np.isnan(grid.readings)])
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    outlasts_a_morning = len(grid.readings) * grid.step >= DAY / 2
    climbs = rises >= _METER_RISES and falls <= rises / _METER_RISES_PER_FALL and (outlasts_a_morning or not falls)
    if climbs or re.search(r"(?i)cumul|kumul|lifetime|today", name):
        raise InputError(
            f"{name!r} looks like a running total. Set {option('unit')} to '{unit.name} cumulative' "
            f"if it is, or to '{unit.name} per row' if each row is its own amount."
        )
