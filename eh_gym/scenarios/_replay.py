"""A measured trace as a scenario's process, in place of a distribution.

The user gives a file or values, perhaps with options that say how to read them. `eh_gym.traces` reads and cleans them
once, while the table is validated. The table then keeps only the result: amounts in a standard unit, their step and
their start. So a saved scenario needs no file, and loading it again reads nothing.
"""

import dataclasses
import datetime
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, StrictInt
from pydantic.dataclasses import dataclass

from ._fields import NO_OTHER_KEYS, Amount, Positive, Share

# `eh_gym.traces` is imported only where it is needed, which keeps the import of this package short.
if TYPE_CHECKING:
    from ..traces import Trace

DAY = 86400.0  # This is in seconds.

_MOST_SLOTS = 20_000_000  # A trace may be resampled to at most this many slots.
_NIGHTLESS_STEP = DAY / 2  # A reading that lasts this long spans both day and night.
_AMOUNT_UNITS = ("J/m2", "J", "bit")  # Reading a trace converts it to one of these.

# These keys are options of `read_trace`. They apply to plain values, to a series with a time index, and to a file.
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


class _Unset(float):
    """The default of `start`. It equals 0, but can be told from a 0 that the user gave to override a file's clock."""


class Series(tuple[float, ...]):
    """A trace's values. Like any tuple it is immutable and fit for JSON, but it is cheap to copy and short to print."""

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
    """Whether this is a pandas series that is indexed by time. The test avoids importing pandas."""
    index = getattr(values, "index", None)
    index_type = getattr(index, "inferred_type", "")
    return index_type.startswith(("date", "timedelta", "period")) and values.ndim == 1


def _as_series(values: Any) -> Any:
    """Return the values as a `Series`. A pandas series with a time index stays as it is, until it is read."""
    if isinstance(values, Series) or _has_time_index(values):
        return values
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError("should be a list or array of numbers") from None
    if array.ndim != 1:
        raise ValueError(f"should be one-dimensional, not of shape {array.shape}")
    return Series(array.tolist())


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _date_as_text(value: Any) -> str | None:
    """Return a date, or its text, as in "2023-03-01". A scenario is stored as JSON, which has no dates."""
    if value is None:
        return None
    try:
        return datetime.datetime.fromisoformat(str(value)).date().isoformat()
    except ValueError:
        raise ValueError(f"should be a date such as 2023-03-01, not {value!r}") from None


