"""Made-up cells whose resistances grow with the capacity that they have lost."""

import numpy as np

import eis2mod_pybamm as e2m

FREQUENCY_HZ = np.logspace(3, -1, 21)
POINTS = ((0.3, 15), (0.8, 15), (0.3, 30), (0.8, 30))


def spectrum(soh, soc=0.3, celsius=30, cell=None, size=1.0, frequency_hz=FREQUENCY_HZ):
    """R0 and two depressed arcs. `size` scales all three, or each."""
    lost, cold = 1 - soh, np.exp(4000 * (1 / (celsius + 273.15) - 1 / 298.15))
    growth = [1 + 0.5 * lost, (1 + 4 * lost) * cold**0.5, (1 + 2 * lost) * cold * (1.5 - soc)]
    r0, film, transfer = np.array([0.02, 0.006, 0.012]) * growth * size
    s = 2j * np.pi * frequency_hz
    impedance = r0 + film / (1 + (s * 2e-3) ** 0.9) + transfer / (1 + (s * 0.08 * cold) ** 0.85)
    return e2m.Spectrum(frequency_hz, impedance, temperature_c=celsius, soc=soc, cell=cell)


def cells(count, points=POINTS, spread=0.01, seed=0):
    """Spectra and labels of cells from 1 down to 0.75, whose resistances differ by `spread`."""
    sizes = np.exp(np.random.default_rng(seed).normal(0, spread, (count, 3)))
    sohs = np.linspace(1, 0.75, count)
    spectra = [
        spectrum(soh, *point, cell=f"cell {n}", size=size)
        for n, (soh, size) in enumerate(zip(sohs, sizes, strict=True))
        for point in points
    ]
    return spectra, np.repeat(sohs, len(points))
