"""A state that is added to the description reaches all that derives from it.

tests/export/test_conformance.py takes the same cell through every export.
"""

import numpy as np
import pytest
from cells import extended_cell, full_cell, lag_target
from scipy.integrate import solve_ivp

import eis2mod_pybamm as e2m

PLAIN, EXTENDED = full_cell(), extended_cell()
TIME = np.arange(0.0, 300.0, 0.25)


@pytest.mark.parametrize("current_a", [-6.0, 2.0, 9.0])
def test_the_stepper_follows_the_added_equation(current_a):
    def soc(time):
        return 0.6 - current_a * time / (3600 * PLAIN.capacity_ah)

    def rate(time, lag):
        return (lag_target(0.1 * PLAIN.lookup(PLAIN.r0_ohm, soc(time), 10), current_a) - lag) / 30

    lag = solve_ivp(rate, TIME[[0, -1]], [0.0], t_eval=TIME, rtol=1e-10, atol=1e-14).y[0]
    ocv, lagging = (PLAIN.lookup(PLAIN.ocv_v, soc(TIME) - each, 10) for each in (0, lag))
    plain, extended = (
        e2m.simulate(each, TIME, current_a, temperature_c=10, soc0=0.6, losses=True)
        for each in (PLAIN, EXTENDED)
    )
    for found in (plain.voltage_v - extended.voltage_v, extended.lag_loss_v):
        assert found.to_numpy() == pytest.approx(ocv - lagging, rel=1e-4, abs=1e-12)


def test_states_are_reached_by_name_and_carried_from_step_to_step():
    stepper = e2m.Stepper(EXTENDED)
    state = stepper.initial_state(0.6)
    for _ in range(3):
        state = stepper.step(state, 10, current_a=2)
    named = stepper.named(state)
    assert tuple(named) == e2m.to_casadi(EXTENDED).state_names
    target = lag_target(0.1 * PLAIN.lookup(PLAIN.r0_ohm, 0.597, 25), 2.0)
    assert named["lag"] == pytest.approx(target * (1 - np.exp(-1)), rel=1e-3)


def test_a_pack_of_like_cells_is_the_cell():
    current = 3 + 4 * np.sin(TIME / 20)
    cell = e2m.simulate(EXTENDED, TIME, current, soc0=0.6)
    pack = e2m.Pack(EXTENDED, 2, 3).simulate(TIME, 3 * current, soc0=0.6)
    assert pack.frame.voltage_v.to_numpy() == pytest.approx(2 * cell.voltage_v.to_numpy(), abs=1e-7)


def test_for_small_signals_the_lag_is_one_more_rc_branch():
    soc, s = 0.605, 2j * np.pi * np.logspace(-4, 1, 6)
    slope = np.diff(PLAIN.lookup(PLAIN.ocv_v, [0.601, 0.609], 25))[0] / 0.008
    ohm = slope * 0.1 * PLAIN.lookup(PLAIN.r0_ohm, soc, 25)
    added = np.subtract(*(each.impedance(s.imag / 2 / np.pi, soc) for each in (EXTENDED, PLAIN)))
    assert added == pytest.approx(ohm / (1 + 30 * s), rel=1e-6)
    a, b, _, _ = EXTENDED.state_space(soc, dt_s=3.0)
    assert (a[-1, -1], b[-1, 0]) == pytest.approx((np.exp(-0.1), ohm * np.expm1(-0.1)), rel=1e-6)
