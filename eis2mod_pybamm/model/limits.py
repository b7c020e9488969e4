"""What counts as a possible input, and as inside the measured range."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number
from eis2mod_pybamm._errors import Eis2modError, warn
from eis2mod_pybamm.model.parts import MeasuredRange

DEFAULT_TEMPERATURE_C = 25.0

# Wide enough for any cell, and narrow enough to catch kelvin given as Celsius.
TEMPERATURE_MIN_C = -100.0
TEMPERATURE_MAX_C = 200.0

# A cell runs a little warmer than its chamber, and no spectrum sits exactly at an end.
TEMPERATURE_MARGIN_K = 2.5
SOC_MARGIN = 0.025

SCALE_RANGE = 1e-6, 1e6
# No ageing and no scatter gives a factor over this, and hardly a percentage lies under it.
PERCENT_SCALE = 20.0
# A larger cell of one design has as much less resistance as it has more capacity, within this.
RESIZED_PRODUCT = 3.0
_LARGER_CELL = 1.9  # two in parallel; no scatter doubles a capacity and halves a resistance
PERCENT_HINT = "It is a factor, not a percentage: give 0.8 for 80 %."


def checked_soc(soc: float, name: str = "soc0") -> float:
    return finite_number(soc, name, 0.0, 1.0, "SoC is a fraction, not a percentage.")


def checked_scales(capacity_scale: float, resistance_scale: float) -> tuple[float, float]:
    hint = "It is a factor: 1 leaves the cell as it is."
    scales = (
        finite_number(capacity_scale, "capacity_scale", *SCALE_RANGE, hint),
        finite_number(resistance_scale, "resistance_scale", *SCALE_RANGE, hint),
    )
    warn(percent_scale(*scales))
    return scales


def percent_scale(capacity_scale: float | Floats, resistance_scale: float | Floats) -> str | None:
    """Says so if a cell's scale looks like a percentage."""
    is_odd = capacity_scale * resistance_scale > RESIZED_PRODUCT
    for name, scale in (("capacity_scale", capacity_scale), ("resistance_scale", resistance_scale)):
        if (largest := np.max(is_odd * scale)) > PERCENT_SCALE:
            return f"{name} is {largest:g}. {PERCENT_HINT}"
    return None


def resized_lags(capacity_scale: float | Floats, resistance_scale: float | Floats) -> str | None:
    """For a model with lags: says so if the scales look like those of a larger cell."""
    if not np.any(np.minimum(capacity_scale, 1 / resistance_scale) >= _LARGER_CELL):
        return None
    return (
        "These scales do not make a larger cell: resistance_scale also scales the lags, "
        "which already follow the C-rate. For n cells in parallel, divide the load by n."
    )


def checked_temperature(celsius: float, name: str = "temperature_c") -> float:
    return float(checked_temperatures(finite_number(celsius, name), name))


def checked_temperatures(celsius: ArrayLike, name: str = "temperature_c") -> Floats:
    array = finite_array(celsius, name)
    for extreme in (array.min(initial=0.0), array.max(initial=0.0)):
        if not TEMPERATURE_MIN_C <= extreme <= TEMPERATURE_MAX_C:
            raise Eis2modError(
                f"{name} reaches {extreme:g}, which no cell survives. Give degrees Celsius, "
                "not kelvin."
            )
    return array


def require_order(name: str, low: float, high: float) -> None:
    """`name` has a gap for "min" and "max"."""
    if low >= high:
        lower, upper = name.format("min"), name.format("max")
        raise Eis2modError(f"{lower} is {low:g} but must be under {upper}, which is {high:g}.")


def checked_voltages(
    own_v: tuple[float, float], voltage_min_v: float | None, voltage_max_v: float | None
) -> tuple[float, float]:
    """The limits that a user gives for one cell, with the model's `own_v` for those left out."""
    possible_v, hint = possible_voltages(own_v[1]), "Give one cell's, in volts."
    given = {"voltage_min_v": voltage_min_v, "voltage_max_v": voltage_max_v}
    low, high = (
        finite_number(own if value is None else value, name, *possible_v, hint)
        for own, (name, value) in zip(own_v, given.items(), strict=True)
    )
    require_order("voltage_{}_v", low, high)
    return low, high


