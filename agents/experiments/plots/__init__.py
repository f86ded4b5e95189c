"""Pictures, as Matplotlib figures that touch no global state.

_style     colours, axes and saving
_curves    learning curves
_maps      what a policy spends
_trace     a weather or logger file
"""

from ._curves import curve_figure
from ._maps import SpendingMap, map_figure, policies_figure
from ._style import COLOURS, as_plain_text, data_uri, log_axis, save
from ._trace import trace_figure

__all__ = [
    "COLOURS", "SpendingMap", "as_plain_text", "curve_figure", "data_uri", "log_axis", "map_figure", "policies_figure",
    "save", "trace_figure",
]  # fmt: skip
