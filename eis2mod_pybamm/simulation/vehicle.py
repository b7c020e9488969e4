"""The power that a vehicle asks of its battery to follow a speed trace."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, finite_number, whole_number
from eis2mod_pybamm._errors import Eis2modError, Note, warn_of
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.readers.limits import MAX_ROWS
from eis2mod_pybamm.readers.options import DateOrder, Decimal, ReadOptions
from eis2mod_pybamm.readers.speed_trace import SpeedTrace, read_speed_trace

_GRAVITY_M_PER_S2 = 9.80665
_JOIN_M_PER_S = 0.5  # a larger jump in speed between two repeats gets a warning
# Below these, in W per kg of the vehicle, a power was probably given in kW.
_LEAST_W_PER_KG = {"regeneration_max_w": 0.1, "auxiliary_w": 0.005}
_REGENERATION_W_PER_KG = 24.0  # 42.8 kW for 1794 kg: the default car of MMPEVEM in Eclipse SUMO


class _Wheels(NamedTuple):
    """In each interval, the wheels' power is `force_n * v + drag_kg_per_m * v**3`.

    The speed v is linear in time, so a mean over the interval is one over its speeds.
    """

    force_n: Floats
    drag_kg_per_m: float
    slowest: Floats
    fastest: Floats

    def mean_w(self, low: Floats, high: Floats) -> Floats:
        """The mean power between two speeds."""
        return (low + high) / 2 * (self.force_n + self.drag_kg_per_m * (low**2 + high**2) / 2)

    def braking_w(self, beyond_w: float) -> Floats:
        """The interval's mean of the braking power that exceeds `beyond_w`."""
        # Braking peaks at one speed, as drag takes over above it. It exceeds `beyond_w` between two
        # roots of a cubic, which Viète's formula gives. The floors avoid a division by zero.
        braking_n = np.maximum(-self.force_n, 1e-12)
        peak_speed = np.sqrt(braking_n / (3 * max(self.drag_kg_per_m, 1e-12)))
        peak_w = 2 / 3 * braking_n * peak_speed
        angle = np.arcsin(np.minimum(beyond_w, peak_w) / peak_w) / 3
        low, high = (
            np.clip(2 * peak_speed * np.sin(each), self.slowest, self.fastest)
            for each in (angle, np.pi / 3 - angle)
        )
        span = self.fastest - self.slowest
        share = np.divide(high - low, span, out=np.ones_like(span), where=span > 0)
        return np.asarray(share * np.maximum(-self.mean_w(low, high) - beyond_w, 0))


