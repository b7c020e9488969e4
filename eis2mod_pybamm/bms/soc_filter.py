"""The SoC filter, a sample at a time."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError, warn_of
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.bms import filter_kernel as kernel
from eis2mod_pybamm.bms.filter_noise import noise_of
from eis2mod_pybamm.bms.filter_settings import (
    LONGEST_STEP_S,
    UNKNOWN_SOC_SD,
    VOLTAGE_SD_V,
    Status,
    sensors_for,
)
from eis2mod_pybamm.bms.limits import PowerLimits, power_limits
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel, as_model, at_rest, checked_hysteresis, rest_voltage
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C, checked_scales, checked_soc
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of
from eis2mod_pybamm.simulation.state import State, as_state
from eis2mod_pybamm.simulation.tape import tape_of

STATUS_NAMES = tuple(status.name.lower() for status in Status)


class SocEstimate(NamedTuple):
    """What the SoC filter believes after a sample.

    Parameters
    ----------
    soc
        The state of charge, as a fraction.
    soc_sd
        One standard deviation of `soc`.
    voltage_v
        The model's prediction for the sample, in volts.
    hysteresis
        The hysteresis state, from -1 after a discharge to 1 after a charge.
    current_offset_a
        What the current sensor reads too much, in amperes.
    status
        "ok", or what was wrong with the sample: "bad_time", "bad_current", "bad_temperature",
        "bad_voltage", "disagrees" or "restarted".
    """

    soc: float
    soc_sd: float
    voltage_v: float
    hysteresis: float
    current_offset_a: float
    status: str


class SocFilter:
    """A Kalman filter that follows a cell's SoC from its current, voltage and temperature.

    It is the streaming form of `estimate_soc`, and takes the same settings. It can be copied and
    pickled, to go on later.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    soc0, soc0_sd
        The first guess from 0 to 1, and its standard deviation. The default is to know nothing.
    hysteresis0
        The first guess of the hysteresis: 1 after a charge, -1 after a discharge.
    rested
        Whether the cell had relaxed before the first sample, which then fixes the SoC at once.
    offset_sd_a
        The standard deviation of the current sensor's offset, in amperes. Left out, it is 0.01C.
    voltage_sd_v
        The standard deviation of the voltage sensor's error, in volts.
    max_current_a
        A larger reading, in amperes and of either sign, is a fault. Left out, it is the current at
        which R0 takes half the voltage. It is at most 100C.
    capacity_scale, resistance_scale
        Factors on the capacity and on the resistances, as in `simulate`.

    Attributes
    ----------
    estimate
        The latest `SocEstimate`.
    notes
        For a model without an error band, what was assumed of its errors.

    Notes
    -----
    A time over three years, a temperature outside -100 to 200 °C and a voltage over 0.5 V past the
    cell's limits are faults. After a lost sample, the next current is taken for all of the time
    since the last one, and `soc_sd` grows with the change of the current.

    For a model that has no error band and was not reduced from one, the filter assumes an error of
    10 mV at rest, and of 30 to 40 % of the losses.
    """

    def __init__(
        self,
        model: CellModel | PathLike,
        soc0: float = 0.5,
        *,
        soc0_sd: float = UNKNOWN_SOC_SD,
        hysteresis0: float = 0.0,
        rested: bool = False,
        offset_sd_a: float | None = None,
        voltage_sd_v: float = VOLTAGE_SD_V,
        max_current_a: float | None = None,
        capacity_scale: float = 1.0,
        resistance_scale: float = 1.0,
    ) -> None:
        self.model = model = as_model(model)
        self.sensors = sensors_for(model, offset_sd_a, voltage_sd_v, max_current_a)
        self._scales = checked_scales(capacity_scale, resistance_scale)
        if rested not in (True, False):
            raise Eis2modError(f"rested is {rested!r}, but must be True or False.")
        soc0, hysteresis0 = checked_soc(soc0), checked_hysteresis(hysteresis0, "hysteresis0")
        soc0_sd = finite_number(soc0_sd, "soc0_sd", 0.0, 1.0, "It is a fraction, as SoC is.")
        soc0_sd = min(soc0_sd, UNKNOWN_SOC_SD)
        guess = noise_of(model)[1]
        self.notes = (guess,) if guess else ()
        warn_of(self.notes)

        self._vector = at_rest(model, soc0, hysteresis0)
        self._memory = kernel.new_memory(self.sensors, soc0_sd, bool(rested))
        rest_v = float(rest_voltage(model, soc0, DEFAULT_TEMPERATURE_C, hysteresis0))
        self.estimate = SocEstimate(soc0, soc0_sd, rest_v, hysteresis0, 0.0, STATUS_NAMES[0])

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _vector=self._vector.copy(), _memory=self._memory.copy())
        return twin

    @property
    def state(self) -> State:
        """The cell as estimated, for a `Stepper` with the same scales."""
        celsius, current_a = (float(self._memory[0][key]) for key in ("temperature_c", "current_a"))
        voltage_v = self.estimate.voltage_v
        return as_state(self.model, self._vector, celsius, celsius, current_a, voltage_v)

    def update(
        self,
        dt_s: float,
        current_a: float | None,
        voltage_v: float | None,
        temperature_c: float | None,
    ) -> SocEstimate:
        """Take the sample that ends an interval.

        Give None or NaN for a reading that is lost. The estimate's `status` then says so.

        Parameters
        ----------
        dt_s
            The time since the last sample, in seconds.
        current_a
            The current during that time, in amperes, positive on discharge.
        voltage_v
            The cell's voltage at its end, in volts.
        temperature_c
            The cell's temperature, in °C.

        Returns
        -------
        SocEstimate
            What the filter now believes.
        """
        try:
            sample = np.array([[dt_s], [current_a], [voltage_v], [temperature_c]], float)
        except (TypeError, ValueError):
            sample = np.empty(0)
        if sample.shape != (4, 1):
            raise Eis2modError("Give one number for each reading. For a log, use `estimate_soc`.")
        if not 0 <= sample[0, 0] <= LONGEST_STEP_S:
            return self.estimate._replace(status=STATUS_NAMES[Status.BAD_TIME])
        self._follow(sample)
        return self.estimate

    def power_limits(self, horizon_s: float = 10.0, **bounds: Any) -> PowerLimits:
        """`power_limits` from the estimated state, with this filter's scales.

        Parameters
        ----------
        horizon_s
            How long the load must last, in seconds.
        **bounds
            Further keywords of `power_limits`, such as `discharge_max_a` or `voltage_min_v`.

        Returns
        -------
        PowerLimits
            Positive on discharge, and negative or zero on charge.
        """
        scales = {"capacity_scale": self._scales[0], "resistance_scale": self._scales[1]}
        return power_limits(self.model, state=self.state, horizon_s=horizon_s, **scales | bounds)

    def _follow(self, samples: Floats) -> Floats:
        """The kernel's columns for these rows of step, current, voltage and temperature."""
        out = np.empty((len(kernel.COLUMNS), samples.shape[1]))
        cell = _cell_of(self.model, self._scales)
        kernel.run(cell, self.sensors, self._scales, self._vector, self._memory, samples, out)
        *values, status = out[:, -1].tolist()
        self.estimate = SocEstimate._make([*values, STATUS_NAMES[int(status)]])
        return out


@lru_cache(maxsize=16)
def _cell_of(model: CellModel, scales: tuple[float, float]) -> kernel.Cell:
    cell, tape = model.description, tape_of(model)
    return kernel.Cell(
        address_of(model, Lanes.ONE),
        tape.numbers,
        tape.limits,
        tape.row_count,
        model.soc,
        model.temperature_c,
        np.array([tape.rows[each] for each in cell.quick_losses], np.uint64),
        tape.rows[d.OCV],
        tape.rows[cell.losses["Hysteresis"]],
        model.ocv_v,
        model.hysteresis_v,
        model.hysteresis_gamma,
        model.capacity_ah * scales[0],
        noise_of(model)[0],
    )
