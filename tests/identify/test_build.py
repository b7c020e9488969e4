from dataclasses import replace

import numpy as np
import pytest
from campaigns import ARCS, FREQUENCY_HZ, R0_OHM, TrueCell, notes_of, process_ohm, warnings_of

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.paper import warburg_ladder

CELL = TrueCell()
METHODS = ["refined", "paper"]


def arcs_of(model):
    return [branch for branch in model.branches if branch.process != "diffusion"]


@pytest.fixture(scope="module")
def three_temperatures():
    return CELL.campaign(temperatures=(-15.0, 5.0, 25.0))


@pytest.mark.parametrize("method", METHODS)
def test_each_arc_keeps_its_label_and_values_from_warm_to_cold(three_temperatures, method):
    model = e2m.build(three_temperatures, method=method)
    arcs = arcs_of(model)
    assert [branch.process for branch in arcs] == ["contact", "sei", "charge_transfer"]
    for celsius in (25.0, -15.0):  # in the cold, charge transfer is slower than 3 s
        ohm, tau = CELL.arc_values(0.5, celsius)
        assert model.lookup(arcs[2].resistance_ohm, 0.5, celsius) == pytest.approx(ohm[2], rel=0.06)
        assert model.lookup(arcs[2].tau_s, 0.5, celsius) == pytest.approx(tau[2], rel=0.1)
        assert model.lookup(arcs[1].resistance_ohm, 0.5, celsius) == pytest.approx(ohm[1], rel=0.15)
        series = model.lookup(model.r0_ohm + arcs[0].resistance_ohm, 0.5, celsius)
        assert series == pytest.approx(R0_OHM + ohm[0], rel=0.03)
    assert [bool(branch.kinetic_n) for branch in arcs] == [False, *[method == "refined"] * 2]


def test_refined_is_arrhenius_between_and_beyond_the_temperatures(three_temperatures):
    model = e2m.build(three_temperatures)
    for celsius in (-25.0, -5.0, 15.0, 35.0):
        expected = CELL.arc_values(0.5, celsius)[0][2]
        assert process_ohm(model, "charge_transfer", 0.5, celsius) == pytest.approx(
            expected, rel=0.08
        )
    assert model.impedance(1.0, 0.5, -90.0) == model.impedance(1.0, 0.5, -30.0)


def test_paper_is_linear_between_the_temperatures(three_temperatures):
    model = e2m.build(three_temperatures, method="paper")
    cold, middle, warm = (process_ohm(model, "charge_transfer", 0.5, c) for c in (5, 15, 25))
    assert middle == pytest.approx((cold + warm) / 2)
    assert sum(branch.process == "diffusion" for branch in model.branches) == 5


def test_the_paper_takes_r0_from_the_zero_crossing():
    crossing = e2m.drt(CELL.spectrum(0.5)).zero_crossing_ohm
    model = e2m.build(CELL.campaign(), method="paper")
    assert crossing > 1.01 * R0_OHM
    assert model.lookup(model.r0_ohm, 0.5, 25) == pytest.approx(crossing, rel=0.003)


def test_the_ladder_of_eq_8_is_the_warburg_of_eq_6():
    ohm, farad, s = np.array(0.03), np.array(4000.0), 2j * np.pi * np.logspace(-5, -1, 20)
    root = np.sqrt(3 * s * ohm * farad)
    warburg = 3 * ohm / np.tanh(root) / root
    for terms, tolerance in ((5000, 2e-4), (5, 0.115)):
        r, tau = warburg_ladder(ohm, farad, terms)
        ladder = 1 / (s * farad) + (r / (1 + np.outer(s, tau))).sum(axis=1)
        assert np.abs(ladder - warburg).max() < tolerance * ohm


def test_the_model_reproduces_a_spectrum_and_a_log_that_it_never_saw():
    model = e2m.build(CELL.campaign())
    truth = CELL.impedance(0.4, 25.0)
    assert np.abs(model.impedance(FREQUENCY_HZ, 0.4, 25.0) / truth - 1).max() < 0.02
    log = CELL.log([(1, 300), (0, 200), (-1, 100), (0.5, 600)], soc0=0.7, dt_s=1.0)
    assert e2m.validate(model, log).rmse_mv < 1.5


