"""Spectra from closed forms."""

import numpy as np

import eis2mod_pybamm as e2m

FREQUENCY_HZ = np.logspace(4, -2, 61)
U = 1j * FREQUENCY_HZ / FREQUENCY_HZ[0]


def arc(ohm, tau_s, exponent=1.0):
    return ohm / (1 + (2j * np.pi * FREQUENCY_HZ * tau_s) ** exponent)


def noisy(impedance, level=0.001, seed=0):
    noise = np.random.default_rng(seed).normal(size=(2, impedance.size))
    return impedance + level * np.abs(impedance) * (noise[0] + 1j * noise[1])


def analysed(impedance, noise=0.0):
    return e2m.drt(e2m.Spectrum(FREQUENCY_HZ, noisy(impedance, noise)))
