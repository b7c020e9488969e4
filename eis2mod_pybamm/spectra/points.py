"""A spectrum's points in the one order that the analysis works in."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.data.spectrum import Spectrum

Mask = NDArray[np.bool_]

# Errors of calibration are smooth, so fits that miss by less than this share of |Z| are equals.
MISFIT_FLOOR = 5e-4
MIN_POINTS = 8
MIN_DECADES = 1.5
# Denser sweeps add time and no information, so neighbours closer than this are averaged.
_BINS_PER_DECADE = 40


def ordered_points(spectrum: Spectrum) -> tuple[Floats, Complexes]:
    """Frequencies from high to low with their impedances; repeats are averaged."""
    frequency, impedance = spectrum.frequency_hz, spectrum.impedance_ohm
    if (impedance == 0).any():
        raise Eis2modError(
            f"{spectrum.source}: the impedance is zero at {frequency[impedance == 0][0]:g} Hz. "
            "Remove the rows that hold no measurement."
        )
    order = np.lexsort((impedance.imag, impedance.real, -frequency))
    frequency, impedance = frequency[order], impedance[order]
    bins = np.round(_BINS_PER_DECADE * np.log10(frequency[:1] / frequency))
    _, starts, counts = np.unique(bins, return_index=True, return_counts=True)
    decades = np.log10(frequency[0] / frequency[-1]) if frequency.size else 0.0
    if counts.size < MIN_POINTS or decades < MIN_DECADES:
        raise Eis2modError(
            f"{spectrum.source}: {counts.size} frequencies over {decades:.1f} decades are too few. "
            f"A DRT needs {MIN_POINTS} over {MIN_DECADES} decades."
        )
    return (
        np.exp(np.add.reduceat(np.log(frequency), starts) / counts),
        np.asarray(np.add.reduceat(impedance, starts) / counts, dtype=np.complex128),
    )


def rc_response(frequency_hz: Floats, tau_s: Floats) -> Complexes:
    """1 / (1 + j w tau), with a row per frequency and a column per time constant."""
    return np.asarray(1 / (1 + 2j * np.pi * np.outer(frequency_hz, tau_s)))


def series_response(frequency_hz: Floats) -> Complexes:
    """The columns of a resistor and a capacitor, each of size 1 at the lowest frequency."""
    return np.column_stack([np.ones(frequency_hz.size), -1j * frequency_hz[-1] / frequency_hz])


def priced_nnls(matrix: Floats, vector: Floats, price: Floats) -> Floats:
    """The non-negative weights with the least squared residual plus price @ weights."""
    # The last row's square is 1 + price @ weights, while that product is small.
    rows = np.vstack([matrix, price / 2])
    return np.asarray(nnls(rows, np.append(vector, -1.0), maxiter=50 * price.size)[0])


def relative_system(
    columns: Complexes, target: Complexes, modulus: Floats
) -> tuple[Floats, Floats]:
    """A real least-squares system whose residuals are relative to `modulus`."""
    matrix, vector = columns / modulus[:, None], target / modulus
    return np.vstack([matrix.real, matrix.imag]), np.concatenate([vector.real, vector.imag])


def band_taus(frequency_hz: Floats, per_decade: float, widen_decades: float = 0.0) -> Floats:
    """Time constants spread evenly in log over the measured band."""
    fastest, slowest = -np.log10(2 * np.pi * frequency_hz[[0, -1]])
    count = int(np.ceil((slowest - fastest + 2 * widen_decades) * per_decade - 1e-6)) + 1
    return np.logspace(fastest - widen_decades, slowest + widen_decades, count)


def rms_percent(residual: Complexes) -> float:
    """The root mean square of a relative, complex residual's modulus."""
    return float(100 * np.sqrt(np.mean(np.abs(residual) ** 2)))
