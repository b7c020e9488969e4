import datetime as dt

import numpy as np
import pytest
from readers.samples import said, table

from eis2mod_pybamm import Eis2modError, read_log

TIME = 10.0 * np.arange(360)
CURRENT = np.repeat([0.0, 1.5, 0.0, -0.75], 90)
COUNTED = np.cumsum(CURRENT) * 10 / 3600
VOLTAGE = (3.9 - 0.04 * CURRENT - 0.5 * COUNTED).round(5)
UNITS = {"minutes": 60, "hours": 3600, "days": 86400, "ms": 1e-3}


def dates(pattern, seconds=TIME):
    start = dt.datetime(2024, 3, 4, 23, 30)
    return [(start + dt.timedelta(seconds=each)).strftime(pattern) for each in seconds]


CLOCKS = {
    "iso": ("Date_Time", dates("%Y-%m-%d %H:%M:%S")),
    "whole minutes": ("Date", dates("%m/%d/%Y %I:%M %p")),
    "date and clock": ("Date,Time", dates("%d.%m.%Y"), dates("%H:%M:%S")),
    "unix": ("timestamp", 1.7e9 + TIME),
    "unix ms": ("epoch", [f"{1.7e12 + 1000 * each:.0f}" for each in TIME]),
    "excel": ("Date", (45000 + TIME / 86400).round(5)),
    "pauses": ("Date", dates("%Y-%m-%d %H:%M:%S", TIME + 70_800 * (TIME // 1200))),
    "coarse with pauses": ("Date", dates("%Y-%m-%d %H:%M", TIME + 70_800 * (TIME // 1200))),
    "counter": ("Net Capacity (mAh)", (-1000 * COUNTED).round()),
    "counter of discharge": ("Discharge Capacity (Ah)", np.maximum.accumulate(COUNTED)),
}


def read(save, header, time, *beside, current=CURRENT, **options):
    return read_log(save(table(header, time, current, VOLTAGE, *beside)), **options)


@pytest.mark.parametrize("clock", CLOCKS)
def test_what_stands_beside_the_time_settles_its_unit(save, clock):
    names, *beside = CLOCKS[clock]
    for unit, seconds in {"seconds": 1, **UNITS}.items():
        log = read(save, f"TestTime,I (A),V (V),{names}", TIME / seconds, *beside)
        np.testing.assert_allclose(log["time_s"], TIME, rtol=1e-8)
        assert (f"is in {unit}" in said(log)) == (seconds != 1)
        assert not any(note.warning for note in log.attrs["notes"])


def test_a_time_that_starts_anew_in_each_step(save):
    within = (TIME % 900 + 10) / 60
    log = read(save, "Step Time,I,V,Step,Date", within, TIME // 900, *CLOCKS["iso"][1:])
    np.testing.assert_allclose(log["time_s"], TIME + 10)


def test_a_counter_settles_two_units_only_if_one_pair_fits(save):
    header = "Time,I,V,Net Capacity (Ah)"
    log = read(save, header, TIME / 3600, -COUNTED, current=1000 * CURRENT)
    np.testing.assert_allclose(log[["time_s", "current_a"]].T, [TIME, CURRENT])
    with pytest.raises(Eis2modError, match=r"--unit current=mA.*--unit time="):
        read(save, header, 1000 * TIME, -COUNTED)


def test_a_counter_without_a_unit_only_warns(save):
    log = read(save, "Time,I (A),V,Net Capacity", TIME / 3600, -COUNTED)
    np.testing.assert_allclose(log["time_s"], TIME / 3600)
    assert "is in Ah, the time is in hours" in said(log)


@pytest.mark.parametrize(
    ("name", "time", "options", "cure"),
    [
        ("Time (s)", TIME / 60, {}, "min"),
        ("Time", TIME / 60, {"units": {"time": "s"}}, "min"),
        ("Time", TIME / 10, {}, "10 s"),
    ],
)
def test_dates_that_contradict_the_unit_are_a_warning(save, name, time, options, cure):
    log = read(save, f"{name},I,V,Date", time, *CLOCKS["iso"][1:], **options)
    np.testing.assert_allclose(log["time_s"], time)
    (warning,) = (note for note in log.attrs["notes"] if note.warning)
    assert f'time = "{cure}"' in warning.advice


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "2024-03-04 08:00:00"])
def test_dates_that_hardly_move_settle_nothing(save, pattern):
    log = read(save, "TestTime,I,V,Date", TIME, dates(pattern))
    np.testing.assert_allclose(log["time_s"], TIME)
    assert not any(note.warning for note in log.attrs["notes"])
