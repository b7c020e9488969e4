"""Reasons to trust a run of a pack less, each as a sentence for a warning."""

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.limits import impossible_voltage, range_excursion
from eis2mod_pybamm.model.loads import load_excursion
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.simulation.inputs import long_step
from eis2mod_pybamm.simulation.long_load import long_loads

SHORTER = "Use shorter steps"
_NAMED_MODELS = 3
_NOTICED_SHARE = 0.1  # about how well a model knows its losses
_FAR_PAST_V = 0.1  # further than a model's error near a limit would explain
_NOTICED_V = 1e-3  # about what a battery management system can resolve


def long_loads_of(pack: Layout, first_a: Floats | None, dt_s: Floats, extremes: Floats) -> Floats:
    """Those of each model's least and greatest current, as (the start and each row, model, 2)."""
    found = np.zeros((1 + len(extremes), len(pack.models), 2))
    if first_a is not None:
        found[0, pack.model_index] = first_a
    for n, end in np.ndindex(found.shape[1:]):
        current_a = np.ascontiguousarray(extremes[:, n, end])
        found[1:, n, end] = long_loads(dt_s, current_a, found[0, n, end])
    return found


def load_scale(pack: Layout, model: int) -> float:
    """In parallel, the largest cell of a model takes the largest current."""
    largest_ah = pack.cell("capacity_ah")[pack.model_index == model].max()
    return float(largest_ah / pack.models[model].capacity_ah)


def _by_variable(extremes: Floats, model: int) -> Floats:
    """The current, voltage, SoC and temperature of its cells: all least, then all greatest."""
    return extremes[:, model].T.reshape(4, 2 * len(extremes))


def excursions(pack: Layout, n: int, extremes: Floats, long_a: Floats) -> dict[str, str | None]:
    """By kind, for the cells of one model. `extremes` is as in `totals.Records`."""
    model = pack.models[n]
    current, voltage, soc, celsius = _by_variable(extremes, n)
    coldest = np.tile(celsius[: len(extremes)], 2)  # it has the least limit
    loads = current, long_a[:, n].T.ravel(), coldest, load_scale(pack, n)
    return {
        "range": range_excursion(model.measured, soc, celsius),
        "load": load_excursion(model, *loads),
        "voltage": impossible_voltage(voltage, model.voltage_max_v),
    }


def out_of_range(pack: Layout, extremes: Floats, long_a: Floats) -> list[str]:
    """Judge the cells of each model by its own range."""
    findings = []
    for n, model in enumerate(pack.models):
        text = " ".join(filter(None, excursions(pack, n, extremes, long_a).values()))
        if text and len(pack.models) > 1:
            first = divmod(int(np.argmax(pack.model_index == n)), pack.parallel)
            text = f"Among the cells of '{model.name}', the model of cell {first}: {text}"
        if text:
            findings.append(text)
    if len(findings) > _NAMED_MODELS:
        findings[_NAMED_MODELS:] = [f"So it is with {len(findings) - _NAMED_MODELS} more models."]
    return findings


def past_limits(pack: Layout, extremes: Floats) -> list[str]:
    """For a run that nothing held to the cells' voltage limits."""
    for n, model in enumerate(pack.models):
        _, voltage, _, _ = _by_variable(extremes, n)
        low, high = model.voltage_min_v, model.voltage_max_v
        past = voltage[(voltage < low - _FAR_PAST_V) | (voltage > high + _FAR_PAST_V)]
        if past.size and not impossible_voltage(past, high):  # which has a warning of its own
            worst = past[np.abs(past - (low + high) / 2).argmax()]
            return [
                f"A cell reaches {worst:.2f} V, and its limits are {low:g} to {high:g} V. "
                "Give the run a bms, or stop_at_limits."
            ]
    return []


def reversed_voltage(voltage_v: Floats) -> list[str]:
    """Contacts and busbars can take the pack under zero while every cell looks sound."""
    lowest_v = voltage_v.min(initial=0.0)
    if lowest_v > -_NOTICED_V:
        return []
    return [
        f"The pack's voltage reaches {lowest_v:.3g} V, which no load can draw it down to. Check "
        "the unit of the load, and that contact_ohm and the busbars are in ohms."
    ]


def long_steps(pack: Layout, frame: pd.DataFrame, overdrawn: float, cure: str) -> list[str]:
    """`overdrawn` is the energy by which the rows miss their power, as a share of the losses.

    `cure` is the argument that shortens the steps.
    """
    present, columns = frame.columns.tolist(), ["soc"]
    heated_c = frame["temperature_c"].to_numpy() if "cooling_w" in present else None
    if "leak_a" in present:  # one shorted cell hardly moves the mean
        columns.append("cell_soc_min")
        heated_c = None if heated_c is None else frame["cell_temperature_max_c"].to_numpy()
    found = [long_step(frame[name].to_numpy(), heated_c) for name in columns]
    found.append(_overshoot(pack, frame))
    if overdrawn > _NOTICED_SHARE:
        found.append(
            f"A power is met at the end of each step, so the losses that the SoC shows are "
            f"{100 * overdrawn:.0f} % too high. A bms meets it throughout."
        )
    return [f"{text} {SHORTER}, as with {cure}." for text in filter(None, found)][:1]


def bleeding_v_per_s(pack: Layout) -> tuple[float, float]:
    """How fast a resistor lowers a group's voltage, and the fall in a step that does no harm."""
    if pack.bleed_ohm is None or pack.balance_threshold_v is None:
        return 0.0, np.inf
    group_ah = pack._group_ah.min()
    top_v = max(model.voltage_max_v for model in pack.models)
    slope_v = max(np.median(np.diff(m.ocv_v[:, 0]) / np.diff(m.soc)) for m in pack.models)
    v_per_s = slope_v * top_v / pack.bleed_ohm / (3600.0 * group_ah)
    return float(v_per_s), max(pack.balance_threshold_v, _NOTICED_V)


def _overshoot(pack: Layout, frame: pd.DataFrame) -> str | None:
    """A resistor stays on for a whole step, which may take its group under the lowest."""
    v_per_s, harmless_v = bleeding_v_per_s(pack)
    if not v_per_s:
        return None
    bleeds = frame["bleed_a"].to_numpy()[1:] > 0
    fall_v = v_per_s * np.diff(frame["time_s"].to_numpy())[bleeds].max(initial=0.0)
    if fall_v <= harmless_v:
        return None
    return f"One step of bleeding lowers a group by about {fall_v:.2g} V, past the threshold."
