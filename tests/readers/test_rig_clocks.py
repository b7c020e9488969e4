"""The time in a home-made rig's log: without a unit, in day numbers, or by a local clock."""

import numpy as np
import pandas as pd
import pytest
from readers.rigs import HPPC, STEPS, TOP, assert_read, run, stamps, text, warnings_of
from readers.samples import said, table

import eis2mod_pybamm as e2m
from eis2mod_pybamm import Eis2modError, read_log

TIME, CURRENT, VOLTAGE = STEPS


@pytest.mark.parametrize("log", [STEPS, HPPC])
@pytest.mark.parametrize(
    ("unit", "seconds"), [("min", 60), ("h", 3600), ("d", 86400), ("ms", 1e-3)]
)
def test_a_time_without_its_unit_must_suit_a_cell(save, log, unit, seconds):
    path = save(text((log[0] / seconds, *log[1:]), "t,I,V"))
    assert "The time has no unit" in warnings_of(read_log(path))
    stated = read_log(path, units={"time": unit})
    assert_read(stated, log, 1e-4)
    assert not warnings_of(stated)
    assert not warnings_of(read_log(save(text(log, "t,I,V"))))


@pytest.mark.parametrize("seconds", [60, 3600, 86400, 1e-3])
def test_a_build_refuses_a_time_that_does_not_suit_the_capacity(save, seconds):
    save(text((HPPC[0] / seconds, *HPPC[1:]), "t,I,V"), "hppc.csv")
    campaign = save(f'{TOP}[[log]]\nfile = "hppc.csv"\ntemperature_c = 25', "campaign.toml")
    with pytest.raises(Eis2modError, match=r"hppc.csv.*units of time and current"):
        e2m.build(campaign)


def test_a_score_refuses_it_too(save, demo_model):
    with pytest.warns(e2m.Eis2modWarning) as caught:
        e2m.validate(demo_model, save(text((HPPC[0] / 60, *HPPC[1:]))), temperature_c=25)
    assert any("units of time and current" in str(each.message) for each in caught)
    with pytest.raises(Eis2modError, match="units of time and current"):
        e2m.validate(demo_model, save(text((HPPC[0] / 3600, *HPPC[1:]))), temperature_c=25)


@pytest.mark.parametrize("first_day", [45_000.25, 739_000.25, 2_460_000.25])
def test_day_numbers_of_any_calendar(save, first_day):
    rows = [f"{first_day + each / 86400:.9f}" for each in TIME]
    assert_read(read_log(save(table("Time,I,V", rows, CURRENT, VOLTAGE))), STEPS, 1e-3)


SLOW = run((0, 600, 30), (0.4, 9000, 30))


@pytest.mark.parametrize(
    ("start", "shift_s"),
    [
        ("2025-03-30 01:00:10", 3600),  # Central Europe
        ("2025-03-30 00:00:00", 3600),  # Britain
        ("2025-09-06 23:00:00", 3600),  # Chile
        ("2025-10-26 02:00:00", -3600),
    ],
)
@pytest.mark.parametrize("form", ["iso", "12 hours", "two columns", "days"])
def test_the_change_of_summer_time_is_undone(save, start, shift_s, form):
    into_hour_s = pd.Timestamp(start).second
    local_s = SLOW[0] + shift_s * (SLOW[0] + into_hour_s >= 3600)
    first_day = (pd.Timestamp(start) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    header, *clock = {
        "iso": ("Timestamp", stamps(start, local_s)),
        "12 hours": ("Date Time", stamps(start, local_s, "%m/%d/%Y %I:%M:%S %p")),
        "two columns": ("Date,Time", *(stamps(start, local_s, e) for e in ("%d.%m.%Y", "%X"))),
        "days": ("Date", [f"{first_day + each / 86400:.9f}" for each in local_s]),
    }[form]
    log = read_log(save(table(f"{header},I (A),V (V)", *clock, *SLOW[1:])))
    assert_read(log, SLOW, 1e-3)
    assert "summer time" in said(log)


@pytest.mark.parametrize("clock", ["at noon", "with a zone", "elapsed"])
def test_any_other_hour_without_rows_under_load_is_a_warning(save, clock):
    paused_s = SLOW[0] + 3600 * (SLOW[0] >= 3600)
    column = {
        "at noon": stamps("2025-03-30 11:00", paused_s),
        "with a zone": stamps("2025-03-30 01:00", paused_s, "%Y-%m-%dT%H:%M:%SZ"),
        "elapsed": paused_s,
    }[clock]
    log = read_log(save(table("Time,I (A),V (V)", column, *SLOW[1:])))
    np.testing.assert_allclose(log["time_s"], paused_s)
    assert "gap of 3630 s before line 122" in warnings_of(log)
