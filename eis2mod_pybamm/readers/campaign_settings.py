"""A campaign's `[circuit]` and `[thermal]` tables, and the reading options of its entries."""

from dataclasses import fields
from typing import Any, cast

import numpy as np

from eis2mod_pybamm._errors import blaming
from eis2mod_pybamm.data.campaign import CircuitSettings, EntropicTable, ThermalSettings
from eis2mod_pybamm.model.parts import PEAK_TITLES, Process, Thermal
from eis2mod_pybamm.model.tables import MAX_ENTROPIC_V_PER_K
from eis2mod_pybamm.readers.options import CHOICES, ReadOptions
from eis2mod_pybamm.readers.toml_file import TomlTable

_ENTROPIC = ("entropic_soc", "entropic_v_per_k")


def circuit_settings(table: TomlTable) -> CircuitSettings:
    table.allow(["lambda", *(each.name for each in fields(CircuitSettings))])
    if "lambda" in table and "regularisation" in table:
        raise table.error("lambda and regularisation are one setting. Remove one of them.")
    peaks = table.integer("peaks", 1)
    labels = table.texts("labels", PEAK_TITLES)
    if peaks and labels and len(labels) != peaks:
        raise table.error(f"peaks is {peaks} but there are {len(labels)} labels. Give one each.")
    residual = table.number("max_residual_percent", positive=True)
    return CircuitSettings(
        peaks=peaks,
        labels=cast("tuple[Process, ...]", tuple(labels)) if labels else None,
        regularisation=table.number(
            "lambda" if "lambda" in table else "regularisation", positive=True
        ),
        kinetic_n=table.number("kinetic_n", positive=True),
        hysteresis=table.boolean("hysteresis"),
        hysteresis_gamma=table.number("hysteresis_gamma", positive=True),
        close_charge_balance=table.boolean("close_charge_balance"),
        max_residual_percent=residual or CircuitSettings.max_residual_percent,
    )


def thermal_settings(table: TomlTable) -> tuple[ThermalSettings, Thermal | None]:
    """Single values, or the thermal model if they are enough for one."""
    table.allow([*(each.name for each in fields(ThermalSettings)), *_ENTROPIC])
    capacity = table.number("heat_capacity_j_per_k", positive=True)
    conductance = table.number("conductance_w_per_k", low=0.0)
    resistance = table.number("core_to_surface_k_per_w", low=0.0)
    if capacity is None or conductance is None:
        return ThermalSettings(capacity, conductance, resistance), None
    # Each value has one place, but for a resistance of zero, which `Thermal` takes as a default.
    stated = ThermalSettings(core_to_surface_k_per_w=0.0 if resistance == 0 else None)
    return stated, Thermal(capacity, conductance, resistance or 0.0)


def entropic_table(table: TomlTable) -> EntropicTable | None:
    if not any(key in table for key in _ENTROPIC):
        return None
    table.require(*_ENTROPIC)
    soc = np.array(table.numbers("entropic_soc", 0, 1))
    slope = np.array(table.numbers("entropic_v_per_k", -MAX_ENTROPIC_V_PER_K, MAX_ENTROPIC_V_PER_K))
    if soc.size != slope.size:
        raise table.error(
            f"entropic_soc has {soc.size} values but entropic_v_per_k has {slope.size}."
        )
    if np.unique(soc).size != soc.size:
        raise table.error("entropic_soc repeats a value. Give each SoC once.")
    order = np.argsort(soc)
    return EntropicTable(soc[order], slope[order])


def read_options(entry: TomlTable, capacity_ah: float | None) -> ReadOptions:
    stated: dict[str, Any] = {key: entry.text(key, choices) for key, choices in CHOICES.items()}
    stated |= {key: entry.text(key) for key in ("sheet", "encoding")}
    stated |= {key: entry.table(key).values for key in ("columns", "units")}
    stated["sample_s"] = entry.number("sample_s", positive=True)
    with blaming(entry.place):
        return ReadOptions(**stated, capacity_ah=capacity_ah)
