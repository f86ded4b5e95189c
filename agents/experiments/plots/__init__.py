"""Pictures. Each is returned as a Matplotlib figure, and drawing it does not touch pyplot's global state.

What all pictures share:
    _palette           the colours
    _policy_styles     each policy's label, colour, marker and dashes
    _labels            the words and the units of what axes measure
    _scenario_keys     the words for a scenario's keys and their values
    _layout            figures, titles and legends that leave room for their labels
    _style             escaping text, logarithmic axes, and saving

The pictures:
    _learning_curves   a learner's cost against its training steps and seconds
    _sweep_lines       a quantity against the values of a scenario's key
    _lives             the regret against time, a year's battery and losses, and the least panels
    _spending          the energy that policies spend in each state
    _named_actions     which of a user's named actions a policy takes in each state
    _asking            the states that those two show, and asking a policy about them
    _trace             the harvest in a weather or logger file
"""

from ._asking import middling_gain
from ._labels import Units
from ._layout import new_figure, wrapped
from ._learning_curves import curve_figure
from ._lives import SQUARE_CENTIMETRES, regret_figure, sizing_figure, year_figure
from ._named_actions import named_actions_figure
from ._palette import GREY
from ._policy_styles import Style, styles
from ._scenario_keys import scenario_title, value_text
from ._spending import SpendingMap, optimum_figure, spending_figure
from ._style import check_picture_name, data_uri, log_axis, save, save_for_print
from ._sweep_lines import Mark, sweep_figure
from ._trace import trace_figure

__all__ = [
    "GREY", "SQUARE_CENTIMETRES", "Mark", "SpendingMap", "Style", "Units", "check_picture_name", "curve_figure",
    "data_uri", "log_axis", "middling_gain", "named_actions_figure", "new_figure", "optimum_figure", "regret_figure",
    "save", "save_for_print", "scenario_title", "sizing_figure", "spending_figure", "styles", "sweep_figure",
    "trace_figure", "value_text", "wrapped", "year_figure",
]  # fmt: skip
