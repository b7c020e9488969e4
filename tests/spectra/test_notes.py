"""Small inductive loops, and arcs too close to resolve."""

import re

import numpy as np
import pytest
from computed import U, analysed, arc

import eis2mod_pybamm as e2m

TWO_ARCS = 0.02 + arc(0.01, 1e-3) + arc(0.03, 0.1)
WARBURG = 4e-6 / np.sqrt(U)


def arcs_named(result, words):
    """Milliohms and seconds of each arc in the only note."""
    (note,) = result.notes
    assert words in note.message
    assert result.is_valid
    return np.array(re.findall(r"([\d.]+) mohm at ([\d.]+) s", note.message), float)


@pytest.mark.parametrize("noise", [0.0, 0.002])
@pytest.mark.parametrize(
    ("ohm", "tau_s", "rest"), [(0.001, 4, 0), (0.002, 1, 0.03 * U**0.9), (0.002, 2, 5e-9 / U)]
)
def test_a_small_loop_is_named_with_its_size(ohm, tau_s, rest, noise):
    found = arcs_named(analysed(TWO_ARCS - arc(ohm, tau_s) + rest, noise), "inductive loop")
    assert found == pytest.approx(np.array([[1e3 * ohm, tau_s]]), rel=0.3)


@pytest.mark.parametrize("noise", [0.0, 0.001])
@pytest.mark.parametrize(
    ("fast", "slow", "rest"), [(15, 15, 0), (7, 21, 0), (15, 15, WARBURG + 0.02 * U**0.9)]
)
def test_arcs_a_factor_of_two_apart_are_named(fast, slow, rest, noise):
    result = analysed(0.02 + arc(fast / 1e3, 0.01) + arc(slow / 1e3, 0.02) + rest, noise)
    found = arcs_named(result, "may be two")
    assert found == pytest.approx(np.array([[fast, 0.01], [slow, 0.02]]), rel=0.3)


@pytest.mark.parametrize("noise", [0.0, 0.0005, 0.002])
@pytest.mark.parametrize(
    "impedance",
    [0.02 + arc(0.03, 0.014), 0.02 + arc(0.03, 0.014, 0.8), TWO_ARCS, TWO_ARCS + WARBURG],
    ids=["ideal", "depressed", "far apart", "diffusion"],
)
def test_ordinary_arcs_get_no_note(impedance, noise):
    assert analysed(impedance, noise).notes == ()


@pytest.mark.parametrize(
    ("name", "words", "expected"),
    [
        ("inductive_loop.csv", "inductive loop", [[1, 4]]),
        ("close_arcs.csv", "may be two", [[15, 0.01], [15, 0.02]]),
    ],
)
def test_awkward_spectra(data, name, words, expected):
    result = e2m.drt(*e2m.read_spectra(data / "awkward" / name))
    assert arcs_named(result, words) == pytest.approx(np.array(expected), rel=0.05)
