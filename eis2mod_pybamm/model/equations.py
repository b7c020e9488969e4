"""Formulas that the description shares with the fit, the reduction and the exports.

They are plain arithmetic, so they take numbers, arrays and expressions alike. Current is positive
on discharge.
"""

import numpy as np

from eis2mod_pybamm.model.expression import Value

ZERO_CELSIUS_K = 273.15
GAS_CONSTANT = 8.314462618
FARADAY = 96485.33212


def kinetic_drive(
    resistance_ohm: Value, current_a: Value, temperature_c: Value, kinetic_n: Value
) -> Value:
    """Butler-Volmer's u = R I / (n 2 R_gas T / F). It leaves `asinh_ratio(u)` of R and of tau."""
    scale_v = kinetic_n * (2.0 * GAS_CONSTANT / FARADAY) * (temperature_c + ZERO_CELSIUS_K)
    return resistance_ohm * current_a / scale_v


def asinh_ratio(u: Value) -> Value:
    """asinh(u) / u, with |u| rounded off at zero so that derivatives stay finite at rest."""
    size = np.sqrt(u * u + 1e-6**2)
    return np.arcsinh(size) / size


def kinetic_factor(*arguments: Value) -> Value:
    """R' / R, from the arguments of `kinetic_drive`."""
    return asinh_ratio(kinetic_drive(*arguments))


def knee_lag(linear_lag: Value, linear_soc: Value, exponent: Value) -> Value:
    """What is left of a lag: all of a small one, while a large one grows as a power."""
    size = linear_lag / linear_soc
    return linear_lag * (1.0 + size * size) ** ((exponent - 1.0) / 2.0)


def branch_step(
    voltage_v: Value, current_a: Value, resistance_ohm: Value, tau_s: Value, dt_s: Value
) -> Value:
    """dv/dt = (R I - v) / tau, solved exactly over a step (eq. 11 and 12 of the paper)."""
    settled_v = resistance_ohm * current_a
    return settled_v + (voltage_v - settled_v) * np.exp(-dt_s / tau_s)


def usable_soc(soc: Value, empty_soc: Value, full_soc: Value) -> Value:
    """The paper's SoC: the fraction of the charge that is usable at this temperature."""
    return (soc - empty_soc) / (full_soc - empty_soc)
