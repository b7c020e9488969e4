"""Plots of cells and packs. Each draws on `ax`, or on a new pyplot figure, and returns the axes.

They follow your matplotlib settings, and their colours suit readers with colour blindness. A plot
of spectra raises an `Eis2modError` if the campaign has none. If all were dropped, only `nyquist`,
`bode` and `kramers_kronig` still draw.
"""

from eis2mod_pybamm.report.capacity import capacity
from eis2mod_pybamm.report.circuit_drawing import circuit
from eis2mod_pybamm.report.life import life_fit, life_forecast
from eis2mod_pybamm.report.limits import power_limits
from eis2mod_pybamm.report.logs import losses, temperature, voltage, voltage_error
from eis2mod_pybamm.report.measured_range import measured_range
from eis2mod_pybamm.report.ocv import incremental_capacity, ocv
from eis2mod_pybamm.report.pack_cells import pack_map, pack_spread
from eis2mod_pybamm.report.parameters import arrhenius, resistance, time_constant
from eis2mod_pybamm.report.relaxation_times import (
    drt,
    drt_over_soc,
    drt_over_temperature,
    lambda_choice,
)
from eis2mod_pybamm.report.spectra import bode, kramers_kronig, nyquist, spectrum_residuals
from eis2mod_pybamm.report.study import pack_study

__all__ = [
    "arrhenius",
    "bode",
    "capacity",
    "circuit",
    "drt",
    "drt_over_soc",
    "drt_over_temperature",
    "incremental_capacity",
    "kramers_kronig",
    "lambda_choice",
    "life_fit",
    "life_forecast",
    "losses",
    "measured_range",
    "nyquist",
    "ocv",
    "pack_map",
    "pack_spread",
    "pack_study",
    "power_limits",
    "resistance",
    "spectrum_residuals",
    "temperature",
    "time_constant",
    "voltage",
    "voltage_error",
]
