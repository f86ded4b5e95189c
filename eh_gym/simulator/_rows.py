"""The simulator's two tables. Each has a row for each field here, and a column for each node."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..physics import Array, row_reader


class State(NamedTuple):
    """What nodes carry from slot to slot. Checkpoints store these rows in order, so a new one goes last."""

    data_memory: Array  # of a correlated process; for a trace, its position
    harvest_memory: Array
    sensing_memory: Array
    channel_memory: Array
    position: Array  # of the coming slot, in the traces' period
    queue: Array  # or the age, or 1 where data never runs out
    energy: Array
    gain: Array
    scratch: Array
    time_of_day: Array
    error: Array  # 1 if the last slot lost whatever was sent in it
    harvest: Array  # this and the next three are the columns of `[observe]`
    harvest_average: Array
    harvest_state: Array
    forecast: Array
    coming_harvest: Array  # the forecast without its noise
    coming_memory: Array  # the harvest's memory at the far end of the forecast
    blocked: Array  # 1 if it asked for a channel in the last slot, and was outbid or collided
    busy: Array  # the share of the channels that were sent on
    coin: Array  # a uniform draw, for sending by chance


class Record(NamedTuple):
    """What happened in a slot. Every field after the reward is a key of `info`, in physical units."""

    reward: Array
    cost: Array
    arrived: Array
    sent: Array
    lost: Array
    harvested: Array
    spent: Array
    sensing: Array
    spilled: Array
    outage: Array


INFO_KEYS = Record._fields[1:]

# A record's rows by key. Written out, this takes a third of the time of `dict(zip(...))`, which shows in a lone step.
info_of: Callable[[Any], dict[str, Any]] = eval(
    "lambda rows: {" + ", ".join(f"{key!r}: rows[{Record._fields.index(key)}]" for key in INFO_KEYS) + "}"
)

state_at = row_reader(State)
record_at = row_reader(Record)
