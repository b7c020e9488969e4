"""The model's equations, written once.

Each function is plain arithmetic with `np.exp`, `np.sqrt` and `np.arcsinh`, so it runs on floats,
arrays, numba values, CasADi MX and PyBaMM symbols alike. Current is positive on discharge.
"""

from typing import Any

import numpy as np

Value = Any  # a number, an array or a symbol

ZERO_CELSIUS_K = 273.15
GAS_CONSTANT = 8.314462618
FARADAY = 96485.33212

# Round off |x| at zero, so that values and derivatives stay finite at rest.
_KINETIC_ROUNDING = 1e-6
_C_RATE_ROUNDING = 1e-7


def soc_rate(current_a: Value, capacity_ah: Value) -> Value:
    """dsoc/dt = -I / (3600 Q)."""
    return -current_a / (3600.0 * capacity_ah)


def kinetic_factor(
    resistance_ohm: Value, current_a: Value, temperature_c: Value, kinetic_n: Value
) -> Value:
    """Butler-Volmer: R'/R = asinh(u) / u, with u = R I / (n 2 R_gas T / F).

    The branch's capacitance does not change, so its time constant shrinks by the same factor.
    """
    scale_v = kinetic_n * (2.0 * GAS_CONSTANT / FARADAY) * (temperature_c + ZERO_CELSIUS_K)
    u = resistance_ohm * current_a / scale_v
    magnitude = np.sqrt(u * u + _KINETIC_ROUNDING**2)
    return np.arcsinh(magnitude) / magnitude


def branch_rate(voltage_v: Value, current_a: Value, resistance_ohm: Value, tau_s: Value) -> Value:
    """dv/dt = (R I - v) / tau. A kinetic branch passes R and tau times `kinetic_factor`."""
    return (resistance_ohm * current_a - voltage_v) / tau_s


def branch_step(
    voltage_v: Value, current_a: Value, resistance_ohm: Value, tau_s: Value, dt_s: Value
) -> Value:
    """The exact solution of `branch_rate` over a step (eq. 11 and 12 of the paper)."""
    settled_v = resistance_ohm * current_a
    return settled_v + (voltage_v - settled_v) * np.exp(-dt_s / tau_s)


def c_rate_magnitude(current_a: Value, capacity_ah: Value) -> Value:
    """|I| / Q, rounded off at zero."""
    c_rate = current_a / capacity_ah
    return np.sqrt(c_rate * c_rate + _C_RATE_ROUNDING**2)


def hysteresis_rate(state: Value, current_a: Value, gamma: Value, capacity_ah: Value) -> Value:
    """dh/dt = -gamma (I + |I| h) / (3600 Q): h tends to 1 on charge and to -1 on discharge."""
    magnitude = c_rate_magnitude(current_a, capacity_ah)
    return -gamma * (current_a / capacity_ah + magnitude * state) / 3600.0


def hysteresis_step(
    state: Value, current_a: Value, gamma: Value, capacity_ah: Value, dt_s: Value
) -> Value:
    """The exact solution of `hysteresis_rate` over a step."""
    magnitude = c_rate_magnitude(current_a, capacity_ah)
    settled = -current_a / (capacity_ah * magnitude)
    return settled + (state - settled) * np.exp(-gamma * magnitude * dt_s / 3600.0)


def terminal_voltage(
    ocv_v: Value,
    hysteresis: Value,
    hysteresis_v: Value,
    current_a: Value,
    r0_ohm: Value,
    branch_sum_v: Value,
) -> Value:
    """V = OCV + h M - I R0 - sum of the branch voltages."""
    return ocv_v + hysteresis * hysteresis_v - current_a * r0_ohm - branch_sum_v


def heat_flow(
    current_a: Value, ocv_v: Value, voltage_v: Value, temperature_c: Value, entropic_v_per_k: Value
) -> Value:
    """Heat generated, in W: I (OCV - V) - I T dOCV/dT."""
    return current_a * (ocv_v - voltage_v - (temperature_c + ZERO_CELSIUS_K) * entropic_v_per_k)


def temperature_rate(
    temperature_c: Value,
    heat_w: Value,
    ambient_c: Value,
    heat_capacity_j_per_k: Value,
    conductance_w_per_k: Value,
) -> Value:
    """dT/dt = (heat - G (T - T_ambient)) / C_th."""
    return (heat_w - conductance_w_per_k * (temperature_c - ambient_c)) / heat_capacity_j_per_k


def temperature_step(
    temperature_c: Value,
    heat_w: Value,
    ambient_c: Value,
    heat_capacity_j_per_k: Value,
    conductance_w_per_k: Value,
    dt_s: Value,
) -> Value:
    """The exact solution of `temperature_rate` over a step of constant heat; G is above zero."""
    settled_c = ambient_c + heat_w / conductance_w_per_k
    decay = np.exp(-dt_s * conductance_w_per_k / heat_capacity_j_per_k)
    return settled_c + (temperature_c - settled_c) * decay


def usable_soc(soc: Value, empty_soc: Value, full_soc: Value) -> Value:
    """The paper's SoC: the fraction of the charge that is usable at this temperature."""
    return (soc - empty_soc) / (full_soc - empty_soc)
