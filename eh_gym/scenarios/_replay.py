"""A measured series as a scenario's process, from a file or from values."""

import warnings
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, StrictInt
from pydantic.dataclasses import dataclass

from ._fields import CLOSED, Amount, Positive, Share

DAY = 86400.0
_MOST_SLOTS = 20_000_000
_NIGHTLESS_STEP = DAY / 2  # a reading this long spans both day and night
# The arguments of `read_trace` that are dropped once the trace is read.
_ARRAY_OPTIONS = ("missing", "lux_per_wm2", "voltage", "load_ohms", "negate")
_SERIES_OPTIONS = (*_ARRAY_OPTIONS, "hold")
_FILE_OPTIONS = (
    *_SERIES_OPTIONS,
    "column",
    "time_column",
    "date_order",
    "decimal",
    "encoding",
    "where",
    "skip_rows",
    "sheet",
    "time_format",
    "time_unit",
    "voltage_column",
    "voltage_unit",
)

_NameOrNumber = Annotated[str | None, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class _Unset(float):
    """The default of `start`, which differs from a 0 that the user gave in order to override a file's clock."""


class Series(tuple[float, ...]):
    """Many numbers: immutable and fit for JSON like any tuple, but cheap to copy and short to print."""

    @cached_property
    def array(self) -> NDArray[np.float64]:
        array = np.array(self, dtype=np.float64)
        array.flags.writeable = False
        return array

    def __deepcopy__(self, memo: object) -> "Series":
        return self

    def __repr__(self) -> str:
        return f"<{len(self)} values>"


def _has_time_index(values: Any) -> bool:
    index_type = getattr(getattr(values, "index", None), "inferred_type", "")
    return index_type.startswith(("date", "timedelta", "period")) and values.ndim == 1


def _series(values: Any) -> Any:
    """A pandas series with a time index stays as it is until it is read."""
    if isinstance(values, Series) or _has_time_index(values):
        return values
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError("should be a list or array of numbers") from None
    if array.ndim != 1:
        raise ValueError(f"should be one-dimensional, not of shape {array.shape}")
    return Series(array.tolist())


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Replay:
    """A file, or `values` from Python. A file is read at once and kept as values, so it is needed only once."""

    distribution: Literal["trace"] = "trace"
    file: Path | None = None
    values: Annotated[Series, PlainValidator(_series)] = Series()
    unit: str | None = None  # none: values are amounts a step
    step: Positive | None = None  # seconds; none: a value is a slot
    start: Annotated[Amount, Field(lt=DAY)] = _Unset()  # second of the day
    panel_area: Positive | None = None
    panel_efficiency: Share | None = None
    mean: Positive | None = None  # rescales, so that the training period has this mean a slot
    column: _NameOrNumber = None
    time_column: _NameOrNumber = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: Any = None  # checked by `read_trace`, as `missing` is
    skip_rows: StrictInt | None = None
    missing: Any = None
    hold: StrictBool | None = None
    lux_per_wm2: Positive | None = None
    sheet: _NameOrNumber = None
    time_format: str | None = None
    time_unit: str | None = None
    voltage: Any = None  # volts: a number or, for plain values, one for each
    voltage_column: _NameOrNumber = None
    voltage_unit: str | None = None
    load_ohms: Positive | None = None
    negate: StrictBool | None = None

    def __post_init__(self) -> None:
        if (self.file is None) == (len(self.values) == 0):
            raise ValueError("give either file or values")
        options = {name: value for name in _FILE_OPTIONS if (value := getattr(self, name)) is not None}
        if self.file or options or _has_time_index(self.values) or self.unit not in (None, "J/m2", "J", "bit"):
            self._read(options)
        object.__setattr__(self, "start", float(self.start))
        array = self.values.array
        if (bad := np.flatnonzero(~(np.isfinite(array) & (array >= 0)))).size:
            raise ValueError(f"values must be finite and not negative, but entry {bad[0]} is {array[bad[0]]}")
        if self.unit == "J/m2" and None in (self.panel_area, self.panel_efficiency):
            raise ValueError("irradiance needs panel_area (m²) and panel_efficiency to become joules")
        if self.unit != "J/m2" and (self.panel_area or self.panel_efficiency):
            raise ValueError("panel_area and panel_efficiency apply only to irradiance, such as unit = 'W/m2'")

    def _read(self, options: dict[str, Any]) -> None:
        from ..traces import read_trace, trace_from_values

        values: Any = self.values
        timed = _has_time_index(values)
        allowed = _FILE_OPTIONS if self.file else _SERIES_OPTIONS if timed else _ARRAY_OPTIONS
        if misplaced := [name for name in options if name not in allowed]:
            raise ValueError(f"{misplaced[0]} applies to a file, not to values")
        bare = self.file is None and self.unit is None  # the values are amounts a step, in the scenario's own unit
        if self.file:
            trace = read_trace(self.file, unit=self.unit, step=self.step, **options)
        elif timed:
            trace = read_trace(values, unit=self.unit or "J per row", step=self.step, **options)
        elif self.unit is None:
            raise ValueError(f"values with {next(iter(options))} need unit and step")
        elif self.step is None:
            raise ValueError(f"values in {self.unit} need step, the seconds between them")
        else:
            trace = trace_from_values(values.array, unit=self.unit, step=self.step, start_s=self.start, **options)
        has_start = not isinstance(self.start, _Unset)
        # A note that asks for `start` is about the file's own clock, which that key has replaced.
        doubts = [note for note in trace.warnings if not (has_start and "`start`" in note)]
        if doubts:
            warnings.warn(f"{self.file.name if self.file else 'values'}: {' '.join(doubts)}", stacklevel=2)
        read = {
            "values": _series(trace.amounts),
            "unit": None if bare else trace.amount_unit,
            "step": trace.interval_s,
            "start": self.start if has_start else trace.start_s,
        }
        for name, value in (dict.fromkeys([*options, "file"]) | read).items():
            object.__setattr__(self, name, value)

    def slots(self, seconds: float | None) -> NDArray[np.float64]:
        """The amount in each slot, before the panel."""
        from ..traces import resample

        if self.step is None or seconds is None or self.step == seconds:
            return self.values.array
        if (count := len(self.values) * self.step / seconds) > _MOST_SLOTS:
            raise ValueError(f"node.slot_seconds cuts the trace into {count:,.0f} slots; {_MOST_SLOTS:,} fit")
        if self.step >= _NIGHTLESS_STEP and seconds < self.step and self.unit != "bit":
            warnings.warn(
                f"a trace with a reading every {self.step / 3600:g} h has no nights: each is spread evenly over slots "
                f"of {seconds:g} s. Use finer readings, or set node.slot_seconds to {self.step:g}.",
                stacklevel=2,
            )
        return resample(self.values.array, self.step, seconds)
