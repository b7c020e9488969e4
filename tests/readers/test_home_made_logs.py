"""Logs as home-made rigs write them: odd clocks, no signs, dropouts and bare headers."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from readers.rigs import HEADER, HPPC, STEPS, TOP, assert_read, run, stamps, text, warnings_of
from readers.samples import said, table, workbook
from scipy.io import savemat

import eis2mod_pybamm as e2m
from eis2mod_pybamm import Eis2modError, read_log, read_profile
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.data.gaps import bridged
from eis2mod_pybamm.identify.log_runs import step_ohm, unplaced_runs

TIME, CURRENT, VOLTAGE = STEPS


def charges_ah(log):
    drawn = log["current_a"] * log["time_s"].diff() / 3600
    return drawn[drawn > 0].sum(), -drawn[drawn < 0].sum()


@pytest.mark.parametrize(
    "name",
    [
        *("bare_units.xlsx", "bare_units.xlsx#columns", "clock_forward.csv", "datenum.csv"),
        *("eis_rows.csv", "hours.mat", "labview.txt", "own_rows.csv", "unsigned_pulses.csv"),
        *("zero_volts.csv", "zustand.csv"),
    ],
)
def test_files_against_their_stated_readings(data, name):
    stated = json.loads((data / "awkward_more" / "expected.json").read_text())[name]
    path = data / "awkward_more" / name.partition("#")[0]
    log = read_log(path, **stated.get("options", {}))
    if name == "hours.mat":
        assert re.search(r"The time has no unit.*--unit time=h", warnings_of(log))
        log = read_log(path, units={"time": "h"})
    if stated["check"] == "vmin":
        assert log["voltage_v"].min() == stated["voltage_min_v"]
    else:
        expected = [stated[key] for key in ("span_s", "out_ah", "in_ah")]
        assert [np.ptp(log["time_s"]), *charges_ah(log)] == pytest.approx(expected, rel=1e-4)


def test_twice_the_nominal_capacity_is_a_warning(data):
    with pytest.warns(e2m.Eis2modWarning) as caught:
        e2m.build(data / "awkward_more" / "off_nominal" / "campaign.toml")
    assert any("of the nominal 3 Ah" in str(each.message) for each in caught)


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


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("log", [STEPS, HPPC])
def test_unsigned_loads_between_rests_take_their_sign_from_the_voltage(save, log, sign):
    path = save(table(HEADER, log[0], sign * np.abs(log[1]), log[2]))
    assert_read(found := read_log(path), log)
    assert "told apart" in warnings_of(found)
    assert read_log(path, discharge_sign="positive")["current_a"].sum() == sign * abs(log[1]).sum()


TURNING = run(*[(0, 60, 2), (2, 60, 2), (-2, 30, 2)] * 3, (0, 60, 2), (-1, 30, 2), (0, 60, 2))


def test_a_load_that_turns_without_a_rest_is_not_guessed(save):
    time, current, voltage = run(
        (0, 60, 2), (2, 60, 2), (-0.5, 30, 2), (0, 60, 2), (-1, 30, 2), (0, 60, 2)
    )
    with pytest.raises(Eis2modError, match=r"cannot be told apart.*--column mode="):
        read_log(save(table(HEADER, time, abs(current), voltage)))
    time, current, voltage = TURNING
    assert "told apart" in warnings_of(read_log(save(table(HEADER, time, abs(current), voltage))))


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Zustand", "PAU ELA LAD"),
        ("État", "Repos Decharge Charge"),
        ("Estado", "Reposo Descarga Carga"),
        ("Stato", "Riposo Scarica Carica"),
        ("Modus", "Rust Ontladen Laden"),
        ("Режим", "Пауза Разряд Заряд"),
        ("상태", "휴지 방전 충전"),
        ("Mode", "Lepo Purku Lataus"),
        ("Mode", "0 2 1"),
    ],
)
def test_a_mode_column_in_any_language(save, name, labels):
    time, current, voltage = TURNING
    modes = np.array(labels.split())[np.sign(current).astype(int)]
    assert_read(
        read_log(save(table(f"{HEADER},{name}", time, abs(current), voltage, modes))), TURNING
    )


@pytest.mark.parametrize("fault", [0.0, 0.003, 0.6, -3.8, 6.5535])
@pytest.mark.parametrize("rows", [[20], [12, 13], range(105, 120)])
@pytest.mark.parametrize("unit", [1, 1000])
def test_dropouts_leave_the_voltage_and_keep_the_charge(save, fault, rows, unit):
    voltage = VOLTAGE.copy()
    voltage[rows] = fault
    log = read_log(save(text((TIME, CURRENT, unit * voltage), "Time (s),Current (A),Voltage")))
    assert_read(log, np.delete(STEPS, rows, axis=1))
    assert f"Dropped {len(rows)} of 193 rows" in warnings_of(log)
    assert np.subtract(*charges_ah(bridged(log, 2.0))) == pytest.approx(400 / 3600)


def test_a_dropout_behind_a_filter(save):
    voltage = VOLTAGE.copy()
    voltage[30:36] *= [0.67, 0.33, 0, 0, 0.33, 0.67]
    assert_read(read_log(save(text((TIME, CURRENT, voltage)))), np.delete(STEPS, range(30, 36), 1))


def test_a_log_may_start_with_a_dropout_but_also_with_a_new_cell(save):
    assert len(read_log(save(text((TIME, CURRENT, np.r_[0, 0, VOLTAGE[2:]]))))) == TIME.size - 2
    assert len(read_log(save(text((TIME, CURRENT, np.r_[0.3, 0.3, VOLTAGE[2:]]))))) == TIME.size


def test_a_build_names_other_voltages_outside_the_window(save):
    save(text((TIME, CURRENT, np.where(TIME == 100, 2.2, VOLTAGE))))
    campaign = save(f'{TOP}[[log]]\nfile = "data.csv"\ntemperature_c = 25', "campaign.toml")
    _, (note,) = unplaced_runs(e2m.read_campaign(campaign))
    assert note.warning and "1 row(s), from 2.2 V at 100 s" in note.message


def test_swapped_leads_with_a_dropout(save):
    log = read_log(save(text((TIME, CURRENT, np.where(TIME == 100, 0, -VOLTAGE)))))
    assert_read(log, np.delete(STEPS, 20, axis=1))


def test_a_simulated_voltage_is_not_taken_beside_a_measured_one(save):
    def read(name, **options):
        return read_log(save(table(f"t,I,{name},V_sim", *STEPS, VOLTAGE + 0.02)), **options)

    for name in ("Vt", "V_t", "Ut", "V_meas"):
        assert_read(read(name), STEPS)
    with pytest.raises(Eis2modError, match="--column voltage=Vx"):
        read("Vx")
    assert_read(read("Vx", columns={"voltage": "Vx"}), STEPS)


@pytest.mark.parametrize(
    ("header", "scales"),
    [
        ("Duration (sec),Pgm step,mV,mA", (1, 1000, 1000)),
        ("s,n,V,A", (1, 1, 1)),
        ("[ms],#,[mV],[µA]", (1000, 1000, 1e6)),
        ("(h),Step,(V),(mA)", (1 / 3600, 1, 1000)),
        ("min,Prog,Volts,mA", (1 / 60, 1, 1000)),
    ],
)
@pytest.mark.parametrize("columns", [{}, {"time": 1, "voltage": 3, "current": 4}])
def test_a_header_of_bare_units(save, header, scales, columns):
    time, voltage, current = np.array([TIME, VOLTAGE, CURRENT]) * np.array(scales)[:, None]
    remarks = ["22", *[""] * (TIME.size - 1)]
    path = save(table(f"{header},Remark", time, 1, voltage, current, remarks))
    assert_read(read_log(path, columns=columns), STEPS)


def test_letters_that_count_the_columns_are_no_units(save):
    log = read_log(save(text(STEPS, "A,B,C")), columns={"time": 1, "current": 2, "voltage": 3})
    assert_read(log, STEPS)


def test_the_lengths_of_steps_are_no_time(save):
    with pytest.raises(Eis2modError, match="length of each step"):
        read_profile(save("Duration (s),Current (A)\n0,0\n10,1\n60,0\n600,2\n"))
    path = save(
        table("Timestamp,I,V,Duration (s)", stamps("2025-01-01", TIME), *STEPS[1:], TIME % 300)
    )
    assert_read(read_log(path), STEPS)


def labview(x_columns, names=("Current", "Voltage"), segments=1, step="5.000000"):
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", f"X_Columns\t{x_columns}"]
    lines += ["Description\tLogged: time, current, voltage", "***End_of_Header***\t", "\t"]
    gap = "\t\t" if x_columns == "Multi" else "\t"
    for rows in np.array_split(np.arange(TIME.size), segments):
        for key, *values in [
            ("Samples", "1", "1"),
            ("Date", "2024/05/06", "2024/05/06"),
            ("Y_Unit_Label", "mA", "Volts"),
            ("X0", "0.0000E+0", "0.0000E+0"),
            ("Delta_X", step, step),
        ]:
            lines.append(f"{key}\t{gap.join(values)}\t")
        between = "\tX_Value\t" if x_columns == "Multi" else "\t"
        lines += ["***End_of_Header***\t\t", f"X_Value\t{between.join(names)}\tComment"]
        for row in rows:
            time = "" if x_columns == "No" else f"{TIME[row]:f}"
            again = [time] if x_columns == "Multi" else []
            lines.append("\t".join([time, f"{1e3 * CURRENT[row]:f}", *again, f"{VOLTAGE[row]:f}"]))
        lines.append("\t")
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize("x_columns", ["One", "Multi", "No"])
@pytest.mark.parametrize("segments", [1, 4])
@pytest.mark.parametrize("style", [{}, {".": ","}, {"\t": ","}, {"\t": ";", ".": ","}])
def test_labview(save, x_columns, segments, style):
    content = labview(x_columns, segments=segments).translate(str.maketrans(style))
    assert_read(log := read_log(save(content)), STEPS)
    assert not warnings_of(log)


def test_labview_with_its_default_names_and_interval(save):
    path = save(labview("No", ("Untitled", "Untitled 1"), step="1.000000"))
    with pytest.raises(Eis2modError, match="Its columns are 'Untitled', 'Untitled 1'"):
        read_log(path)
    columns = {"current": "Untitled", "voltage": "Untitled 1"}
    assert "--sample-s" in warnings_of(read_log(path, columns=columns))
    assert_read(read_log(path, columns=columns, sample_s=5), STEPS)


@pytest.mark.parametrize("lag_s", [0.01, -0.01])
@pytest.mark.parametrize("layout", ["columns", "signals"])
def test_signals_on_rows_of_their_own(save, lag_s, layout):
    rows = [(t + 1 + lag_s, "Current", -1000 * i, "mA") for t, i in zip(TIME, CURRENT, strict=True)]
    rows += [(t + 1, "CellVoltage", v, "V") for t, v in zip(TIME, VOLTAGE, strict=True)]
    rows += [(t + 0.5, "CellTemp", 25 + t / 1000, "degC") for t in TIME[::10]]
    frame = pd.DataFrame(sorted(rows), columns=["Time (s)", "Signal", "Value", "Unit"])
    if layout == "columns":
        frame["Signal"] += " (" + frame["Unit"] + ")"
        frame = frame.pivot(index="Time (s)", columns="Signal", values="Value").reset_index()
    log = read_log(save(frame.to_csv(index=False)))
    assert_read(log, (TIME + 1, CURRENT, VOLTAGE))
    np.testing.assert_allclose(log["temperature_c"], 25 + TIME / 1000, atol=0.05)
    assert not warnings_of(log)


def test_a_current_that_is_logged_only_when_it_changes_holds(save):
    changes = np.flatnonzero(np.diff(CURRENT, prepend=np.nan))
    rows = [(TIME[row] - 4, f"{CURRENT[row]},") for row in changes]
    rows += [(t, f",{v}") for t, v in zip(TIME, VOLTAGE, strict=True)]
    assert_read(read_log(save(table(HEADER, *zip(*sorted(rows), strict=True)))), STEPS)


def test_signals_in_blocks_and_a_voltage_that_misses_the_pulses(save):
    def read(current, every):
        rows = [f"{i}," for i in current] + [f",{v}" for v in VOLTAGE[::every]]
        return read_log(save(table(HEADER, np.r_[TIME, TIME[::every]], rows)))

    assert_read(read(CURRENT, 1), STEPS)
    assert "keeps 0% of the charge" in warnings_of(read(np.arange(TIME.size) % 2, 2))


@pytest.mark.parametrize(
    "header", ["I,Vbat,Vt", "I,Vcell,Vb", "I,V_meas,V", "I,Voltage_measured,Voltage", "I_exp,V,I"]
)
def test_the_clearer_name_wins(save, header):
    assert_read(read_log(save(table(f"t,{header}", *STEPS, VOLTAGE / 2))), STEPS)


def test_a_half_cell_near_zero_has_no_dropouts(save):
    half_cell = TIME, CURRENT / 1000, 0.12 - 0.05 * CURRENT
    assert_read(read_log(save(text(half_cell))), half_cell)


def test_small_unsigned_pulses_of_a_measured_cell_get_their_sign(data, save):
    log = pd.read_csv(data / "cells" / "samsung_30q" / "fit" / "HPPC_30degC.csv")
    found = read_log(save(log.assign(current_a=log["current_a"].abs()).to_csv(index=False)))
    loaded = log["current_a"].abs() > 0.15
    assert (log["current_a"][loaded] < 0).sum() > 1000
    np.testing.assert_allclose(found["current_a"][loaded], log["current_a"][loaded])


def test_a_log_without_a_time(save, tmp_path):
    path = save(table("I,V,T", CURRENT, VOLTAGE, 25 + TIME / 1000))
    with pytest.raises(Eis2modError, match="--sample-s"):
        read_log(save(table("I,V", CURRENT, VOLTAGE), "short.csv"))
    savemat(tmp_path / "log.mat", {"current": CURRENT, "voltage": VOLTAGE})
    book = workbook(tmp_path / "log.xlsx", log=(["I (A)", "U (V)"], CURRENT, VOLTAGE))
    for each in (path, tmp_path / "log.mat", book):
        assert_read(read_log(each, sample_s=5), STEPS)
    campaign = e2m.read_campaign(save(f'{TOP}[[log]]\nfile = "data.csv"\nsample_s = 5', "c.toml"))
    assert_read(campaign.logs[0].log, STEPS)
    assert campaign.logs[0].temperature_c == pytest.approx(25.5, abs=0.5)
    twice = read_log(save(2 * table("I,V", CURRENT, VOLTAGE), "twice.csv"), sample_s=5)
    assert list(twice["time_s"]) == list(range(0, 386 * 5, 5))
    assert "replaces the time" in warnings_of(read_log(save(text(STEPS)), sample_s=1))
    with pytest.raises(Eis2modError, match="sample_s is 0"):
        read_log(path, sample_s=0)


@pytest.mark.parametrize(
    "content",
    ["Current (A)\n0\n1.5\n2\n", "A title\n\nI\nmA\n0\n1500\n2000\n", "I [A]\n0\n1,5\n2\n"],
)
def test_a_profile_of_one_column(save, content):
    profile = read_profile(save(content), sample_s=10)
    assert profile.to_numpy().tolist() == [[0, 0], [10, 1.5], [20, 2]]


@pytest.mark.parametrize("name", ["C-rate", "c_rate", "Current (C)", "I [C-rate]", "C rate [1/h]"])
def test_a_profile_in_c_rates(save, name):
    path = save(f"Time (s),{name}\n0,0\n60,2\n120,-0.5\n")
    assert list(read_profile(path, capacity_ah=5)["current_a"]) == [0, 10, -2.5]
    assert list(read_profile(path, units={"current": "3 A"})["current_a"]) == [0, 6, -1.5]
    with pytest.raises(Eis2modError, match="holds C-rates"):
        read_profile(path)


def test_the_commands_take_1c_from_the_cell_or_the_pack(save, demo_model, tmp_path):
    profile, cell, out = save("C-rate\n0\n0.5\n1\n"), tmp_path / "cell.json", tmp_path / "out.csv"
    demo_model.save(cell)
    pack = 'model = "cell.json"\n[pack]\nseries = 1\nparallel = 2\n[load]\nprofile = "data.csv"\n'
    for one_c_a, words, written in (
        (5, ["simulate", cell, profile, "-o", out], out),
        (10, ["pack", save(pack, "p.toml"), "-o", tmp_path / "run"], tmp_path / "run" / "pack.csv"),
    ):
        assert main([*map(str, words), "--sample-s", "10"]) == 0
        found = pd.read_csv(written)[["time_s", "current_a"]].T
        np.testing.assert_allclose(found, [[0, 10, 20], [0, one_c_a / 2, one_c_a]])


def test_a_noisy_current_has_no_steps_to_tell_a_sign_by(data, save):
    folder = data / "cells" / "k2_lfp"
    entries = "".join(
        f"[[log]]\nfile = '{folder / name}'\ntemperature_c = 30\nsoc0 = 1\n"
        for name in ("fit/HPPC_30degC.csv", "validate/1C_30degC.csv")
    )
    top = "nominal_capacity_ah = 2.6\nvoltage_min_v = 2.5\nvoltage_max_v = 3.65\n"
    runs, _ = unplaced_runs(e2m.read_campaign(save(top + entries, "campaign.toml")))
    assert step_ohm(runs[0], 2.6) > 0
    assert np.isnan(step_ohm(runs[1], 2.6))
