"""The current and voltage of a home-made rig: without a sign, with dropouts or with noise."""

import numpy as np
import pandas as pd
import pytest
from readers.rigs import HEADER, HPPC, STEPS, TOP, assert_read, charges_ah, run, text, warnings_of
from readers.samples import table

import eis2mod_pybamm as e2m
from eis2mod_pybamm import Eis2modError, read_log
from eis2mod_pybamm.data.gaps import bridged
from eis2mod_pybamm.identify.log_runs import step_ohm, unplaced_runs

TIME, CURRENT, VOLTAGE = STEPS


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


def test_a_half_cell_near_zero_has_no_dropouts(save):
    half_cell = TIME, CURRENT / 1000, 0.12 - 0.05 * CURRENT
    assert_read(read_log(save(text(half_cell))), half_cell)


def test_small_unsigned_pulses_of_a_measured_cell_get_their_sign(data, save):
    log = pd.read_csv(data / "cells" / "samsung_30q" / "fit" / "HPPC_30degC.csv")
    found = read_log(save(log.assign(current_a=log["current_a"].abs()).to_csv(index=False)))
    loaded = log["current_a"].abs() > 0.15
    assert (log["current_a"][loaded] < 0).sum() > 1000
    np.testing.assert_allclose(found["current_a"][loaded], log["current_a"][loaded])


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
