"""Lossy leads, and arcs near or beyond the highest frequency."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from computed import FREQUENCY_HZ, U, analysed, arc

import eis2mod_pybamm as e2m

EDGE_S = 1 / (2 * np.pi * FREQUENCY_HZ[0])
LEADS = {
    "inductor": 0.03 * U,
    "resistor across it": 0.03 * U / (1 + 0.3 * U),
    "corner in the band": 0.015 * U + 0.03 * U / (1 + 3 * U),
    "fractional": 0.03 * U**0.88,
    "skin effect": 0.02 * U + 0.004 * U**0.5,
}


@pytest.mark.parametrize("noise", [0.0, 0.002])
@pytest.mark.parametrize("leads", LEADS)
def test_leads_take_nothing_from_r0_and_add_no_peak(leads, noise):
    result = analysed(0.02 + arc(0.005, 1e-3) + arc(0.01, 0.05) + LEADS[leads], noise)
    found = [(peak.resistance_ohm, peak.tau_s) for peak in result.peaks]
    assert np.array(found) == pytest.approx(np.array([(0.005, 1e-3), (0.01, 0.05)]), rel=0.06)
    assert result.r0_ohm == pytest.approx(0.02, rel=0.015)
    assert result.kramers_kronig.kept.all()
    assert result.notes == ()


@pytest.mark.parametrize("leads", LEADS)
def test_leads_do_not_split_a_depressed_arc(leads):
    result = analysed(0.02 + arc(0.01, 0.01, 0.85) + LEADS[leads])
    assert [peak.tau_s for peak in result.peaks] == pytest.approx([0.01], rel=0.05)
    assert result.r0_ohm == pytest.approx(0.02, rel=0.025)


@pytest.mark.parametrize("leads", [0 * U, 0.006 * U, 0.03 * U], ids=["none", "small", "large"])
@pytest.mark.parametrize("tau_s", [0.5 * EDGE_S, EDGE_S, 2 * EDGE_S])
def test_an_arc_that_is_partly_in_the_band_survives(tau_s, leads):
    result = analysed(0.02 + arc(0.01, tau_s) + arc(0.01, 0.05) + leads, 0.0005)
    fast, _ = result.peaks
    assert (fast.resistance_ohm, fast.tau_s) == pytest.approx((0.01, tau_s), rel=0.15)
    assert result.r0_ohm == pytest.approx(0.02, rel=0.06)


def test_a_depressed_arc_at_the_edge_survives():
    result = analysed(0.02 + arc(0.01, EDGE_S, 0.8) + arc(0.01, 0.05), 0.002)
    fast = [peak.resistance_ohm for peak in result.peaks if peak.tau_s < 1e-3]
    assert sum(fast) == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_the_foot_of_an_arc_counts_in_r0_with_a_note(noise):
    impedance = 0.02 + arc(0.01, 0.08 * EDGE_S) + arc(0.01, 0.05)
    result = analysed(impedance, noise)
    assert [peak.tau_s for peak in result.peaks] == pytest.approx([0.05], rel=0.05)
    assert result.r0_ohm == pytest.approx(0.03, rel=0.01)
    assert "R0 includes it" in result.notes[0].message
    assert result.impedance(FREQUENCY_HZ) == pytest.approx(impedance, rel=0.01)
    assert result.peak_gamma_ohm.sum(axis=0) == pytest.approx(result.gamma_ohm, abs=1e-12)


def assert_r0_is_kept(spectrum):
    result = e2m.drt(spectrum)
    assert result.impedance_ohm[0].imag > 0
    assert 0.85 <= result.r0_ohm / spectrum.impedance_ohm.real.min() <= 1, spectrum.source
    assert result.peaks[0].tau_s > 1 / (2 * np.pi * spectrum.frequency_hz.max()), spectrum.source
    return result


def test_five_like_cells_have_like_r0(data):
    points = defaultdict(list)
    for path in sorted(data.glob("lg_m50/eis*/*.csv")):
        result = assert_r0_is_kept(*e2m.read_spectra(path))
        points[path.stem.rpartition("_")[0]].append((result.r0_ohm, result.zero_crossing_ohm))
    assert len(points) == 15
    for point, values in points.items():
        r0_range, crossing_range = np.ptp(values, axis=0) / np.mean(values, axis=0)
        assert r0_range <= crossing_range + 0.04, point


@pytest.mark.parametrize("cells", ["lg_m50", "zhang2020"])
def test_aged_cells_keep_their_r0(data, cells):
    """Every fifth; examples/benchmarks/drt_leads.py takes all."""
    table = pd.read_csv(data / "ageing" / cells / "spectra.csv")
    for number, rows in table[table["spectrum"] % 5 == 3].groupby("spectrum"):
        ohm = rows["z_real_Ohm"] + 1j * rows["z_imag_Ohm"]
        assert_r0_is_kept(e2m.Spectrum(rows["frequency_Hz"], ohm, source=str(number)))
