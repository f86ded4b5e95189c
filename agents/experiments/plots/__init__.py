"""Pictures, as Matplotlib figures that touch no global state.

_style     colours, axes and saving
_learning_curves    learning curves
_sweep_lines    a figure against the values of a key
_spending      what policies spend
_trace     a weather or logger file
"""

from ._learning_curves import curve_figure
from ._spending import SpendingMap, middling_gain, optimum_figure, spending_figure
from ._style import COLOURS, as_plain_text, check_picture_name, data_uri, log_axis, save, save_for_print
from ._sweep_lines import Mark, series_figure, value_text
from ._trace import trace_figure

__all__ = [
    "COLOURS", "Mark", "SpendingMap", "as_plain_text", "check_picture_name", "curve_figure", "data_uri", "log_axis",
    "middling_gain", "optimum_figure", "save", "save_for_print", "series_figure", "spending_figure", "trace_figure",
    "value_text",
]  # fmt: skip
