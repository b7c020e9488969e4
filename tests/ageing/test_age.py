"""`age`, against closed forms and against a full rebuild of a simulated cell."""

from dataclasses import replace

import check_ups
import numpy as np
import pandas as pd
import pytest
from campaigns import FREQUENCY_HZ, notes_of, warnings_of
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

SOCS = (0.1, 0.5, 0.9)


def spectra_of(model, socs=SOCS, celsius=20.0, **fields):
    return [
        e2m.Spectrum(
            FREQUENCY_HZ, model.impedance(FREQUENCY_HZ, soc, celsius), celsius, soc, **fields
        )
        for soc in socs
    ]


def changed(model, factor=1.0, film_ohm=0.0):
    """The largest arc grows, and keeps its capacitance."""
    arc = max((b for b in model.branches if not b.is_slow), key=lambda b: b.resistance_ohm.mean())
    growth = factor + film_ohm / arc.resistance_ohm
    grown = replace(arc, resistance_ohm=arc.resistance_ohm * growth, tau_s=arc.tau_s * growth)
    return model.replace(branches=tuple(grown if b is arc else b for b in model.branches))


def drive(model, celsius, capacity_ah, **options):
    profile = e2m.profiles.driving_sequence(capacity_ah=capacity_ah)
    return e2m.simulate(model, **profile, soc0=0.5, temperature_c=celsius, **options)


def apart_mv(one, other, celsius):
    voltages = [drive(each, celsius, one.capacity_ah)["voltage_v"] for each in (one, other)]
    return 1e3 * np.sqrt(np.mean((voltages[0] - voltages[1]) ** 2))


@pytest.mark.parametrize("change", [{"factor": 2.0}, {"film_ohm": 0.02}], ids=str)
def test_kinetics_and_a_film_are_told_apart_and_carried_into_the_cold(demo_model, change):
    true = changed(demo_model, **change).replace(r0_ohm=1.3 * demo_model.r0_ohm)
    aged = e2m.age(demo_model, spectra_of(true), true.capacity_ah)
    for celsius in (-10, 20, 35):
        assert apart_mv(true, aged, celsius) < 0.25 * apart_mv(true, demo_model, celsius)
    assert apart_mv(true, aged, 20) < 0.5
    assert "R0 x1.30" in notes_of(aged) and aged.provenance.method == "refined, aged"


def test_a_cell_that_has_not_aged_keeps_its_model(demo_model):
    spectra = check_ups.spectra_at(e2m.read_campaign(e2m.demo_campaign()), 20, SOCS)
    aged = e2m.age(demo_model, spectra, demo_model.capacity_ah)
    assert max(apart_mv(demo_model, aged, celsius) for celsius in (-10, 35)) < 1.5
    assert warnings_of(aged) == warnings_of(demo_model)
    assert aged.uncertainty.basis["Open-circuit voltage"] == "measured"


def test_only_rest_voltages_move_the_ocv_and_without_them_the_band_says_so(demo_model):
    soc = demo_model.soc[:, None].clip(0, 1)
    true = demo_model.replace(capacity_ah=4.4, ocv_v=demo_model.ocv_v + 0.16 * soc * (1 - soc))
    spectra = spectra_of(true, (0.25, 0.5, 0.75))
    rested = [replace(s, rest_voltage_v=float(true.lookup(true.ocv_v, s.soc, 20))) for s in spectra]
    blind, seen = (e2m.age(demo_model, each, 4.4) for each in (spectra, rested))
    np.testing.assert_allclose(blind.ocv_v, demo_model.ocv_v, atol=2e-4)
    assert apart_mv(true, seen, 20) < 5 < 30 < apart_mv(true, blind, 20)
    assert "OCV's shape rests on the fresh cell" in warnings_of(blind)
    assert "OCV's shape" not in warnings_of(seen)
    assert blind.uncertainty.basis["Open-circuit voltage"] == "assumed"
    band = drive(blind, 20, 4.4, interval=0.9)
    assert drive(true, 20, 4.4)["voltage_v"].between(band.voltage_low_v, band.voltage_high_v).all()


