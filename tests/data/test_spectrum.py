import numpy as np
import pytest

import eis2mod_pybamm as e2m


def test_a_spectrum_keeps_a_copy_that_cannot_be_changed():
    impedance = np.array([2 - 1j, 1 + 1j])
    spectrum = e2m.Spectrum([1, 10], impedance)
    impedance[0] = 0
    assert spectrum.impedance_ohm.tolist() == [2 - 1j, 1 + 1j]
    with pytest.raises(ValueError, match="read-only"):
        spectrum.impedance_ohm[0] = 0


@pytest.mark.parametrize(
    ("frequency_hz", "cause"), [([1, 2, 3], "one length"), ([0, 1], "above zero")]
)
def test_impossible_frequencies_name_the_source(frequency_hz, cause):
    with pytest.raises(e2m.Eis2modError, match=f"a.csv.*{cause}"):
        e2m.Spectrum(frequency_hz, [1, 1], source="a.csv")