_Date = Annotated[str | None, PlainValidator(_date_as_text)]
_NameOrNumber = Annotated[str | None, BeforeValidator(_number_as_text)]  # This picks a file's column or sheet.


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Replay:
    """The table of a process whose distribution is "trace". It takes either a `file` or `values`."""

    distribution: Literal["trace"] = "trace"
    file: Path | None = None
    values: Annotated[Series, PlainValidator(_as_series)] = Series()
    unit: str | None = None  # Without a unit, each value is the amount of one step, in the scenario's own unit.
    step: Positive | None = None  # These are the seconds between values. Without a step, each value is one slot.
    start: Annotated[Amount, Field(lt=DAY)] = _Unset()  # The trace begins at this second of the day.
    # The trace begins on this date. It only names the months of a life, so it makes no scenario unequal to another.
    start_date: _Date = dataclasses.field(default=None, compare=False)
    panel_area: Positive | None = None  # This is in m².
    panel_efficiency: Share | None = None
    mean: Positive | None = None  # The trace is rescaled so that a slot of the training period has this mean.

    # The other keys are the options of `read_trace`, which documents them and checks those of type `Any`.
    # They are set to None once the trace is read, and so is `file`.
    column: _NameOrNumber = None
    time_column: _NameOrNumber = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: Any = None
    skip_rows: StrictInt | None = None
    missing: Any = None
    hold: StrictBool | None = None
    lux_per_wm2: Positive | None = None
    sheet: _NameOrNumber = None
    time_format: str | None = None
    time_unit: str | None = None
    voltage: Any = None  # This is in volts. Plain values may each have their own.
    voltage_column: _NameOrNumber = None
    voltage_unit: str | None = None
    load_ohms: Positive | None = None
    negate: StrictBool | None = None

    def __post_init__(self) -> None:
        has_file = self.file is not None
        has_values = len(self.values) > 0
        if has_file == has_values:
            raise ValueError("give either file or values")

        options = {name: getattr(self, name) for name in _FILE_OPTIONS if getattr(self, name) is not None}
        needs_converting = self.unit is not None and self.unit not in _AMOUNT_UNITS
        if has_file or options or needs_converting or _has_time_index(self.values):
            trace = self._read(options)
            self._pass_on_warnings(trace)
            self._keep(trace)
        object.__setattr__(self, "start", float(self.start))  # This turns an unset start into a plain 0.
        self._check_amounts()

    @property
    def _has_start(self) -> bool:
        return not isinstance(self.start, _Unset)

    def _read(self, options: dict[str, Any]) -> "Trace":
        """Read the file or the values, and return them cleaned and converted to amounts."""
        from ..traces import read_trace, trace_from_values

        if self.file:
            return read_trace(self.file, unit=self.unit, step=self.step, **options)

        values: Any = self.values
        if _has_time_index(values):
            _check_options(options, _SERIES_OPTIONS)
            # Values without a unit are amounts already, and reading them as joules in each row leaves them so.
            return read_trace(values, unit=self.unit or "J per row", step=self.step, **options)

        _check_options(options, _ARRAY_OPTIONS)
        if self.unit is None:
            raise ValueError(f"values with {next(iter(options))} need unit and step")
        if self.step is None:
            raise ValueError(f"values in {self.unit} need step, the seconds between them")
        return trace_from_values(values.array, unit=self.unit, step=self.step, start_s=self.start, **options)

    def _pass_on_warnings(self, trace: "Trace") -> None:
        """Give the reader's warnings as one, which names the file."""
        notes = list(trace.warnings)
        if self._has_start:
            # A warning that asks for `start` is about the file's own clock, which that key has replaced.
            notes = [note for note in notes if "`start`" not in note]
        if notes:
            source = self.file.name if self.file else "values"
            warnings.warn(f"{source}: {' '.join(notes)}", stacklevel=2)

    def _keep(self, trace: "Trace") -> None:
        """Replace the keys that said what to read, and how, by the trace that was read."""
        is_in_own_unit = self.file is None and self.unit is None
        keys = {
            **dict.fromkeys(("file", *_FILE_OPTIONS)),
            "values": _as_series(trace.amounts),
            "unit": None if is_in_own_unit else trace.amount_unit,
            "step": trace.interval_s,
            "start": self.start if self._has_start else trace.start_s,
            "start_date": self.start_date or self._date_of(trace),
        }
        for name, value in keys.items():
            object.__setattr__(self, name, value)

    def _date_of(self, trace: "Trace") -> str | None:
        """Return the trace's date. If `start` has moved its clock across a midnight, the date moves with it."""
        if trace.start_date is None:
            return None
        days = round((trace.start_s - self.start) / DAY) if self._has_start else 0
        return _date_as_text(trace.start_date + datetime.timedelta(days=days))

    def _check_amounts(self) -> None:
        """Check the values, and check that there is a panel if they are sunlight, and only then."""
        amounts = self.values.array
        invalid = np.flatnonzero(~np.isfinite(amounts) | (amounts < 0))
        if invalid.size:
            first = invalid[0]
            raise ValueError(f"values must be finite and not negative, but entry {first} is {amounts[first]}")
        if self.unit == "J/m2" and None in (self.panel_area, self.panel_efficiency):
            raise ValueError("irradiance needs panel_area (m²) and panel_efficiency to become joules")
        if self.unit != "J/m2" and (self.panel_area or self.panel_efficiency):
            raise ValueError("panel_area and panel_efficiency apply only to irradiance, such as unit = 'W/m2'")

    def slots(self, seconds: float | None) -> NDArray[np.float64]:
        """Return the amount in each slot of so many seconds. The panel and `mean` have not been applied to it."""
        from ..traces import resample

        if self.step is None or seconds is None or self.step == seconds:
            return self.values.array
        count = len(self.values) * self.step / seconds
        if count > _MOST_SLOTS:
            raise ValueError(
                f"node.slot_seconds cuts the trace into {count:,.0f} slots, but the limit is {_MOST_SLOTS:,}"
            )
        if self.step >= _NIGHTLESS_STEP and seconds < self.step and self.unit != "bit":
            warnings.warn(
                f"a trace with a reading every {self.step / 3600:g} h has no nights: each reading is spread evenly "
                f"over slots of {seconds:g} s. Use finer readings, or set node.slot_seconds to {self.step:g}.",
                stacklevel=2,
            )
        return resample(self.values.array, self.step, seconds)


def _check_options(options: dict[str, Any], allowed: tuple[str, ...]) -> None:
    for name in options:
        if name not in allowed:
            raise ValueError(f"{name} applies to a file, not to values")
