"""One series, written in many ways, gives its total or a refusal, and never another total."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from eh_gym.errors import InputError

STAMPS = ["{t:%Y-%m-%d %H:%M}", "{t:%d.%m.%Y %H:%M}", "{t:%m/%d/%y %I:%M %p}", "{t:%Y-%m-%dT%H:%M%z}", "{unix}"]
CASES = 150


def sunlight(rng, per_day):
    """Whole Wh in each interval of a few cloudy days."""
    hours = np.arange(rng.integers(2, 5) * per_day) % per_day * 24 / per_day
    return np.round(900 * np.maximum(np.sin((hours - 6) / 12 * np.pi), 0) * rng.uniform(0.4, 1, len(hours)))


def as_meter(rng, energy, per_day):
    """A lifetime or a daily meter, with a reset, a glitch and a gap, each on a day's rows of its own."""
    noon, daily = per_day // 2, rng.random() < 0.4
    totals = np.cumsum(energy.reshape(-1, per_day), axis=1).ravel() if daily else 7e6 + np.cumsum(energy)
    if not daily and rng.random() < 0.4:
        reset = rng.integers(2, noon - 3)
        totals[reset:] -= totals[reset - 1]
    if rng.random() < 0.7:
        first = per_day + noon + rng.integers(-2, 3)
        totals[first : first + rng.integers(1, 3)] = rng.choice([0, 4e9, -999])
    gap = range(noon, noon + rng.integers(0, noon // 2))
    return {row: total for row, total in enumerate(totals) if row not in gap}


def write(rng):
    """The lines, the options, and the total in Wh."""
    step = int(rng.choice([900, 1800, 3600]))
    per_day = 86400 // step
    energy = sunlight(rng, per_day)
    kind = rng.choice(["amount", "rate", "meter", "changes"])
    unit, options = "Wh" if kind in ("amount", "meter") else "W", {}
    readings = dict(enumerate(energy if unit == "Wh" else energy * 3600 / step))
    if kind == "meter":
        readings, options["unit"] = as_meter(rng, energy, per_day), "Wh cumulative"
    elif kind == "changes":
        readings = {row: value for row, value in readings.items() if readings.get(row - 1) != value}
        options |= {"hold": True, "step": int(rng.choice([600, 3600]))}
    else:
        for row in rng.choice(len(energy), rng.integers(0, 4), replace=False):
            energy[row], readings[row] = 0, rng.choice([np.nan, -999, -9999])
        options["step"] = step if rng.random() < 0.5 else None

    series = {"7": readings}
    label = rng.choice(["station", "entity_id", "roof"])
    if rng.random() < 0.4:
        series["8"] = {row: value * 2 + 1 for row, value in readings.items()}
        options["where"] = f"{label}=7" if rng.random() < 0.6 else None
    rows = [(row, name, value) for name, values in series.items() for row, value in values.items()]
    rows = sorted(rows, reverse=bool(rng.random() < 0.3)) if rng.random() < 0.6 else rows

    separator, stamp, order = rng.choice([",", ";", "\t"]), rng.choice(STAMPS), rng.permutation(4)
    mark = "," if separator != "," and rng.random() < 0.5 else "."
    table = [["time", label, "remark", f"harvest ({unit})"]]
    for row, name, value in rows:
        time = datetime(2023, 6, 14, tzinfo=UTC) + timedelta(seconds=row * step)
        remark = '"wiped\nclean"' if rng.random() < 0.01 else "ok"
        number = f"{value:.1f}".replace(".", mark)
        table.append([stamp.format(t=time, unix=int(time.timestamp())), name, remark, number])
    title = ["Roof log", ""][: rng.integers(0, 3)]
    return title + [separator.join(cells[c] for c in order) for cells in table], options, energy.sum()


def test_its_total_or_a_refusal(read):
    for seed in range(CASES):
        lines, options, total = write(np.random.default_rng(seed))
        if options.get("where", "one series") is None:
            with pytest.raises(InputError, match="--where"):
                read(lines, **options)
        else:
            assert (seed, read(lines, **options).total_wh) == (seed, pytest.approx(total))
