"""How wrong a model's voltage may be."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number, frozen_array, rising_grid
from eis2mod_pybamm._errors import Eis2modError, checked_type
from eis2mod_pybamm.model.lookup import bilinear

Basis = Literal["measured", "partly measured", "assumed"]

# The most that the evidence may leave of a part's prior spread, for each word.
_MEASURED, _PARTLY = 0.3, 0.6
# Past the grid the tables are held, while a real cell's losses change by about 30 kJ/mol.
_DRIFT_PER_K = 0.04


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard deviations of the OCV, of the quick losses and of the slow ones.

    The quick losses are those of R0 and the arcs, and the slow ones those of diffusion and the
    lags. The tables hold what the evidence leaves open, and have the shape (soc, temperature). The
    floors stand for what the circuit cannot express.

    Parameters
    ----------
    soc
        The tables' rising grid of SoC, which is not the model's.
    temperature_c
        Their rising grid of temperature, in °C.
    ocv_v
        The table for the OCV, in volts.
    quick_share
        The table for the quick losses, as a share of them.
    slow_share
        The table for the slow losses, as a share of them.
    untested
        A table that is 0 where a log has loaded the cell, and 1 far from there.
    floor_v
        The OCV's floor, in volts.
    floor_soc
        A floor in SoC, which acts through the OCV's slope.
    floor_quick_share
        The floor of the quick losses. It counts only where the cell is untested, since spectra show
        small signals.
    floor_slow_share
        The floor of the slow losses.
    parts
        For each part of the model, by its title, the share of its prior spread that is left.
    next_tests
        For each test worth making next, by its title, the share of the band that it would remove.
    tested_share
        The share of `floor_v` and of the hysteresis' term that is left where a log has loaded the
        cell.
    tested_v
        What is added there instead, in volts. It follows from the model's errors on its logs.
        A last one may name a load far beyond the measured ones, with its share under that load.
    """

    soc: Floats
    temperature_c: Floats
    ocv_v: Floats
    quick_share: Floats
    slow_share: Floats
    untested: Floats
    floor_v: float
    floor_soc: float
    floor_quick_share: float
    floor_slow_share: float
    parts: Mapping[str, float] = field(default_factory=dict)
    next_tests: Mapping[str, float] = field(default_factory=dict)
    tested_share: float = 1.0
    tested_v: float = 0.0

    TABLES: ClassVar = ("ocv_v", "quick_share", "slow_share", "untested")
    FLOORS: ClassVar = ("floor_v", "floor_soc", "floor_quick_share", "floor_slow_share")

    def __post_init__(self) -> None:
        _check_numbers(self, "uncertainty")
        for key in ("tested_share", "tested_v"):
            object.__setattr__(self, key, finite_number(getattr(self, key), key, 0.0, 1.0))
        for key in ("parts", "next_tests"):
            given = checked_type(getattr(self, key), dict, f"uncertainty.{key} as shares by title")
            shares = {str(k): finite_number(v, str(k), 0.0, 1.0) for k, v in given.items()}
            object.__setattr__(self, key, shares)

    @property
    def basis(self) -> dict[str, Basis]:
        """Whether each part of the model is "measured", "partly measured" or "assumed"."""
        words: tuple[Basis, ...] = "measured", "partly measured", "assumed"
        return {k: words[np.searchsorted([_MEASURED, _PARTLY], v)] for k, v in self.parts.items()}

    def left_open(self, soc: Floats, celsius: Floats) -> Floats:
        """Read what the evidence leaves open at these points. Past the grid, the shares grow.

        Parameters
        ----------
        soc
            An array of SoCs, from 0 to 1.
        celsius
            An array of temperatures in °C, of the same shape.

        Returns
        -------
        numpy.ndarray
            With `ocv_v`, `quick_share`, `slow_share` and `untested` along a last axis.
        """
        tables = np.stack([getattr(self, key) for key in self.TABLES], axis=-1)
        found = bilinear(self.soc, self.temperature_c, tables, soc, celsius)
        colder_k, warmer_k = self.temperature_c[0] - celsius, celsius - self.temperature_c[-1]
        drift = np.abs(np.expm1(_DRIFT_PER_K * (colder_k.clip(min=0) - warmer_k.clip(min=0))))
        found[..., 1:3] += drift[..., None]
        return found


@dataclass(frozen=True, eq=False)
class FilterNoise:
    """The standard deviations that the SoC filter takes for a reduced model, which has no band.

    The tables have the shape (soc, temperature). bms/filter_noise.py says what each one holds.
    """

    soc: Floats
    temperature_c: Floats
    rest_v: Floats
    quick_share: Floats
    slow_share: Floats
    history_v: Floats
    lasting_v: Floats
    floor_soc: float

    TABLES: ClassVar = ("rest_v", "quick_share", "slow_share", "history_v", "lasting_v")
    FLOORS: ClassVar = ("floor_soc",)

    def __post_init__(self) -> None:
        _check_numbers(self, "filter_noise")
        if not self.rest_v.all():
            raise Eis2modError("filter_noise.rest_v must be above zero everywhere.")


def _check_numbers(part: Uncertainty | FilterNoise, name: str) -> None:
    for key in ("soc", "temperature_c"):
        object.__setattr__(part, key, rising_grid(getattr(part, key), f"{name}.{key}"))
    for key in part.TABLES:
        table = frozen_array(getattr(part, key), f"{name}.{key}")
        if table.shape != (part.soc.size, part.temperature_c.size) or (table < 0).any():
            raise Eis2modError(
                f"{name}.{key} must be a table on the {name}'s grid, with no value below zero."
            )
        object.__setattr__(part, key, table)
    for key in part.FLOORS:
        object.__setattr__(part, key, finite_number(getattr(part, key), key, low=0.0))
