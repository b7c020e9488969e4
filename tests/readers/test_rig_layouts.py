"""How home-made rigs lay out a log: its names, LabVIEW's headers, CAN rows, or no time."""

import numpy as np
import pandas as pd
import pytest
from readers.rigs import HEADER, STEPS, TOP, assert_read, stamps, text, warnings_of
from readers.samples import table, workbook
from scipy.io import savemat

import eis2mod_pybamm as e2m
from eis2mod_pybamm import Eis2modError, read_log, read_profile
from eis2mod_pybamm.cli.main import main

TIME, CURRENT, VOLTAGE = STEPS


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
