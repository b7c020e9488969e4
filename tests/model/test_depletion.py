"""The lags of the surface and of the knee, against closed forms and the manual's equations."""

from dataclasses import replace

import numpy as np
import pytest
from cells import depleting_cell, linear_cell
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

CELL = depleting_cell()
RISING, ONES = np.array([[0.0, 0.0], [1.0, 1.0]]), np.ones((1, 2, 2))
STRAIGHT = e2m.Depletion(0.7 * RISING, 0.2 * ONES, [100.0], 0.3 * RISING, 0.05 * ONES, [30.0], 0.5)


def test_each_lag_settles_to_its_law():
    time, model = np.arange(0.0, 400.0, 10.0), linear_cell(depletion=STRAIGHT)
    frame = e2m.simulate(model, time, current_a=4.0, soc0=0.9, losses=True)
    surface_soc = 0.1 * np.arcsinh(0.2 * 2 / 0.1)
    knee_soc = 0.05 * 2 / (1 + (0.05 * 2 / 0.0015) ** 2) ** 0.25
    assert frame.surface_loss_v.to_numpy() == pytest.approx(
        0.7 * surface_soc * (1 - np.exp(-time / 100)), abs=1e-9
    )
    assert frame.knee_loss_v.to_numpy() == pytest.approx(
        0.3 * knee_soc * (1 - np.exp(-time / 30)), abs=1e-9
    )


def test_for_small_signals_a_lag_is_an_rc_branch():
    hertz = np.logspace(-5, 1, 13)
    s = 2j * np.pi * hertz
    lags = 0.2 * 0.7 / 2.0 / (1 + 100 * s) + 0.05 * 0.3 / 2.0 / (1 + 30 * s)
    assert linear_cell(depletion=STRAIGHT).impedance(hertz) == pytest.approx(
        linear_cell().impedance(hertz) + lags, rel=1e-6
    )


def test_simulate_solves_the_equations_of_the_manual():
    lags, celsius, amperes = CELL.depletion, 0.0, 4.5
    c_rate = amperes / CELL.capacity_ah
    model = CELL.replace(branches=CELL.branches[3:4] + CELL.branches[-1:], hysteresis_v=0.0)
    reaction, diffusion = model.branches

    def at(table, soc):
        return RegularGridInterpolator((CELL.soc, CELL.temperature_c), table)((soc, celsius))

    def rates(_, state):
        soc, x, y, v = state[0], state[1:4], state[4:6], state[6:]
        surface = c_rate * np.array([at(gain, soc) for gain in lags.surface_gain])
        knee = c_rate * np.array([at(gain, soc) for gain in lags.knee_gain])
        u = surface.sum() / 0.1
        pairs = ((reaction, soc - y.sum()), (diffusion, soc))
        ohm, tau = np.transpose([(at(b.resistance_ohm, z), at(b.tau_s, z)) for b, z in pairs])
        drive = ohm[0] * amperes * 96485.33212 / (2 * 8.314462618 * (celsius + 273.15))
        return [
            -c_rate / 3600,
            *(surface * np.arcsinh(u) / u - x) / lags.surface_tau_s,
            *(knee * (1 + (knee / 0.0015) ** 2) ** -0.2 - y) / lags.knee_tau_s,
            *(amperes - v / (ohm * [np.arcsinh(drive) / drive, 1])) * ohm / tau,
        ]

    time = np.arange(0.0, 300.1, 0.1)
    exact = solve_ivp(rates, (0, 300), [0.27] + [0] * 7, "LSODA", time, rtol=1e-8, atol=1e-10).y
    soc, x, y = exact[0], exact[1:4].sum(axis=0), exact[4:6].sum(axis=0)
    voltage = at(CELL.ocv_v, soc) - amperes * at(CELL.r0_ohm, soc) - exact[6:].sum(axis=0)
    voltage -= at(lags.surface_v, soc) - at(lags.surface_v, soc - x)
    voltage -= at(lags.knee_v, soc) - at(lags.knee_v, soc - y)
    frame = e2m.simulate(model, time, amperes, temperature_c=celsius, soc0=0.27, losses=True)
    assert frame.knee_loss_v.max() > 0.01
    assert frame.voltage_v.to_numpy() == pytest.approx(voltage, abs=2e-5)


def test_a_cold_cell_ends_early_under_load_and_recovers_at_rest():
    stepper, time = e2m.Stepper(CELL), np.arange(0.0, 4000.0, 5.0)
    plain = e2m.simulate(
        CELL.replace(depletion=None), time, 3, temperature_c=0, stop_at_limits=True
    )
    start = stepper.initial_state(1.0, temperature_c=0)
    frame, empty = stepper.run(start, time, current_a=3.0, stop_at_limits=True)
    rested = stepper.step(empty, 30_000, current_a=0.0)
    assert frame.attrs["stopped"] == "voltage_min"
    assert empty.soc > plain.soc.iloc[-1] + 0.015
    ocv_v, gap_v = (CELL.lookup(table, empty.soc, 0) for table in (CELL.ocv_v, CELL.hysteresis_v))
    assert rested.voltage_v == pytest.approx(ocv_v - gap_v, abs=1e-6)


def test_it_is_saved_whole(tmp_path):
    again = e2m.load(CELL.save(tmp_path / "cell.json")).depletion
    for key, value in vars(CELL.depletion).items():
        assert np.array_equal(getattr(again, key), value), key


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"surface_tau_s": [0.0]}, "surface_tau_s must list"),
        ({"knee_tau_s": [1.0, 2.0]}, "knee_gain needs a table"),
        ({"surface_gain": -ONES}, "below zero"),
        ({"knee_v": np.zeros((3, 2))}, "one shape"),
        ({"knee_exponent": 0}, "knee_exponent"),
        ({"surface_v": np.nan * RISING}, "surface_v"),
    ],
)
def test_bad_lags_name_the_cause(changes, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        replace(STRAIGHT, **changes)


def test_lags_on_another_grid_are_refused():
    with pytest.raises(e2m.Eis2modError, match="depletion's tables must have the grid's shape"):
        CELL.replace(depletion=STRAIGHT)
