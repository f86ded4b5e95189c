"""Backward induction, for a node whose world changes from slot to slot in a cycle.

The method:
    _loop                   the passes round the cycle, and what they need of one slot (a `Backup`)
    _interpolating_backup   one slot, on a grid that interpolates; `_menu` finds its best actions
    _interval_backup        one slot, on intervals of energy that err only downwards; `_choices` lists its actions

Its uses:
    _daily_cycle            the values for a harvest that a learner has fitted
    _known_weather          the bound for a trace
    _moving_grid            that bound's grids where the value is smooth
    _stepped_bound          that bound's grids where the value jumps
"""

from ._daily_cycle import (
    QUICK,
    THOROUGH,
    Effort,
    NotConvergedWarning,
    daily_backup,
    fixed_queue_axis,
    solve_daily_cycle,
    values_over_a_day,
)
from ._interpolating_backup import InterpolatingBackup
from ._known_weather import KNOWN_WEATHER, bound_from_costs, known_weather_bound, rough_known_weather_cost
from ._loop import ENOUGH_SLOTS, TraceCost, cost_on_trace

__all__ = [
    "ENOUGH_SLOTS", "KNOWN_WEATHER", "QUICK", "THOROUGH", "Effort", "InterpolatingBackup", "NotConvergedWarning",
    "TraceCost", "bound_from_costs", "cost_on_trace", "daily_backup", "fixed_queue_axis", "known_weather_bound",
    "rough_known_weather_cost", "solve_daily_cycle", "values_over_a_day",
]  # fmt: skip