def test_the_campaign_overrides_count_and_labels():
    labels = ("sei", "charge_transfer")
    model = e2m.build(CELL.campaign(circuit=e2m.CircuitSettings(labels=labels, kinetic_n=2.0)))
    assert [(b.process, b.kinetic_n) for b in arcs_of(model)] == [
        ("sei", 2),
        ("charge_transfer", 2),
    ]
    more = e2m.build(CELL.campaign(circuit=e2m.CircuitSettings(peaks=5)))
    assert len(arcs_of(more)) == 5
    for each in (model, more):
        assert abs(each.impedance(0.1)) == pytest.approx(
            abs(CELL.impedance(0.5, 25, np.array([0.1]))[0]), rel=0.02
        )


def test_a_peak_that_vanishes_in_places_leaves_the_total_right():
    merged = replace(CELL, arcs=(ARCS[0], (0.021, 0.06, 7000.0)))
    spectra = [(merged if soc > 0.6 else CELL).spectrum(soc) for soc in (0.1, 0.3, 0.5, 0.7, 0.9)]
    model = e2m.build(CELL.campaign(spectra=tuple(spectra)))
    assert len(arcs_of(model)) == 3
    for cell, soc in ((CELL, 0.3), (merged, 0.7)):
        assert (
            np.abs(model.impedance(FREQUENCY_HZ, soc) / cell.impedance(soc, 25.0) - 1).max() < 0.03
        )


def test_cells_and_repeats_are_averaged():
    spectra = [
        CELL.spectrum(soc + shift, scale=scale, cell=name)
        for soc in (0.2, 0.5, 0.8)
        for name, scale, shift in (("A", 0.9, 0.0), ("B", 1.2, 0.004))
    ]
    model = e2m.build(CELL.campaign(spectra=tuple(spectra)))
    assert model.lookup(model.r0_ohm, 0.5, 25) == pytest.approx(1.05 * R0_OHM, rel=0.02)
    assert notes_of(model).count("Averaged") == 3


def test_a_bad_spectrum_is_dropped_by_name():
    good = CELL.campaign()
    flipped = replace(
        CELL.spectrum(0.6), impedance_ohm=CELL.impedance(0.6, 25).conj(), source="bad.csv"
    )
    model = e2m.build(replace(good, spectra=(*good.spectra, flipped)))
    assert "Dropped bad.csv" in warnings_of(model)
    assert model.impedance(1.0, 0.6) == e2m.build(good).impedance(1.0, 0.6)


def test_a_valid_spectrum_that_is_far_from_its_neighbours_is_left_out():
    socs = np.round(np.arange(0.1, 0.95, 0.1), 1)
    spectra = tuple(CELL.spectrum(soc, scale=2.0 if soc == 0.5 else 1.0) for soc in socs)
    model = e2m.build(CELL.campaign(spectra=spectra))
    assert "25C_0.5: its arc resistance is far" in warnings_of(model)
    assert process_ohm(model, "charge_transfer") == pytest.approx(0.015, rel=0.08)


def test_cold_spectra_that_stop_early_continue_with_the_warm_shape():
    spectra = [CELL.spectrum(soc) for soc in (0.05, 0.3, 0.5, 0.7, 0.9)]
    spectra += [CELL.spectrum(soc, 5.0) for soc in (0.5, 0.7, 0.9)]
    model = e2m.build(CELL.campaign(spectra=tuple(spectra)))
    expected = CELL.arc_values(0.05, 5.0)[0][2]
    assert process_ohm(model, "charge_transfer", 0.05, 5.0) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("placement", ["discharged_ah", "rest_voltage_v"])