def possible_voltages(voltage_max_v: float) -> tuple[float, float]:
    return 0.0, 1.5 * voltage_max_v


def impossible_voltage(voltage_v: Floats, voltage_max_v: float) -> str | None:
    low_v, high_v = possible_voltages(voltage_max_v)
    for extreme in (voltage_v.min(initial=0.0), voltage_v.max(initial=0.0)):
        if not low_v <= extreme <= high_v:
            advice = "Check the units of the load, and of the model's resistances."
            return f"A cell's voltage reaches {extreme:.3g} V, which no real one does. {advice}"
    return None


def range_excursion(measured: Sequence[MeasuredRange], soc: Floats, celsius: Floats) -> str | None:
    """A message that says where points leave the measured range, or None if they stay inside."""
    if not soc.size:
        return None
    findings = []
    soc_min, soc_max = soc.min(), soc.max()
    past = ["empty"] * bool(soc_min < -SOC_MARGIN) + ["full"] * bool(soc_max > 1 + SOC_MARGIN)
    if past:
        findings.append(
            f"SoC runs from {soc_min:.3g} to {soc_max:.3g}, past {' and '.join(past)}, where the "
            "voltage means nothing (check the load's unit and sign)"
        )
    elif measured:
        findings += _soc_excursion(measured, soc, celsius, soc_min, soc_max)
    if measured:
        low, high = measured[0].temperature_c, measured[-1].temperature_c
        coldest, warmest = celsius.min(), celsius.max()
        ends = [f"{coldest:.3g} C"] if coldest < low - TEMPERATURE_MARGIN_K else []
        ends += [f"{warmest:.3g} C"] if warmest > high + TEMPERATURE_MARGIN_K else []
        if reached := " and ".join(ends):
            span = f"{low:.3g} to {high:.3g} C" if high > low else f"{low:.3g} C only"
            findings.append(f"the cell reaches {reached}, and the measurements cover {span}")
    if not findings:
        return None
    return f"The run leaves the measured range: {'; '.join(findings)}. Trust it less there."


def range_around(
    measured: Sequence[MeasuredRange], soc: ArrayLike, celsius: ArrayLike
) -> tuple[float, float, float, float]:
    """The least and greatest SoC, then temperature, of a box that has no `range_excursion`.

    It spans all measured temperatures if these points then lie in it, and else those near them.
    """
    if not measured:
        return -SOC_MARGIN, 1 + SOC_MARGIN, -np.inf, np.inf
    temperatures = [each.temperature_c for each in measured]
    lows, highs = [each.soc_min for each in measured], [each.soc_max for each in measured]
    for reach_k in (np.inf, 1.0):
        coldest = max(np.min(celsius) - reach_k, temperatures[0] - TEMPERATURE_MARGIN_K)
        warmest = min(np.max(celsius) + reach_k, temperatures[-1] + TEMPERATURE_MARGIN_K)
        corners = np.clip([coldest, *temperatures, warmest], coldest, warmest)
        low = np.interp(corners, temperatures, lows).max(initial=0.0) - SOC_MARGIN
        high = np.interp(corners, temperatures, highs).min(initial=1.0) + SOC_MARGIN
        if low <= np.min(soc) and np.max(soc) <= high:
            break
    return low, high, coldest, warmest


def _soc_excursion(
    measured: Sequence[MeasuredRange], soc: Floats, celsius: Floats, soc_min: float, soc_max: float
) -> list[str]:
    temperatures = [each.temperature_c for each in measured]
    lows, highs = [each.soc_min for each in measured], [each.soc_max for each in measured]
    if soc_min >= max(lows) - SOC_MARGIN and soc_max <= min(highs) + SOC_MARGIN:
        return []
    low, high = np.interp(celsius, temperatures, lows), np.interp(celsius, temperatures, highs)
    reached: dict[str, list[str]] = {}
    for beyond in (low - soc, soc - high):
        if beyond[worst := int(np.argmax(beyond))] > SOC_MARGIN:
            cover = f"{low[worst]:.2f} to {high[worst]:.2f}"
            reached.setdefault(cover, []).append(f"{soc[worst]:z.2f} at {celsius[worst]:.3g} C")
    return [
        f"SoC reaches {' and '.join(ends)}, where the measurements cover {cover}"
        for cover, ends in reached.items()
    ]