def test_a_model_without_lags_or_a_band_is_aged_too():
    fresh = full_cell().replace(depletion=None)
    true = changed(fresh, 1.5)
    aged = e2m.age(fresh, spectra_of(true), fresh.capacity_ah)
    assert aged.uncertainty is None
    assert apart_mv(true, aged, 20) < 0.1 * apart_mv(true, fresh, 20)


def test_doubts_are_warnings(demo_model):
    with pytest.warns(e2m.Eis2modWarning, match="capacity is unknown"):
        assert "cannot tell a film" in warnings_of(
            e2m.age(demo_model, spectra_of(demo_model, [0.5]))
        )
    record = demo_model.provenance.after("calibrated", [])
    tuned = e2m.age(demo_model.replace(provenance=record), spectra_of(demo_model), 5.0)
    assert "passes for ageing" in warnings_of(tuned)
    assert "well below" in warnings_of(
        e2m.age(demo_model, spectra_of(demo_model), 5, temperature_c=5)
    )


def test_bad_input_names_its_cause(demo_model):
    one, *_ = spectra = spectra_of(demo_model)
    for given, options, message in [
        (spectra, {"capacity_ah": 0.85}, "not in mAh or as a state of health"),
        (spectra, {"capacity_ah": 4200}, "not in mAh"),
        (spectra, {"soc": [0.1, 0.5]}, "2 values for 3 spectra"),
        (replace(one, temperature_c=None), {}, "has no temperature"),
        (spectra, {"soc": 0.5}, "would replace the spectra's own, which run from 0.1 to 0.9"),
        (replace(one, soc=None), {}, "has no SoC"),
        (replace(one, impedance_ohm=1e3 * one.impedance_ohm), {}, "Check its unit"),
        (replace(one, impedance_ohm=one.impedance_ohm.conj()), {}, "No spectrum is usable"),
        (demo_model, {}, "needs spectra"),
        ([], {}, "empty"),
    ]:
        with pytest.raises(e2m.Eis2modError, match=message):
            e2m.age(demo_model, given, **options)


def test_the_command_takes_loose_files(demo_model, tmp_path, capsys):
    fresh, true, files = demo_model.save(tmp_path / "cell.json"), changed(demo_model, 1.5), []
    for each in spectra_of(true):
        parts = {"z_real_ohm": each.impedance_ohm.real, "z_imag_ohm": each.impedance_ohm.imag}
        files.append(f"{tmp_path}/{each.soc}.csv")
        pd.DataFrame({"frequency_hz": FREQUENCY_HZ, **parts}).to_csv(files[-1], index=False)
    words = ["age", str(fresh), *files, "--soc", "0.1,0.5,0.9", "--temperature", "20"]
    assert main([*words, "--capacity", "5", "-o", f"{tmp_path}/aged.json"]) == 0
    aged = e2m.load(tmp_path / "aged.json")
    assert aged.capacity_ah == 5 and apart_mv(true.replace(capacity_ah=5), aged, 20) < 1
    assert [each.path for each in aged.provenance.inputs[-3:]] == ["0.1.csv", "0.5.csv", "0.9.csv"]
    assert "Charge transfer x1.5" in capsys.readouterr().err
    assert main([*words, "-o", files[0]]) == main([*words, "-o", str(fresh)]) == 2


def test_against_a_full_rebuild_of_a_simulated_cell(tmp_path):
    """A small campaign on a simple physics model. The benchmark has whole ones on the DFN."""
    options = {"physics": "SPMe", "temperatures_c": [5, 20], "logs": []}
    campaigns = {
        kind: check_ups.virtual_campaign("Chen2020", kind, tmp_path / kind, **options)
        for kind in ("fresh", "sei", "kinetics")
    }
    fresh = e2m.build(campaigns["fresh"])
    assert check_ups.largest_share(e2m.compare([campaigns["fresh"], campaigns["sei"]])) >= 0.8
    for kind in ("sei", "kinetics"):
        full, spectra = e2m.build(campaigns[kind]), campaigns[kind]
        aged = e2m.age(
            fresh, check_ups.spectra_at(spectra, 20, (0.25, 0.5, 0.75)), full.capacity_ah
        )
        for celsius in (5, 20):
            assert apart_mv(full, aged, celsius) < min(5, 0.5 * apart_mv(full, fresh, celsius))