def road_load(
    trace: PathLike | pd.DataFrame,
    *,
    mass_kg: float,
    drag_area_m2: float,
    # The Zoe is the 2022 Renault Zoe in the vehicle database of NREL's FASTSim.
    rolling_resistance: float = 0.009,  # the Zoe's
    air_density_kg_per_m3: float = 1.2,  # dry air at 20 °C and sea level
    rotating_mass_factor: float = 1.02,  # the Zoe's four wheels
    drivetrain_efficiency: float = 0.85,  # the Zoe's gears at 0.92; as much assumed for the motor
    regeneration_share: float = 0.98,  # the Zoe's highest
    regeneration_max_w: float | None = None,
    auxiliary_w: float = 250.0,  # the Zoe's
    repeats: int = 1,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    date_order: DateOrder | None = None,
    sample_s: float | None = None,
) -> pd.DataFrame:
    """The battery's power for a vehicle that follows a table of speed and grade.

    On a road at the angle b, the wheels need the power
    `P = (k m dv/dt + m g (c_r cos b + sin b) + rho CdA v**2 / 2) v`. The battery gives
    `P / efficiency` to drive, and gets `share * efficiency * |P|` from braking, up to the cap.
    The speed is linear between rows, and each interval is integrated exactly. The defaults are
    those of a small electric car.

    Parameters
    ----------
    trace
        A file or a DataFrame with a time, a speed, and a grade unless the road is flat. The headers
        give the units, as in `speed_km_h` and `Grade (%)`. A row's grade is that of the interval
        that ends there, and is positive uphill.
    mass_kg
        The vehicle's mass with its load, m.
    drag_area_m2
        The drag coefficient times the frontal area, CdA.
    rolling_resistance
        The tyres' coefficient, c_r.
    air_density_kg_per_m3
        The density of the air, rho. There is no wind.
    rotating_mass_factor
        The factor k on the mass that is accelerated, for the parts that turn.
    drivetrain_efficiency
        From the battery's terminals to the wheels, and the same on the way back.
    regeneration_share
        The share of the braking that the motor does, from 0 to 1. Friction does the rest.
    regeneration_max_w
        The most electrical power that braking returns, before the auxiliaries take theirs. Left
        out, it is 24 W for each kg.
    auxiliary_w
        A constant load, also at a standstill. Add any heating or cooling of the cabin.
    repeats
        How many times the trace is driven.
    columns
        For `time`, `speed` or `grade`, the column's header or its number from 1.
    units
        For the same, a unit in place of the header's: "km/h", "m/s" or "mph" for the speed, and
        "percent", "fraction" or "deg" for the grade. Neither of these two is ever guessed.
    sheet, encoding, decimal, date_order
        They describe a file, as in `read_log`.
    sample_s
        The time between the rows of a table that has no time.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and the whole battery's `power_w`, positive on discharge. Row k holds the
        mean of the interval that ends at `time_s[k]`, and the first row is zero. Its
        `attrs["distance_km"]` covers all repeats, and `attrs["notes"]` lists each guess.
    """
    as_share = "Give a fraction, not a percentage."
    mass = finite_number(mass_kg, "mass_kg", 50, 1e6, "Give kilograms, with the driver and load.")
    area = finite_number(drag_area_m2, "drag_area_m2", 0, 30, "Give square metres.")
    rolling = finite_number(rolling_resistance, "rolling_resistance", 0, 0.3, as_share)
    density = finite_number(air_density_kg_per_m3, "air_density_kg_per_m3", 0, 2)
    rotating = finite_number(rotating_mass_factor, "rotating_mass_factor", 1, 2, "1.03 adds 3 %.")
    efficiency = finite_number(drivetrain_efficiency, "drivetrain_efficiency", 0.1, 1, as_share)
    returned = efficiency * finite_number(regeneration_share, "regeneration_share", 0, 1, as_share)
    if regeneration_max_w is None:
        regeneration_max_w = _REGENERATION_W_PER_KG * mass
    cap_w = finite_number(regeneration_max_w, "regeneration_max_w", 0)
    auxiliary = finite_number(auxiliary_w, "auxiliary_w", 0)
    repeats = whole_number(repeats, "repeats")
    options = ReadOptions(
        sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order, sample_s=sample_s
    )
    driven = read_speed_trace(trace, columns or {}, units or {}, options)
    time, speed, dt = driven.time_s, driven.speed_m_per_s, np.diff(driven.time_s)
    if repeats > (most := max(1, MAX_ROWS // dt.size)):
        raise Eis2modError(
            f"A profile may have {MAX_ROWS:,} rows, so repeats can be at most {most:,} for this "
            "trace. Lower it, or run the profile several times."
        )

    angle = np.arctan(driven.grade[1:])
    road_m_per_s2 = _GRAVITY_M_PER_S2 * (rolling * np.cos(angle) + np.sin(angle))
    force_n = mass * (rotating * np.diff(speed) / dt + road_m_per_s2)
    slowest, fastest = np.sort([speed[:-1], speed[1:]], axis=0)
    wheels = _Wheels(force_n, density * area / 2, slowest, fastest)
    braking_w = wheels.braking_w(0.0)
    driving_w = wheels.mean_w(slowest, fastest) + braking_w
    capped_w = wheels.braking_w(cap_w / returned) if returned else np.zeros(dt.size)
    power = driving_w / efficiency - returned * (braking_w - capped_w) + auxiliary

    notes = [*driven.notes, *_jump_between_repeats(driven, repeats)]
    notes += _kilowatts({"regeneration_max_w": cap_w, "auxiliary_w": auxiliary}, mass)
    if cap_w and (lost := capped_w @ dt) > 0.01 * (braking := braking_w @ dt):
        message = f"The cap of {cap_w:g} W costs {100 * lost / braking:.0f} % of the regeneration."
        notes.append(Note(message, "regeneration_max_w sets it."))
    warn_of(notes)
    ends = time[1:] + (time[-1] - time[0]) * np.arange(repeats)[:, None]
    frame = pd.DataFrame(
        {"time_s": np.r_[time[0], ends.ravel()], "power_w": np.r_[0.0, np.tile(power, repeats)]}
    )
    distance_km = repeats * float((slowest + fastest) / 2 @ dt) / 1e3
    frame.attrs = {"distance_km": distance_km, "notes": tuple(notes)}
    return frame


def _jump_between_repeats(driven: SpeedTrace, repeats: int) -> list[Note]:
    first, last = driven.speed_m_per_s[[0, -1]]
    if repeats == 1 or abs(last - first) <= _JOIN_M_PER_S:
        return []
    message = (
        f"{driven.name} ends at {3.6 * last:.0f} km/h but starts at {3.6 * first:.0f} km/h. The "
        "energy of that jump between repeats is left out."
    )
    return [Note(message, "End the trace at its first speed.", warning=True)]


def _kilowatts(powers_w: Mapping[str, float], mass_kg: float) -> list[Note]:
    return [
        Note(f"{name} is only {watts:g} W, for {mass_kg:g} kg.", "Give watts, not kW.", True)
        for name, watts in powers_w.items()
        if 0 < watts < _LEAST_W_PER_KG[name] * mass_kg
    ]
