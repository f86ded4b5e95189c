"""Pictures. Each is returned as a Matplotlib figure, and drawing it does not touch pyplot's global state.

_style             the colours, markers and axes that all pictures share, and saving them
_learning_curves   a learner's cost against its training steps and seconds
_sweep_lines       a quantity against the values of a scenario's key
_lives             the regret against time, a year's battery and losses, and the least panels
_spending          the energy that policies spend in each state
_named_actions     which of a user's named actions a policy takes in each state
_asking            the states that those two show, and asking a policy about them
_trace             the harvest in a weather or logger file
"""

from ._asking import middling_gain
from ._learning_curves import curve_figure
from ._lives import SQUARE_CENTIMETRES, regret_figure, sizing_figure, year_figure
from ._named_actions import named_actions_figure
from ._spending import SpendingMap, optimum_figure, spending_figure
from ._style import COLOURS, as_plain_text, check_picture_name, data_uri, log_axis, save, save_for_print
from ._sweep_lines import Mark, sweep_figure, value_text
from ._trace import trace_figure

__all__ = [
    "COLOURS", "SQUARE_CENTIMETRES", "Mark", "SpendingMap", "as_plain_text", "check_picture_name", "curve_figure",
    "data_uri", "log_axis", "middling_gain", "named_actions_figure", "optimum_figure", "regret_figure", "save",
    "save_for_print", "sizing_figure", "spending_figure", "sweep_figure", "trace_figure", "value_text", "year_figure",
]  # fmt: skip
