"""Campaigns of a made-up cell, computed from closed forms and not from the package."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import eis2mod_pybamm as e2m

CAPACITY_AH = 2.0
FREQUENCY_HZ = np.logspace(4, -2, 61)
# Ohms and seconds at 25 C and mid SoC, and the activation temperature in kelvin.
ARCS = ((0.004, 2e-4, 1000.0), (0.006, 4e-3, 3000.0), (0.015, 0.08, 7000.0))
R0_OHM = 0.02


def sloping_ocv(soc):
    return 3.4 + 0.75 * soc - 0.45 * np.exp(-30 * soc)


def flat_ocv(soc):
    return 3.3 + 0.01 * soc - 0.5 * np.exp(-30 * soc) + 0.3 * np.exp(60 * (soc - 1))


@dataclass(frozen=True)
class TrueCell:
    """Three linear arcs, and a reflective Warburg with a fixed time constant."""

    ocv: object = field(default=sloping_ocv)
    arcs: tuple = ARCS
    diffusion_ohm: float = 0.015
    diffusion_s: float = 100.0
    hysteresis_v: float = 0.0

    def arc_values(self, soc, celsius):
        ohm, tau, kelvin = np.transpose(self.arcs)
        scale = np.exp(kelvin * (1 / (celsius + 273.15) - 1 / 298.15))
        scale[-1] *= 1 + 3 * (soc - 0.5) ** 2
        return ohm * scale, tau * scale

    def ladder(self):
        n = np.arange(1, 200)
        return 6 * self.diffusion_ohm / (n * np.pi) ** 2, self.diffusion_s / n**2

    def impedance(self, soc, celsius, frequency_hz=FREQUENCY_HZ):
        s = 2j * np.pi * frequency_hz
        ohm, tau = np.hstack([self.arc_values(soc, celsius), self.ladder()])
        slope = (self.ocv(soc + 1e-4) - self.ocv(soc - 1e-4)) / 2e-4
        return (
            R0_OHM + (ohm / (1 + np.outer(s, tau))).sum(axis=1) + slope / (3600 * CAPACITY_AH * s)
        )

    def spectrum(self, soc, celsius=25.0, *, scale=1.0, frequency_hz=FREQUENCY_HZ, **changes):
        impedance = (
            scale * self.impedance(soc, celsius, frequency_hz) + 2j * np.pi * frequency_hz * 2e-7
        )
        noise = np.random.default_rng(round(1000 * soc + celsius + 100)).normal(
            size=(2, impedance.size)
        )
        impedance = impedance * (1 + 5e-4 * (noise[0] + 1j * noise[1]))
        fields = {"temperature_c": celsius, "soc": soc, "source": f"{celsius:g}C_{soc:g}"}
        return e2m.Spectrum(frequency_hz, impedance, **fields | changes)

    def log(self, steps, celsius=25.0, soc0=1.0, dt_s=30.0):
        """Steps of (amps, seconds)."""
        current = np.concatenate([[0.0], *(np.full(round(s / dt_s), float(a)) for a, s in steps)])
        soc = soc0 - np.cumsum(current) * dt_s / 3600 / CAPACITY_AH
        voltage, branches, side, ladder = [], 0.0, 0.0, self.ladder()
        for amps, now in zip(current, soc, strict=True):
            ohm, tau = np.hstack([self.arc_values(now, celsius), ladder])
            branches = ohm * amps + (branches - ohm * amps) * np.exp(-dt_s / tau)
            side = -np.sign(amps) + (side + np.sign(amps)) * np.exp(-abs(amps) * dt_s / 720)
            voltage.append(
                self.ocv(now) + side * self.hysteresis_v - amps * R0_OHM - branches.sum()
            )
        time = dt_s * np.arange(current.size)
        columns = {"time_s": time, "current_a": current, "voltage_v": voltage}
        return pd.DataFrame(columns).assign(temperature_c=celsius)

    def slow_cycle(self, celsius=25.0, returned=1.0):
        steps = [(0, 600), (0.1, 72000), (0, 3600), (-0.1, 72000 * returned), (0, 3600)]
        return e2m.SlowCycle(self.log(steps, celsius, dt_s=60.0), celsius)

    def campaign(self, temperatures=(25.0,), socs=(0.1, 0.3, 0.5, 0.7, 0.9), **changes):
        fields = {
            "name": "True cell",
            "nominal_capacity_ah": CAPACITY_AH,
            "voltage_min_v": float(self.ocv(0.0)),
            "voltage_max_v": float(self.ocv(1.0)),
            "spectra": tuple(self.spectrum(soc, c) for c in temperatures for soc in socs),
            "ocv": (self.slow_cycle(),),
        }
        return e2m.Campaign(**fields | changes)


def process_ohm(model, process, soc=0.5, celsius=25.0):
    tables = [branch.resistance_ohm for branch in model.branches if branch.process == process]
    return float(model.lookup(sum(tables), soc, celsius))


def slow_ohm(model, soc=0.5):
    """All the diffusion resistance that a small current meets, in branches and in lags."""
    cell = model.depletion
    slopes = np.gradient([cell.surface_v, cell.knee_v], model.soc, axis=1)
    lags = slopes[0] * cell.surface_gain.sum(axis=0) + slopes[1] * cell.knee_gain.sum(axis=0)
    return process_ohm(model, "diffusion", soc) + model.lookup(lags, soc, 25) / model.capacity_ah


def warnings_of(model):
    return " ".join(str(note) for note in model.provenance.notes if note.warning)


def notes_of(model):
    return " ".join(str(note) for note in model.provenance.notes)
