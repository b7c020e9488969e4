"""Made-up cells with known tables."""

from dataclasses import replace
from functools import cached_property

import numpy as np

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.expression import Named, TableKey
from eis2mod_pybamm.model.parts import MeasuredRange
from eis2mod_pybamm.model.states import Relaxing


def linear_cell(branches=((0.01, 2.0), (0.02, 50.0)), **changes):
    """Constant R and tau, and an OCV of 3 V + soc: every response has a closed form."""
    ones = np.ones((2, 2))
    fields = {
        "name": "Linear",
        "capacity_ah": 2.0,
        "voltage_min_v": 3.0,
        "voltage_max_v": 4.0,
        "soc": [0.0, 1.0],
        "temperature_c": [-20.0, 60.0],
        "ocv_v": [[3.0, 3.0], [4.0, 4.0]],
        "r0_ohm": 0.015,
        "branches": tuple(
            e2m.Branch(f"diffusion_{n}", "diffusion", r * ones, tau * ones)
            for n, (r, tau) in enumerate(branches, 1)
        ),
    }
    return e2m.CellModel(**fields | changes)


def full_cell(**changes):
    """A 3 Ah cell of ten branches with kinetics, hysteresis, entropy and a thermal model."""
    soc = np.concatenate([[-0.03], np.linspace(0, 1, 81), [1.03]])
    celsius = np.arange(-25.0, 56.0, 5.0)
    s, t = np.meshgrid(soc, celsius, indexing="ij")

    def arrhenius(kelvin):
        return np.exp(kelvin * (1 / (t + 273.15) - 1 / 298.15))

    bowl = 1 + 1.5 * np.exp(-10 * s) + 0.8 * (s - 0.55) ** 2
    branches = []
    for name, ohm, tau, kelvin, kinetic_n in [
        ("contact", 0.002, 2e-4, 800, None),
        ("sei", 0.003, 3e-3, 3000, None),
        ("charge_transfer_1", 0.004, 0.02, 6000, 1.5),
        ("charge_transfer_2", 0.003, 0.4, 7000, 1.0),
        ("charge_transfer_3", 0.001, 2.0, 5000, 1.5),
        *[(f"diffusion_{n}", 0.015 / n**2, 400 / n**2, 2500, None) for n in range(5, 0, -1)],
    ]:
        scale = bowl * arrhenius(kelvin)
        process = name.rstrip("_12345")
        branches.append(e2m.Branch(name, process, ohm * scale, tau * scale, kinetic_n))
    fields = {
        "name": "Made-up cell",
        "capacity_ah": 3.0,
        "voltage_min_v": 2.7,
        "voltage_max_v": 4.2,
        "soc": soc,
        "temperature_c": celsius,
        "ocv_v": 3.4 + 0.4 * s + 0.39 * s**3 - 0.6 * np.exp(-25 * s) + 2e-4 * (t - 25) * (s - 0.4),
        "r0_ohm": 0.02 * arrhenius(1000) * (1.1 - 0.1 * s),
        "branches": tuple(branches),
        "hysteresis_v": 0.012 * (1.1 - s),
        "hysteresis_gamma": 15.0,
        "entropic_v_per_k": 2e-4 * (s - 0.4),
        "empty_soc": np.interp(celsius, [-20, 25], [0.1, 0.0]),
        "thermal": e2m.Thermal(50.0, 0.15),
        "measured": tuple(MeasuredRange(c, 0.0, 1.0, 0.01, 1e4) for c in (-20.0, 10.0, 50.0)),
    }
    return e2m.CellModel(**fields | changes)


def depleting_cell(**changes):
    """`full_cell` with three lags of the surface and two of the knee."""
    cell = full_cell(**changes)
    s, t = np.meshgrid(cell.soc, cell.temperature_c, indexing="ij")
    cold = np.exp(2500 * (1 / (t + 273.15) - 1 / 298.15))
    depletion = e2m.Depletion(
        surface_v=0.4 * s + 0.39 * s**3,
        surface_gain=[gain * cold * (1.3 - 0.5 * s) for gain in (0.01, 0.02, 0.03)],
        surface_tau_s=[8.0, 90.0, 1000.0],
        knee_v=-0.6 * np.exp(-25 * s),
        knee_gain=[gain * cold for gain in (0.05, 0.1)],
        knee_tau_s=[20.0, 300.0],
        knee_exponent=0.6,
    )
    return cell.replace(depletion=depletion)


def scaled_by_hand(cell, capacity, resistance):
    lags = cell.depletion and replace(
        cell.depletion,
        surface_gain=resistance * cell.depletion.surface_gain,
        knee_gain=resistance * cell.depletion.knee_gain,
    )
    return cell.replace(
        capacity_ah=capacity * cell.capacity_ah,
        r0_ohm=resistance * cell.r0_ohm,
        branches=[replace(b, resistance_ohm=resistance * b.resistance_ohm) for b in cell.branches],
        depletion=lags,
    )


def lag_target(gain, current_a):
    """Uses every operation that the cell's own description leaves out."""
    held = np.minimum(np.maximum(current_a, -4.0), 5.0)
    return gain * held * np.exp(-held / 50) * (held * held + 1.0) ** -0.1


class ExtendedCell(e2m.CellModel):
    """Has one more state, a lag of the SoC, and reads the OCV a second time where that lags."""

    @cached_property
    def description(self):
        cell, gain = d.describe(self), TableKey("lag_per_a", "Lag gain [A-1]")
        target = lag_target(gain.at(d.SOC, d.CELSIUS), d.CURRENT)
        lag = Relaxing("lag", "Lag", target=target, rate_per_s=1 / 30)
        loss = d.OCV - d.OCV_TABLE.at(d.SOC - lag, d.CELSIUS)
        return replace(
            cell,
            tables=cell.tables | {gain: 0.1 * self.r0_ohm},
            lags=cell.lags | {"Lag": d.Lags("a made-up lag", [lag], [gain], loss)},
            losses=cell.losses | {"Lag": loss},
            voltage=Named("voltage_v", cell.voltage.operands[0] - loss, cell.voltage.title),
        )


def extended_cell():
    """`full_cell` with that state, and with branches whose names the description uses too."""
    cell = full_cell()
    names = dict(enumerate(["ocv", "voltage", "loss", "soc", "given"]))
    branches = [replace(b, name=names.get(n, b.name)) for n, b in enumerate(cell.branches)]
    return ExtendedCell(**cell.__getstate__() | {"branches": branches})


def loaded_cell(cold_a=(0.0, 0.0), warm_a=(2.0, 2.0)):
    """A `linear_cell` that knows its pulses and long loads at 0 and at 20 C, and loses little."""
    currents = {0.0: cold_a, 20.0: warm_a, 40.0: (0.0, 0.0)}
    measured = [MeasuredRange(c, 0.0, 1.0, 0.01, 1e4, *each) for c, each in currents.items()]
    return linear_cell([(0.002, 2.0), (0.002, 50.0)], r0_ohm=0.002, measured=measured)


def banded(model, floor_v=0.004):
    """The model with a band of this width at rest, and of a tenth of its losses."""
    zeros = np.zeros((2, 2))
    grids = [0.0, 1.0], [-20.0, 60.0]
    band = e2m.Uncertainty(*grids, zeros, zeros + 0.1, zeros, zeros, floor_v, 0.0, 0.0, 0.1)
    return model.replace(uncertainty=band)
