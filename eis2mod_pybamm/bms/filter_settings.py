"""The SoC filter's constants, and the sensors that it expects. Python and C both read them here."""

from enum import IntEnum
from typing import NamedTuple

from eis2mod_pybamm._arrays import finite_number, positive_number
from eis2mod_pybamm.model.cell import CellModel

# An even spread from 0 to 1 has a standard deviation of 0.29.
UNKNOWN_SOC_SD = 0.3
SOC_MARGIN = 0.05  # past empty and full, so that an estimate at an end can still err both ways
HYSTERESIS_VARIANCE = 1 / 3  # of an even spread over the gap, as in the error band
NEAR_REACH = 3**0.5  # half the width of an even spread, in its standard deviations

# Samples are averaged this long for each correction, so the sample rate does not matter.
WINDOW_S = 1.0

# These were chosen with the measured logs of examples/benchmarks/soc_errors.py in view.
REACH = 3.0  # standard deviations of the voltage, over which the OCV's slope is taken
ERROR_SPAN_SOC = 1.0  # the model's errors have changed once this much charge has moved
REST_WORTH_S = 300.0  # samples this far apart count as independent, as to the error at rest
LOAD_WORTH_S = 60.0  # the same for the errors of the losses
HISTORY_S = 300.0  # what an unknown load has left falls as 1 / (1 + t / this)
HISTORY_C_RATE = 0.5  # the size of that load, or half the first current if that is more
RECENT_S = 1800.0  # the time over which the recent load is averaged

# Judgements of practice.
CAPACITY_SD = 0.02  # a share: ageing since the tests, and the current sensor's gain
DRIFT_S = 1e6  # the time over which the offset and that share wander: about twelve days
LEAK_VARIANCE_PER_S = 0.02**2 / 2.6e6  # of the SoC: self-discharge takes about 2 points a month
OFFSET_SD_C_RATE, VOLTAGE_SD_V = 0.01, 0.002
SURPRISE = 5.0  # standard deviations beyond which a voltage is not believed
LEEWAY = 2.0  # standard deviations of the SoC that may explain such a voltage
PATIENCE_S = 60.0  # after disbelieving for this long, the filter starts afresh
HOLD_S = 10.0  # a lost current is taken to go on for this long, and then to be zero
VOLTAGE_MARGIN_V = 0.5  # past the cell's limits, a reading is a fault
LONGEST_STEP_S = 1e8
_WILD_C_RATE = 100.0


class Status(IntEnum):
    """What became of a sample. Of several faults, the first listed here is given."""

    OK = 0
    BAD_TIME = 1
    BAD_CURRENT = 2
    BAD_TEMPERATURE = 3
    BAD_VOLTAGE = 4
    DISAGREES = 5
    RESTARTED = 6


class Sensors(NamedTuple):
    offset_sd_a: float
    voltage_sd_v: float
    max_current_a: float


def sensors_for(
    model: CellModel,
    offset_sd_a: float | None = None,
    voltage_sd_v: float = VOLTAGE_SD_V,
    max_current_a: float | None = None,
) -> Sensors:
    """By default a current is wild if, at best, R0 alone would take half the cell's voltage."""
    if offset_sd_a is None:
        offset_sd_a = OFFSET_SD_C_RATE * model.capacity_ah
    if max_current_a is None:
        max_current_a = model.voltage_max_v / (2 * model.r0_ohm.min())
    return Sensors(
        finite_number(offset_sd_a, "offset_sd_a", 0.0, model.capacity_ah, "Give amperes."),
        finite_number(voltage_sd_v, "voltage_sd_v", 0.0, 0.5, "Give volts."),
        min(positive_number(max_current_a, "max_current_a"), _WILD_C_RATE * model.capacity_ah),
    )
