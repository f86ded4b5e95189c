"""A measured series as a scenario's process, from a file or from values."""

import warnings
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator
from pydantic.dataclasses import dataclass

from ._fields import CLOSED, Amount, Positive, Share

DAY = 86400.0
_MOST_SLOTS = 20_000_000
_FILE_OPTIONS = ("column", "time_column", "date_order", "decimal", "encoding")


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


def _series(values: Any) -> Series:
    if isinstance(values, Series):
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
    start: Annotated[Amount, Field(lt=DAY)] = 0.0  # second of the day
    panel_area: Positive | None = None
    panel_efficiency: Share | None = None
    mean: Positive | None = None  # rescales, so that the training period has this mean a slot
    column: str | None = None
    time_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if (self.file is None) == (not self.values):
            raise ValueError("give either file or values")
        if self.file is None and (given := [name for name in _FILE_OPTIONS if getattr(self, name)]):
            raise ValueError(f"{given[0]} applies to a file, not to values")
        if self.file is not None or self.unit not in (None, "J/m2", "J", "bit"):
            self._read()
        array = self.values.array
        if (bad := np.flatnonzero(~(np.isfinite(array) & (array >= 0)))).size:
            raise ValueError(f"values must be finite and not negative, but entry {bad[0]} is {array[bad[0]]}")
        if self.unit == "J/m2" and None in (self.panel_area, self.panel_efficiency):
            raise ValueError("irradiance needs panel_area (m²) and panel_efficiency to become joules")
        if self.unit != "J/m2" and (self.panel_area or self.panel_efficiency):
            raise ValueError("panel_area and panel_efficiency apply only to irradiance, such as unit = 'W/m2'")

    def _read(self) -> None:
        from ..traces import read_trace, trace_from_values

        options = {name: getattr(self, name) for name in _FILE_OPTIONS}
        if self.file is not None:
            trace = read_trace(self.file.expanduser(), unit=self.unit, step=self.step, **options)
        elif self.step is None or self.unit is None:
            raise ValueError(f"values in {self.unit} need step, the seconds between them")
        else:
            trace = trace_from_values(self.values.array, unit=self.unit, step=self.step, start_s=self.start)
        if trace.missing or trace.negative:
            source = self.file.name if self.file else "values"
            warnings.warn(f"{source}: {' '.join(trace.notes)}", stacklevel=2)
        read = {"values": _series(trace.amounts), "unit": trace.amount_unit, "step": trace.interval_s}
        start = self.start or trace.start_s
        for name, value in (dict.fromkeys([*options, "file"]) | read | {"start": start}).items():
            object.__setattr__(self, name, value)

    def slots(self, seconds: float | None) -> NDArray[np.float64]:
        """The amount in each slot, before the panel."""
        from ..traces import resample

        if self.step is None or seconds is None or self.step == seconds:
            return self.values.array
        if (count := len(self.values) * self.step / seconds) > _MOST_SLOTS:
            raise ValueError(f"node.slot_seconds cuts the trace into {count:,.0f} slots; {_MOST_SLOTS:,} fit")
        return resample(self.values.array, self.step, seconds)
