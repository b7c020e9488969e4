"""No wrong model passes in silence. The made-up cell's tests come from closed forms."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from campaigns import CAPACITY_AH, R0_OHM, TrueCell, notes_of, warnings_of

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.contradictions import order_notes
from eis2mod_pybamm.identify.misses import miss_notes, saved_misses
from eis2mod_pybamm.identify.plausibility import cell_notes
from eis2mod_pybamm.identify.runs import Run

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

CELL = TrueCell()
PULSES = [(0, 1200), (4, 10), (0, 40), (-2, 10), (0, 40), (2, 350)] * 8
LEADS_OHM = 0.02


def pulses(celsius=25.0, stated_c=None, leads_ohm=0.0):
    log = CELL.log(PULSES, celsius, dt_s=5.0).drop(columns="temperature_c")
    log["voltage_v"] -= leads_ohm * log.current_a
    return e2m.Log(log, celsius if stated_c is None else stated_c, 1.0, f"pulses_{celsius:g}")


def discharge(amps=2.0, celsius=25.0, soc0=1.0, depth=0.9):
    return CELL.log([(0, 60), (amps, depth * 3600 * CAPACITY_AH / amps)], celsius, soc0, dt_s=10.0)


def run_of(log, source="odd", soc0=1.0):
    return Run(source, log, float(log.temperature_c[0]), soc0, 0.0, knows_soc0=True)


@pytest.fixture(scope="module")
def sound():
    with warnings.catch_warnings(action="error", category=e2m.Eis2modWarning):
        return e2m.build(CELL.campaign((5.0, 25.0), logs=(pulses(),)))


def test_a_sound_campaign_gives_no_warning_and_no_leads(sound):
    assert not warnings_of(sound)
    assert "Warning" not in str(sound)
    assert (sound.provenance.leads.cycler_ohm, sound.provenance.leads.potentiostat_ohm) == (0, 0)


def test_the_error_in_the_notes_is_that_of_the_saved_model(sound):
    log = pulses().log.assign(temperature_c=25.0)
    stated = re.search(r"misses pulses_25 by ([\d.]+) mV", notes_of(sound))
    assert float(stated[1]) == pytest.approx(e2m.validate(sound, log, 1.0).rmse_mv, abs=0.1)


def test_the_cyclers_leads_are_kept_out_of_the_cell(sound, tmp_path):
    logged = pulses(leads_ohm=LEADS_OHM)
    with pytest.warns(e2m.Eis2modWarning, match="cycler's leads"):
        built = e2m.build(CELL.campaign(logs=(logged,)))
    model = e2m.load(built.save(tmp_path / "cell.json"))
    assert (found := model.provenance.leads.cycler_ohm) == pytest.approx(LEADS_OHM, rel=0.05)
    assert "Warning: The logs show" in str(model)
    assert e2m.validate(model, discharge(), 1.0).rmse_mv < 6
    assert e2m.validate(model, logged.log, 1.0, leads_ohm=found).rmse_mv < 3
    assert e2m.validate(model, logged.log, 1.0).rmse_mv > 15
    with pytest.raises(e2m.Eis2modError, match="not in mOhm"):
        e2m.validate(model, logged.log, 1.0, leads_ohm=20)


def test_the_potentiostats_leads_are_kept_out_of_the_cell():
    campaign = CELL.campaign(logs=(pulses(),))
    spectra = [replace(s, impedance_ohm=s.impedance_ohm + LEADS_OHM) for s in campaign.spectra]
    model = e2m.build(replace(campaign, spectra=tuple(spectra)))
    assert model.provenance.leads.potentiostat_ohm == pytest.approx(LEADS_OHM, rel=0.05)
    assert model.lookup(model.r0_ohm, 0.5, 25) == pytest.approx(R0_OHM, rel=0.1)
    assert "misses the spectra" not in warnings_of(model)
    unaged = e2m.age(model, spectra, model.capacity_ah)
    assert unaged.lookup(unaged.r0_ohm, 0.5, 25) == pytest.approx(R0_OHM, rel=0.1)


@pytest.mark.parametrize(
    ("log", "cure"),
    [
        (discharge().eval("time_s = 0.85 * time_s"), r"a capacity of 1\.7\d* Ah"),
        (discharge().eval("voltage_v = voltage_v - 0.03 * current_a"), r"(29|30|31) mOhm more"),
        (discharge(celsius=5.0).assign(temperature_c=25.0), r"a cell (1[6-9]|2[0-4]) K colder"),
        (discharge(soc0=0.6, depth=0.5), r"soc0 = 0\.60 for 1\.00"),
    ],
    ids=["capacity", "resistance", "temperature", "soc0"],
)
def test_a_bad_miss_names_the_other_tests_and_what_would_reconcile_them(sound, log, cure):
    good, bad = miss_notes(saved_misses(sound, [run_of(discharge(), "good"), run_of(log)]))
    assert (good.warning, bad.warning) == (False, True)
    assert "contradicts what the model follows: good" in bad.message
    assert re.search(cure, bad.advice)


def test_a_log_of_an_aged_cell_is_judged_with_the_models_capacity():
    aged = pulses()
    aged = replace(aged, log=aged.log.eval("time_s = 0.85 * time_s"))
    model = e2m.build(CELL.campaign(logs=(aged,)))
    assert model.capacity_ah == pytest.approx(CAPACITY_AH, rel=0.01)
    assert re.search(r"misses pulses_25 .* a capacity of 1\.7", warnings_of(model))


def test_a_gentler_discharge_must_not_lie_under_a_harder_one(sound):
    gentle, hard = run_of(discharge(0.5), "gentle"), run_of(discharge(2.0), "hard")
    assert not order_notes(saved_misses(sound, [gentle, hard]))
    weak = replace(gentle, log=discharge(0.5, depth=1).eval("time_s = 0.85 * time_s"))
    (note,) = order_notes(saved_misses(sound, [hard, weak]))
    assert note.message.startswith("gentle contradicts hard")


def test_swapped_temperatures_are_named():
    logs = pulses(5.0, stated_c=25.0), pulses(25.0, stated_c=5.0)
    found = warnings_of(e2m.build(CELL.campaign(spectra=(), logs=logs)))
    assert re.search(r"does not fall with temperature.* 5 C \(pulses_25\).*pulses_5", found)


def test_spectra_given_for_two_temperatures_are_named():
    campaign = CELL.campaign()
    again = tuple(replace(each, temperature_c=5.0) for each in campaign.spectra)
    with pytest.warns(e2m.Eis2modWarning, match="5 spectra are given twice"):
        model = e2m.build(replace(campaign, spectra=campaign.spectra + again))
    assert "does not fall with temperature" in warnings_of(model)


@pytest.mark.parametrize(("nominal_ah", "warns"), [(2.4, False), (3.0, True), (1.5, True)])
def test_a_capacity_far_from_nominal(sound, nominal_ah, warns):
    assert bool(cell_notes(sound.replace(nominal_capacity_ah=nominal_ah), {})) == warns


def test_age_checks_its_result_too(sound):
    with pytest.warns(e2m.Eis2modWarning, match="60% of the nominal"):
        e2m.age(sound, CELL.campaign().spectra, 1.2)


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (discharge(soc0=0.5, depth=0.3), "soc0 = 1, but its rests point to 0.5"),
        (discharge(-1.0, soc0=0.5, depth=-0.15).eval("current_a = -current_a"), "sign of"),
    ],
    ids=["soc0", "sign"],
)
def test_calibrate_warns_of_a_log_that_it_cannot_follow(sound, log, cause):
    soc0 = 1.0 if "soc0" in cause else 0.5
    with pytest.warns(e2m.Eis2modWarning, match=cause):
        tuned = e2m.calibrate(sound, log, soc0)
    assert cause in str(tuned)


def test_an_absurd_correction_is_a_warning(sound):
    slow = TrueCell(arcs=(*CELL.arcs[:2], (0.3, 1.0, 7000.0)))
    log = slow.log([(0, 60), (1.5, 20), (0, 60), (-1.5, 20)] * 10, soc0=0.5, dt_s=1.0)
    assert "too large to believe" in warnings_of(e2m.calibrate(sound, log, 0.5))


def test_silicons_hysteresis_is_found_though_the_pulses_do_not_show_it():
    def half_gap_v(soc):
        return 0.003 + 0.1 * np.exp(-((soc / 0.2) ** 2)) * np.clip(soc / 0.05, 0, 1)

    def with_gap(log, soc0, side):
        soc = soc0 - np.cumsum(log.current_a * log.time_s.diff().fillna(0)) / 3600 / CAPACITY_AH
        return log.assign(voltage_v=log.voltage_v + side * half_gap_v(soc))

    cycle = CELL.slow_cycle()
    side = np.where(cycle.log.time_s > 76200, 1, -1)
    # A short reversal returns to the branch that it left.
    steps = [(-1, 700), (0, 1800), (2, 50), (0, 1800), (-2, 50), (0, 1800)] * 8
    rising = with_gap(CELL.log(steps, soc0=0.0, dt_s=10.0), 0.0, 1)
    ocv = replace(cycle, log=with_gap(cycle.log, 1.0, side))
    model = e2m.build(CELL.campaign(spectra=(), ocv=(ocv,), logs=(e2m.Log(rising, 25.0, 0.0),)))
    soc = np.array([0.1, 0.2, 0.7])
    assert model.lookup(model.hysteresis_v, soc, 25) == pytest.approx(half_gap_v(soc), abs=0.01)
