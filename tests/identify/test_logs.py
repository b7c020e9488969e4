"""Builds from logs. The made-up cell's logs come from closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from campaigns import CAPACITY_AH, TrueCell, flat_ocv, notes_of, process_ohm, warnings_of

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.log_runs import loads_the_knee, placed
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.identify.thinning import merged, sampled_rows

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

CELL = TrueCell()
PULSE_SET = [(0, 1200), (4, 10), (0, 40), (-2, 10), (0, 40)]
TO_THE_NEXT = (2, 350)  # a set and this take a tenth of the charge


def hppc(celsius=25.0, sets=10, soc0=1.0):
    return CELL.log([*PULSE_SET, TO_THE_NEXT] * sets + [(0, 1200)], celsius, soc0, dt_s=2.0)


def drive(celsius=25.0, soc0=0.9):
    amps = np.random.default_rng(0).normal(1.5, 1.5, 100)
    return CELL.log([(a, 30) for a in amps], celsius, soc0, dt_s=2.0)


def campaign(*logs, **changes):
    given = tuple(
        e if isinstance(e, e2m.Log) else e2m.Log(e, e.temperature_c.iloc[0]) for e in logs
    )
    return CELL.campaign(**{"spectra": (), "ocv": (), "logs": given} | changes)


def error_mv(model, celsius=25.0):
    return e2m.validate(model, drive(celsius), 0.9).rmse_mv


@pytest.fixture(scope="module")
def alone():
    return e2m.build(campaign(hppc()))


def test_a_pulse_test_alone_gives_the_capacity_the_ocv_and_the_dynamics(alone):
    soc = np.linspace(0.15, 0.95, 9)
    assert alone.capacity_ah == pytest.approx(CAPACITY_AH, rel=0.005)
    assert alone.lookup(alone.ocv_v, soc, 25) == pytest.approx(CELL.ocv(soc), abs=0.005)
    assert error_mv(alone) < 4


def test_without_spectra_no_branch_claims_a_process(alone):
    assert {branch.process for branch in alone.branches} == {"unresolved"}
    scales = [branch.name.split("_")[0] for branch in alone.branches]
    assert list(dict.fromkeys(scales)) == ["fast", "medium", "slow"]


def test_such_a_model_is_saved_reduced_and_exported(alone, tmp_path):
    loaded = e2m.load(alone.save(tmp_path / "cell.json"))
    assert error_mv(loaded) == error_mv(alone)
    assert error_mv(e2m.reduce(alone, 2)) < 10
    assert {f"{b.name}_v" for b in alone.branches} < set(e2m.to_casadi(alone).state_names)


def test_pulses_carry_spectra_of_one_temperature_to_the_others():
    usual = CELL.campaign()
    logs = campaign(hppc(-10.0, sets=8), hppc(10.0, sets=8)).logs
    without, model = e2m.build(usual), e2m.build(replace(usual, logs=logs))
    assert [each.temperature_c for each in model.measured] == [-10, 10, 25]
    assert process_ohm(model, "charge_transfer") == pytest.approx(0.015, rel=0.15)
    assert error_mv(model, 0.0) < error_mv(without, 0.0) / 3
    assert without.uncertainty.basis["Change with temperature"] != "measured"
    assert model.uncertainty.basis["Change with temperature"] == "measured"


def test_discharges_that_only_the_counter_shows_are_bridged(alone, tmp_path):
    whole = hppc()
    counted = whole.assign(ah=-np.cumsum(whole.current_a * 2 / 3600))
    in_cycle_s = (whole.time_s - 1) % 1650
    logged = counted[(in_cycle_s > 900) & (in_cycle_s < 1300) | (whole.time_s > 17400)]
    logged.rename(columns={"ah": "Capacity (Ah)"}).to_csv(tmp_path / "hppc.csv", index=False)
    log = e2m.read_log(tmp_path / "hppc.csv")
    model = e2m.build(campaign(log, ocv=(CELL.slow_cycle(),)))
    assert e2m.validate(model, log, 1.0).frame.soc.iloc[-1] == pytest.approx(0, abs=0.01)
    assert error_mv(model) < 6


def test_an_aged_log_a_start_under_load_and_a_hold_each_get_their_own_start_and_capacity():
    aged = CELL.log([(0, 600), (2, 3400), (0, 1200)], dt_s=10.0)
    aged = aged.assign(time_s=0.94 * aged.time_s)
    under_load = drive(soc0=0.8)[401:]
    taper = [(-2 * np.exp(-n / 10), 30) for n in range(30)]
    hold = CELL.log([(0, 600), (-2, 1500), *taper], soc0=0.3, dt_s=10.0)
    found = e2m.analyse(campaign(hppc(), aged, under_load, hold, ocv=(CELL.slow_cycle(),)))
    runs, drawn = found.circuit.logs, drive().current_a[:402].sum() * 2 / 3600 / CAPACITY_AH
    assert [run.soc0 for run in runs] == pytest.approx([1, 1, 0.8 - drawn, 0.3], abs=0.012)
    assert [run.capacity_scale for run in runs] == pytest.approx([1, 0.94, 1, 1], abs=0.012)
    assert error_mv(found.model) < 4
    assert found.model.uncertainty.ocv_v[2].min() > 0.02  # the next log's capacity may differ too


def test_days_at_10_hz_are_thinned_with_their_charge_kept():
    time = np.arange(0, 2 * 86400, 0.1)
    current = np.repeat(np.random.default_rng(0).normal(0, 2, time.size // 10), 10)
    log = pd.DataFrame({"time_s": time, "current_a": current, "voltage_v": 3.7 - 0.03 * current})
    few = merged(log, sampled_rows(log, CAPACITY_AH))
    assert len(few) < 6000
    assert few.current_a[1:] @ np.diff(few.time_s) == pytest.approx(0.1 * current[1:].sum())


def test_only_a_long_load_near_empty_shows_how_the_knee_moves_with_the_current():

    def run(steps, soc0):
        return Run("log", CELL.log(steps, soc0=soc0, dt_s=10.0), 25.0, soc0, 0.0)

    assert not loads_the_knee([run(PULSE_SET, 0.1), run([(2, 1800)], 1.0)], CAPACITY_AH)
    assert not loads_the_knee([run([(0.1, 7000)], 0.1)], CAPACITY_AH)
    assert loads_the_knee([run([(2, 1700)], 0.5)], CAPACITY_AH)


def test_a_first_rest_that_contradicts_soc0_is_a_warning_and_a_later_one_is_not():
    log, soc = CELL.log([(0, 600), (2, 600), (0, 600)], soc0=0.5), np.linspace(0, 1, 101)

    def notes(rows, soc0):
        run = Run("log", rows, 25.0, soc0, 0.0, knows_soc0=True)
        return [note.message for note in placed(run, CAPACITY_AH, soc, CELL.ocv(soc))[1]]

    assert notes(log, 0.8) == ["log has soc0 = 0.8, but its rests point to 0.50."]
    assert notes(log, 0.5) == notes(log[21:].eval("voltage_v = voltage_v - 0.1"), 0.5) == []


def test_one_spectrum_is_enough_beside_a_pulse_test():
    model = e2m.build(campaign(hppc(), spectra=(CELL.spectrum(0.5),)))
    assert process_ohm(model, "charge_transfer") == pytest.approx(0.015, rel=0.15)
    assert error_mv(model) < 4


def test_a_log_at_another_temperature_than_stated_is_a_warning():
    model = e2m.build(campaign(e2m.Log(hppc(), 0.0, source="warm.csv")))
    assert "warm.csv is said to be at 0 C" in warnings_of(model)
    assert "from 25 C" in notes_of(model)


SHORT = CELL.log(PULSE_SET, soc0=0.5, dt_s=2.0)
STEADY = CELL.log([(2, 3500)])[1:]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (campaign(), r"Add one under \[\[ocv\]\], or a pulse test"),
        (campaign(SHORT), "Add a slow cycle .* or a pulse test from full to empty"),
        (campaign(hppc(sets=3)), "only from SoC 0.70 to 1.00"),
        (campaign(STEADY, ocv=(CELL.slow_cycle(),)), "Add pulses that start from rest"),
        (campaign(SHORT, SHORT), "are one log"),
        (campaign(SHORT.eval("current_a = -current_a")), "sign of the current"),
        (campaign(SHORT.eval("current_a = 1000 * current_a")), "unit of the current"),
        (campaign(SHORT.eval("voltage_v = 1000 * voltage_v")), "is not between"),
        (campaign(SHORT.drop(columns="voltage_v")), "has no voltage_v"),
        (campaign(e2m.Log(SHORT, 25, 50)), "not a percentage"),
        (campaign(e2m.Log(hppc(), 25, 0.4), ocv=(CELL.slow_cycle(),)), "Check soc0"),
    ],
)
def test_evidence_that_cannot_give_a_model_says_why(given, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        e2m.build(given)


def test_the_papers_method_says_that_it_uses_no_logs():
    with pytest.raises(e2m.Eis2modError, match="needs spectra and a slow cycle"):
        e2m.build(campaign(SHORT), "paper")
    with_logs = CELL.campaign(logs=campaign(SHORT).logs)
    assert "uses no logs" in warnings_of(e2m.build(with_logs, "paper"))


def test_a_full_start_need_not_be_stated():
    flat = TrueCell(ocv=flat_ocv)
    log = flat.log([*PULSE_SET, TO_THE_NEXT] * 10 + [(0, 1200)], dt_s=2.0)
    stated, found = (
        e2m.build(flat.campaign(spectra=(), ocv=(), logs=(e2m.Log(log, 25.0, soc0),)))
        for soc0 in (1.0, None)
    )
    assert found.capacity_ah == pytest.approx(stated.capacity_ah, rel=1e-3)
    one, other = e2m.validate([stated, found], log, 1.0)
    assert np.abs(one.frame.voltage_v - other.frame.voltage_v).max() < 1e-3


def test_without_rests_the_ocv_does_not_ripple():
    logs = [CELL.log([(0, 10), (a, 7100 / a), (-1, 7100)], dt_s=2.0) for a in (1, 4)]
    model, soc = e2m.build(campaign(*logs)), np.arange(0.3, 0.9, 0.01)
    assert np.diff(model.lookup(model.ocv_v, soc, 25)) / 0.01 == pytest.approx(0.75, rel=0.15)


def test_a_slow_cycle_that_miscounts_its_charge_yields_to_the_logs():
    cycle = CELL.slow_cycle()
    misread = cycle.log.assign(
        current_a=cycle.log.current_a * np.where(cycle.log.current_a < 0, 1.07, 1)
    )
    model = e2m.build(campaign(e2m.Log(hppc(), 25.0, 1.0), ocv=(replace(cycle, log=misread),)))
    # The cycle alone would put the knee 3.5 % late.
    score = e2m.validate(model, CELL.log([(0, 10), (1, 7200)], dt_s=10.0), 1.0)
    assert abs(score.charge_error_percent) < 1
    assert score.body_rmse_mv < 5
