"""The SoC filter's part of the C: its constants, its noise, and its vectors from Python."""

import warnings

import numpy as np

from eis2mod_pybamm._errors import Eis2modWarning
from eis2mod_pybamm.bms import filter_settings as k
from eis2mod_pybamm.bms.filter_kernel import ERRORS
from eis2mod_pybamm.bms.filter_noise import Noise, noise_of
from eis2mod_pybamm.bms.soc_filter import SocFilter
from eis2mod_pybamm.export.embedded.text import Part, comment, filled, float_array, literal
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C
from eis2mod_pybamm.model.summary import reference_temperature_c
from eis2mod_pybamm.model.uncertainty import FilterNoise
from eis2mod_pybamm.simulation.single import simulate

_MEANINGS = {
    "SOC_MARGIN": "How far past empty and full the estimate may lie",
    "HYSTERESIS_VARIANCE": "Of an even spread from -1 to 1",
    "WINDOW_S": "The samples' time for one correction [s]",
    "REACH": "Standard deviations over which the OCV's slope is taken",
    "NEAR_REACH": "The same, for a plateau between steep ends",
    "ERROR_SPAN_SOC": "The moved charge over which the model's errors change",
    "REST_WORTH_S": "Samples this far apart are independent, at rest [s]",
    "LOAD_WORTH_S": "The same for the errors of the losses [s]",
    "HISTORY_S": "The time in which an unknown load's trace halves [s]",
    "HISTORY_C_RATE": "The load that the last two tables hold for [1/h]",
    "RECENT_S": "The time over which the recent load is averaged [s]",
    "CAPACITY_SD": "The standard deviation of the count's gain",
    "DRIFT_S": "The time over which the offset and that gain wander [s]",
    "LEAK_VARIANCE_PER_S": "Of the SoC, for self-discharge [1/s]",
    "SURPRISE": "Standard deviations beyond which a voltage is doubted",
    "LEEWAY": "Those of the SoC that may explain such a voltage",
    "PATIENCE_S": "The time of doubt after which the filter restarts [s]",
    "HOLD_S": "The time for which a lost current is held [s]",
    "VOLTAGE_MARGIN_V": "This far past the cell's limits, a voltage is wild [V]",
    "LONGEST_STEP_S": "A longer step is a fault [s]",
}
_TABLES = (
    "The voltage at rest [V]",
    "The quick losses, as a share",
    "The slow losses, as a share",
    "What an unknown load before the start may have left [V]",
    "What the model misses in a pause after a long load [V]",
)

# The self-test's samples, as C-rates and seconds. Its sensors read a little too much.
_SAMPLES = np.array([(c, s) for c in (0, 0.3, -0.2, 0) for s in (0, 1200)])
_TRUE_SOC, _GUESSED_SOC, _OFFSET_C_RATE, _OFFSET_V = 0.9, 0.5, 0.01, 0.003


def filter_part(model: CellModel) -> Part:
    follower, noise = SocFilter(model, _GUESSED_SOC, rested=True), noise_of(model)[0]
    sensors = ", ".join(map(literal, follower.sensors))
    header = filled(
        "filter.h",
        unknown_soc_sd=k.UNKNOWN_SOC_SD,
        hold_s=f"{k.HOLD_S:g}",
        patience_s=f"{k.PATIENCE_S:g}",
        errors=ERRORS,
        sensors=sensors,
    )
    constants = {name: (getattr(k, name), meaning) for name, meaning in _MEANINGS.items()} | {
        "DEFAULT_TEMPERATURE_C": (DEFAULT_TEMPERATURE_C, "Until one is measured [degC]"),
        "GAMMA": (model.hysteresis_gamma, "The hysteresis' rate, per unit of moved SoC"),
        "FLOOR_SOC": (noise.floor_soc, "The OCV's error along the SoC"),
    }
    defines = "\n".join(
        f"#define CELL_{name} ({literal(value)}) {comment(meaning)}"
        for name, (value, meaning) in constants.items()
    )
    source = filled("filter.c", constants=defines, noise=_tables(noise), sensors=sensors)
    return Part(header, source, _selftest(follower), "cell_check_filter")


def _tables(noise: Noise) -> str:
    arrays = [
        float_array("cell_noise_soc", noise.soc, "The rows of the model's standard deviations"),
        float_array("cell_noise_temperature_c", noise.temperature_c, "Their columns [degC]"),
    ]
    for name, table, meaning in zip(FilterNoise.TABLES, noise.tables, _TABLES, strict=True):
        arrays.append(float_array(f"cell_noise_{name}", table, meaning))
    return "\n\n".join(arrays)


def _selftest(follower: SocFilter) -> str:
    model, (c_rate, dt_s) = follower.model, _SAMPLES.T
    celsius = round(reference_temperature_c(model), 2)
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):  # of the long steps
        true = simulate(
            model, dt_s.cumsum(), c_rate * model.capacity_ah, temperature_c=celsius, soc0=_TRUE_SOC
        )
    sensed_a = (c_rate + _OFFSET_C_RATE) * model.capacity_ah
    lines = []
    for current_a, voltage_v, step_s in zip(
        sensed_a, true.voltage_v + _OFFSET_V, dt_s, strict=True
    ):
        found = follower.update(step_s, current_a, voltage_v, celsius)
        numbers = map(literal, (current_a, voltage_v, step_s, found.soc, found.soc_sd))
        lines.append(f"    {{{', '.join(numbers)}}}")
    return filled(
        "filter_selftest.c",
        count=len(lines),
        readings=",\n".join(lines),
        guess=_GUESSED_SOC,
        temperature_c=float(celsius),
    )
