"""`simulate`: one cell through a whole profile, from rest."""

import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import finite_array
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C, checked_soc
from eis2mod_pybamm.operation.bms import Bms
from eis2mod_pybamm.simulation.stepper import Stepper


def simulate(
    model: CellModel | PathLike,
    time_s: ArrayLike,
    current_a: ArrayLike | None = None,
    *,
    power_w: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    ambient_c: ArrayLike | None = None,
    soc0: float = 1.0,
    hysteresis0: float = 0.0,
    stop_at_limits: bool = False,
    losses: bool = False,
    max_step_s: float | None = None,
    interval: float | None = None,
    capacity_scale: float = 1.0,
    resistance_scale: float = 1.0,
    bms: Bms | None = None,
) -> pd.DataFrame:
    """Follow a current or power profile, positive on discharge, from rest.

    Parameters
    ----------
    model
        The cell, or the path of its file.
    time_s
        The time of each row. Row k holds the load of the interval that ends at ``time_s[k]``.
    current_a, power_w
        The load, as one number or one for each row. Give one of the two.
    temperature_c
        The cell's temperature, which is 25 if left out. With `ambient_c` it is only the first
        temperature, and the ambient one if left out.
    ambient_c
        The ambient temperature. With it the model's thermal values set the cell's temperature.
    soc0
        The first state of charge, from 0 to 1.
    hysteresis0
        The first hysteresis: 1 after a long charge, and -1 after a long discharge.
    stop_at_limits
        End at the first row that is at or past a limit. ``frame.attrs["stopped"]`` names it.
    losses
        Add each process's voltage loss as a column.
    max_step_s
        Split longer intervals. The frame then has those rows too.
    interval
        A share such as 0.9 adds `voltage_low_v` and `voltage_high_v`: a band that should hold the
        real cell's voltage for that share of the time, if the load and the start are right.
    capacity_scale
        A factor on the capacity.
    resistance_scale
        A factor on every resistance and on the lags' gains. It leaves the time constants.
    bms
        A `Bms` that lowers the load. The frame adds `demand_a` or `demand_w`, and `limited_by`.

    Returns
    -------
    pandas.DataFrame
        A row for each time, with `time_s`, `current_a`, `voltage_v`, `soc`, `usable_soc`, `ocv_v`,
        `temperature_c`, `power_w`, `heat_w` and `surface_temperature_c`. The first of the two
        temperatures is the core's.

    Notes
    -----
    `frame.attrs["stopped"]` is `voltage_min`, `voltage_max`, `empty`, `full`, `power` or None.
    Without `stop_at_limits`, a power that the cell cannot give is an error.

    `losses` adds `ohmic_loss_v`, `contact_loss_v`, `sei_loss_v`, `charge_transfer_loss_v`,
    `diffusion_loss_v` and `hysteresis_loss_v`. A model with lags also has `surface_loss_v` and
    `knee_loss_v`, and one without spectra has `unresolved_loss_v`.

    A voltage under zero, or over 1.5 times the upper limit, gives a warning. So does a scale over
    20, which is most likely a percentage, unless the other scale shrinks to match. That makes a
    larger cell only of a model without lags, and any other model warns.
    """
    name = "ambient_c" if temperature_c is None else "temperature_c"
    given = ambient_c if temperature_c is None else temperature_c
    first = finite_array(DEFAULT_TEMPERATURE_C if given is None else given, name)
    if ambient_c is not None and temperature_c is not None and first.ndim:
        raise Eis2modError("With ambient_c, temperature_c is the first temperature: one number.")
    scales = {"capacity_scale": capacity_scale, "resistance_scale": resistance_scale}
    stepper = Stepper(as_model(model), **scales, bms=bms)
    first_c = first.flat[0] if first.size else DEFAULT_TEMPERATURE_C
    state = stepper.initial_state(checked_soc(soc0), temperature_c=first_c, hysteresis=hysteresis0)
    return stepper.run(
        state,
        time_s,
        current_a=current_a,
        power_w=power_w,
        temperature_c=temperature_c if ambient_c is None else None,
        ambient_c=ambient_c,
        stop_at_limits=stop_at_limits,
        losses=losses,
        max_step_s=max_step_s,
        interval=interval,
    )[0]
