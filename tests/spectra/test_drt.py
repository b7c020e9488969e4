import numpy as np
import pytest
from computed import noisy
from hypothesis import given
from hypothesis import strategies as st

import eis2mod_pybamm as e2m

FREQUENCY = np.logspace(5, -2, 71)
S = 2j * np.pi * FREQUENCY


def rc_chain(*pairs, r0=0.02):
    return r0 + sum(ohm / (1 + S * tau) for ohm, tau in pairs)


def analyse(impedance, **options):
    return e2m.drt(e2m.Spectrum(FREQUENCY, impedance), **options)


@pytest.mark.parametrize("rule", ["evidence", "l-curve", 1e-9])
@pytest.mark.parametrize("level", [0.0, 0.001])
@pytest.mark.parametrize(
    "pairs",
    [[(0.01, 0.1)], [(0.01, 1e-3), (0.03, 1.0)], [(0.005, 1e-4), (0.01, 3e-3), (0.02, 0.1)]],
)
def test_peaks_give_r_and_tau_of_rc_circuits(pairs, level, rule):
    result = analyse(noisy(rc_chain(*pairs), level), regularisation=rule)
    found = [(peak.resistance_ohm, peak.tau_s) for peak in result.peaks]
    assert result.is_valid
    assert np.array(found) == pytest.approx(np.array(pairs), rel=0.05)
    assert result.r0_ohm == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("taus", [(0.01,), (0.001, 0.02)])
def test_gamma_matches_the_analytic_drt_of_zarcs(taus):
    frequency = np.logspace(6, -2, 81)
    clean = 10 + sum(50 / (1 + (2j * np.pi * frequency * tau) ** 0.8) for tau in taus)
    errors, counts = [], []
    for seed in range(20):
        result = e2m.drt(e2m.Spectrum(frequency, noisy(clean, 0.002, seed)))
        inside = (result.tau_s >= 1e-6) & (result.tau_s <= 10)
        exact = sum(
            50 / (2 * np.pi) * np.sin(0.2 * np.pi)
            / (np.cosh(0.8 * np.log(result.tau_s[inside] / tau)) - np.cos(0.2 * np.pi))
            for tau in taus
        )  # fmt: skip
        errors.append(np.linalg.norm(result.gamma_ohm[inside] - exact) / np.linalg.norm(exact))
        counts.append(len(result.peaks))
    assert np.median(errors) <= 0.07
    assert np.median(counts) == len(taus)


def test_overlapping_peaks_are_separated():
    impedance = 0.02 + 0.01 / (1 + (S * 0.01) ** 0.9) + 0.02 / (1 + (S * 0.06) ** 0.9)
    fast, slow = analyse(noisy(impedance, 0.0005)).peaks
    assert (fast.tau_s, slow.tau_s) == pytest.approx((0.01, 0.06), rel=0.2)
    assert (fast.resistance_ohm, slow.resistance_ohm) == pytest.approx((0.01, 0.02), rel=0.15)


@given(
    exponent=st.integers(-4, 6),
    seed=st.integers(0, 1000),
    rule=st.sampled_from(["evidence", "l-curve"]),
)
def test_unit_and_order_do_not_matter(exponent, seed, rule):
    impedance = noisy(rc_chain((0.01, 1e-3), (0.03, 0.3)) + 3e-8 * S, seed=seed)
    order = np.random.default_rng(seed).permutation(FREQUENCY.size)
    plain = analyse(impedance, regularisation=rule)
    other = e2m.drt(
        e2m.Spectrum(FREQUENCY[order], impedance[order] * 10.0**exponent), regularisation=rule
    )
    assert other.regularisation == plain.regularisation
    assert other.gamma_ohm / 10.0**exponent == pytest.approx(plain.gamma_ohm, abs=1e-7)
    assert plain.gamma_ohm.min() >= 0


def test_inductance_is_removed_and_no_resistance_is_counted_twice():
    leads = 1e-7 * S / (1 + S * 1e-7 / 0.25)
    result = analyse(noisy(rc_chain((0.01, 2e-4), (0.02, 0.1)) + leads))
    assert result.inductance_h == pytest.approx(1e-7, rel=0.03)
    assert result.r0_ohm == pytest.approx(0.02, rel=0.03)
    assert result.r0_ohm < result.zero_crossing_ohm < 0.025
    assert result.r0_ohm + sum(p.resistance_ohm for p in result.peaks) == pytest.approx(
        0.05, rel=0.01
    )


def test_a_spectrum_that_never_crosses_zero_still_gets_its_r0():
    band = FREQUENCY <= 3e3
    result = e2m.drt(e2m.Spectrum(FREQUENCY[band], noisy(rc_chain((0.02, 2e-4)))[band]))
    assert result.zero_crossing_ohm is None
    assert result.r0_ohm == pytest.approx(0.02, rel=0.03)


def test_a_capacitive_tail_is_a_capacitor_and_no_resistance():
    result = analyse(noisy(rc_chain((0.02, 0.01)) + 1 / (500 * S)))
    assert result.series_capacitance_f == pytest.approx(500, rel=0.03)
    assert sum(peak.resistance_ohm for peak in result.peaks) == pytest.approx(0.02, rel=0.05)


def test_a_drifting_end_is_trimmed_and_named():
    elapsed = np.cumsum(1 / FREQUENCY)
    result = analyse(noisy(rc_chain((0.03, 0.01))) * (1 + 0.3 * elapsed / elapsed[-1]))
    kept = result.kramers_kronig.kept
    assert result.is_valid
    assert kept[FREQUENCY > 0.2].all()
    assert not kept[-1]
    assert "drift" in result.notes[0].message


def test_one_stray_point_is_left_out_alone():
    impedance = noisy(rc_chain((0.03, 0.01)))
    impedance[30] *= 1.1
    assert np.flatnonzero(~analyse(impedance).kramers_kronig.kept).tolist() == [30]


def test_scatter_is_not_taken_for_drift():
    assert analyse(noisy(rc_chain((0.03, 0.01)), 0.008)).is_valid


def test_a_flipped_sign_is_flagged():
    result = analyse(noisy(rc_chain((0.01, 1e-3), (0.03, 1.0))).conj())
    assert not result.is_valid
    assert "-Im" in str(result.notes[-1])


def test_an_inductive_loop_is_flagged_as_that():
    result = analyse(noisy(rc_chain((0.03, 1e-3), (-0.01, 1.0))))
    assert result.kramers_kronig.passed
    assert not result.is_valid
    assert "inductive loop" in result.notes[-1].message


def test_a_plain_resistor_has_no_peaks():
    result = analyse(noisy(np.full(FREQUENCY.size, 0.05 + 0j)))
    assert result.r0_ohm == pytest.approx(0.05, rel=0.01)
    assert result.peaks == ()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: e2m.drt(e2m.Spectrum([1, 2, 3], [1, 1, 1])), "too few"),
        (lambda: e2m.drt(e2m.Spectrum([], [])), "too few"),
        (lambda: e2m.Spectrum([1, 2], [1, np.nan]), "NaN"),
        (lambda: analyse(0 * S), "zero"),
        (lambda: analyse(rc_chain((1, 1)), regularisation="lcurve"), "l-curve"),
        (lambda: analyse(rc_chain((1, 1)), regularisation=-1), "above zero"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        call()
