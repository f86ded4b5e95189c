"""Reading a column of dates such as 01/02/24, whose order of year, month and day may not be stated.

Each order is tried on all the dates, and one that makes any of them invalid is dropped. If the orders that remain
disagree on the time between rows, the one under which most days follow on wins. Without a clear winner, the file is
refused.
"""

import numpy as np

from ...errors import InputError
from ..common import Floats, Ints, option, quote
from ..notation import DATE_ORDERS, parse_date

_Days = tuple[int, ...]  # the days since 1970 of each distinct date, under one order


def days_from_texts(
    texts: list[str], text_of_row: Ints, line_numbers: Ints, given_order: str | None, has_times: bool, notes: list[str]
) -> Floats:
    """Each row's date as days since 1970.

    Args:
        texts: the distinct dates, in the order in which they first appear.
        text_of_row: the index in `texts` of each row's date.
        given_order: the user's `date_order`.
        has_times: whether the rows have different times of day.
    """

    def locate(index: int) -> str:
        return f"line {line_numbers[np.argmax(text_of_row == index)]} has the date {quote(texts[index])}"

    order_of: dict[_Days, str] = {}  # for each valid result, the first order that gives it
    latest_failure = 0
    orders_to_try = [given_order] if given_order else DATE_ORDERS
    for order in orders_to_try:
        days = _parse_until_invalid(texts, order)
        if len(days) == len(texts):
            order_of.setdefault(days, order)
        else:
            latest_failure = max(latest_failure, len(days))
    if not order_of:
        tried = f"the order {given_order}" if given_order else "any order that fits the others"
        raise InputError(
            f"{locate(latest_failure)}, which is not valid in {tried}. Fix it, or check {option('date_order')}. "
            f"For a rare spelling, set {option('time_format')}."
        )

    best, *others = sorted(order_of, key=_consecutive_count, reverse=True)
    if any(not np.array_equal(np.diff(days), np.diff(best)) for days in others):
        runner_up = others[0]
        if not _is_clear_winner(best, runner_up, has_times):
            first_difference = int(np.argmax(np.not_equal(best, runner_up)))
            choices = " or ".join(sorted(order_of.values()))
            raise InputError(
                f"{locate(first_difference)}, whose order is unclear. Set {option('date_order')} to {choices}."
            )
        notes.append(f"Dates were read as {order_of[best]}, so that days follow on; {option('date_order')} overrides.")
    return np.array(best, dtype=np.float64)[text_of_row]


def _parse_until_invalid(texts: list[str], order: str) -> _Days:
    days = []
    for text in texts:
        day = parse_date(text, order) if text else None
        if day is None:
            break
        days.append(day)
    return tuple(days)


def _consecutive_count(days: _Days) -> int:
    """The number of dates that are one day after, or before, the previous one."""
    return int(np.sum(np.abs(np.diff(days)) == 1))


def _is_clear_winner(best: _Days, runner_up: _Days, has_times: bool) -> bool:
    """Whether at least half of the days follow on under the best order, and more than under the next best."""
    if not has_times:  # A table of months, read in the wrong order, looks like one of consecutive days.
        is_monthly = np.isin(np.diff(runner_up), (28, 29, 30, 31)).all()
        if len(best) <= 12 or is_monthly:
            return False
    consecutive = _consecutive_count(best)
    return consecutive >= (len(best) - 1) / 2 and consecutive > _consecutive_count(runner_up)