def test_spectra_are_placed_by_charge_or_voltage(method, placement):
    def placed(soc):
        value = 2.0 * (1 - soc) if placement == "discharged_ah" else CELL.ocv(soc)
        return replace(CELL.spectrum(soc), soc=None, **{placement: value})

    (measured,) = e2m.build(CELL.campaign(spectra=(placed(0.25), placed(0.8))), method).measured
    assert (measured.soc_min, measured.soc_max) == pytest.approx((0.25, 0.8), abs=0.003)


def test_a_rest_voltage_that_contradicts_the_soc_is_reported():
    spectra = (CELL.spectrum(0.2), CELL.spectrum(0.8, rest_voltage_v=CELL.ocv(0.2)))
    assert "is placed at SoC 0.80, but rests" in warnings_of(
        e2m.build(CELL.campaign(spectra=spectra))
    )


def test_thermal_values_come_from_the_campaign_only():
    assert e2m.build(CELL.campaign()).thermal is None
    entropic = e2m.EntropicTable(np.array([1.0, 0.0]), np.array([2e-4, -2e-4]))
    model = e2m.build(CELL.campaign(thermal=e2m.Thermal(40, 0.1), entropic=entropic))
    assert model.thermal == e2m.Thermal(40, 0.1)
    assert model.lookup(model.entropic_v_per_k, 0.75, 25) == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"spectra": (CELL.spectrum(0.5),)}, "Too few usable spectra: 1 of 1"),
        ({"spectra": ()}, "Too few usable spectra"),
        ({"ocv": ()}, "no slow cycle or OCV table"),
        ({"spectra": (replace(CELL.spectrum(0.5), soc=None),)}, "has no SoC"),
        ({"spectra": (replace(CELL.spectrum(0.5), soc=50),)}, "fraction"),
        ({"spectra": (CELL.spectrum(0.5, temperature_c=None),)}, "no temperature"),
        ({"spectra": (CELL.spectrum(0.5, temperature_c=298.15),)}, "kelvin"),
        (
            {"spectra": tuple(CELL.spectrum(s, scale=1e3) for s in (0.2, 0.8))},
            "unit of the impedance",
        ),
        ({"circuit": e2m.CircuitSettings(peaks=3, labels=("sei",))}, "1 labels for 3 peaks"),
        ({"circuit": e2m.CircuitSettings(labels=("sie",))}, "Did you mean 'sei'"),
        ({"voltage_min_v": 5.0}, "above voltage_min_v"),
    ],
)
def test_bad_campaigns_name_the_cause(changes, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        e2m.build(CELL.campaign(**changes))


def test_an_unknown_method_gets_a_suggestion():
    with pytest.raises(e2m.Eis2modError, match="Did you mean 'paper'"):
        e2m.build(CELL.campaign(), method="papper")


def test_an_arc_that_the_cold_moves_among_the_diffusion_peaks_stays_an_arc():
    slow = replace(CELL, arcs=(*ARCS[:2], (0.015, 1.0, 7000.0)))
    model = e2m.build(slow.campaign(temperatures=(0.0, 25.0, 40.0)))
    expected = slow.arc_values(0.5, 0.0)[0][2]
    assert process_ohm(model, "charge_transfer", 0.5, 0.0) == pytest.approx(expected, rel=0.15)


def test_lossy_leads_cost_only_the_inductive_end():
    leads = R0_OHM * (1j * FREQUENCY_HZ / 1e3) ** 0.85
    spectra = [CELL.spectrum(soc) for soc in (0.3, 0.5, 0.7)]
    spectra = tuple(replace(s, impedance_ohm=s.impedance_ohm + leads) for s in spectra)
    model = e2m.build(CELL.campaign(spectra=spectra))
    assert "Dropped" not in warnings_of(model)
    assert model.impedance(0.1) == pytest.approx(
        CELL.impedance(0.5, 25, np.array([0.1]))[0], rel=0.03
    )


def test_spectra_that_share_one_soc_by_mistake_are_told_so():
    with pytest.raises(e2m.Eis2modError, match=r"They all have SoC 0\.50"):
        e2m.build(CELL.campaign(socs=(0.5, 0.5, 0.5)))
