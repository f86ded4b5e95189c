"""Running totals, through glitches, resets and gaps."""

import numpy as np
import pytest

from eh_gym.traces import trace_from_values

GAINS = np.tile([0.0] * 8 + [200, 400, 550, 700, 780, 800, 770, 690, 560, 410, 210] + [0] * 5, 3)
LIFETIME = 5e6 + np.cumsum(GAINS)
DAILY = np.cumsum(GAINS.reshape(3, 24), axis=1).ravel()


def meter(totals):
    return trace_from_values(totals, unit="Wh cumulative", step=3600)


@pytest.mark.parametrize("totals", [LIFETIME, DAILY], ids=["lifetime", "daily"])
@pytest.mark.parametrize(
    ("rows", "value", "note"),
    [
        (slice(37, 38), 0, "glitch"),
        (slice(34, 39), 0, "glitch"),
        (slice(37, 38), 3, "glitch"),
        (slice(37, 38), 9e9, "glitch"),
        (slice(36, 39), 9e9, "glitch"),
        (slice(71, 72), 9e9, "glitch"),
        (slice(33, 39), np.nan, "counted through 1 gap"),
    ],
)
def test_a_meter_keeps_its_count(totals, rows, value, note):
    totals = totals.copy()
    totals[rows] = value
    trace = meter(totals)
    assert trace.total_wh == pytest.approx(GAINS.sum())
    assert trace.amounts / 3600 == pytest.approx(GAINS)  # a gap takes its shape from another day
    assert note in " ".join(trace.warnings)


@pytest.mark.parametrize(
    ("totals", "note"),
    [
        (DAILY, "2 falls of the meter as a reset to zero, first entry 24"),
        (np.r_[LIFETIME[:36], LIFETIME[36:] - LIFETIME[35]], "reset to zero, first entry 36"),
        (np.r_[LIFETIME[:26], LIFETIME[26:] - 4e6], "new level"),
        (np.r_[0, 0, LIFETIME[2:]], "glitch"),
        (LIFETIME - (np.arange(72) == 22), "noise"),
    ],
)
def test_every_fall_is_noted(totals, note):
    trace = meter(totals)
    assert trace.total_wh == pytest.approx(GAINS.sum())
    assert note in " ".join(trace.warnings)


def test_absent_rows_lose_nothing(read):
    trace = read(["t (h),E (kWh)", "0,50", "1,51", "2,52", "6,60", "7,61"], unit="kWh cumulative")
    assert (trace.total_wh, (trace.amounts[1:] / 3.6e6).tolist()) == (11_000, [1, 1, 2, 2, 2, 2, 1])


def test_pooling_keeps_a_reset_within_an_interval(read):
    lines = ["t (s),J", "0,10", "3,12", "7,15", "12,19", "13,1", "18,4"]
    assert read(lines, unit="J cumulative", step=10).amounts.tolist() == [5, 8]


def test_a_short_meter_is_not_added_up_in_silence(read):
    assert "running total" in read(["t (h),Wh", "0,50", "1,51", "2,0", "3,53", "4,56"]).warnings[0]


@pytest.mark.parametrize(
    ("rows", "shift"), [(slice(0, 1), -4e6), (slice(70, 72), 4e9), (slice(48, 72), 7e7)], ids=["first", "last", "swap"]
)
def test_a_leap_is_a_new_level(rows, shift):
    totals = LIFETIME.copy()
    totals[rows] += shift
    trace = meter(totals)
    assert trace.total_wh == pytest.approx(GAINS.sum())
    assert "1 leap of the meter as a new level" in trace.warnings[0]
    assert f"{abs(shift):,.0f}" in trace.warnings[0]


@pytest.mark.parametrize("stuck", [False, True])
def test_a_long_silence_still_counts(stuck):
    totals = 5e6 + np.cumsum(np.tile(GAINS, 40))
    totals[100:-100] = totals[99] if stuck else np.nan
    assert meter(totals).total_wh == pytest.approx(40 * GAINS.sum())


def test_a_burst_is_gain():
    gains = [0, 1, 1, 40, 1, 1, 200, 1, 1]
    assert meter(50 + np.cumsum(gains)).total_wh == sum(gains)


@pytest.mark.parametrize("step", [600, 3600])
@pytest.mark.parametrize("waits", [[3600] * 12 + [30] * 40, [30] * 40 + [3600] * 12, [5] * 300 + [7200] + [5] * 13])
def test_a_leap_is_judged_by_the_time_that_passed(read, waits, step):
    seconds = np.cumsum([0, *waits])
    lines = ["t (s),E (J)", *(f"{second},{9000 + 2 * second}" for second in seconds)]
    trace = read(lines, unit="J cumulative", step=step)
    assert trace.total_wh * 3600 == pytest.approx(2 * seconds[-1])
    assert "leap" not in " ".join(trace.notes)


def test_leaps_in_a_row_are_gain():
    gains = [0] + [1] * 20 + [500] * 4 + [1] * 5
    assert meter(50 + np.cumsum(gains)).total_wh == sum(gains)
