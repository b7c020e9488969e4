"""An estimator's file: versioned JSON."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from eis2mod_pybamm._arrays import (
    Floats,
    finite_number,
    frozen_array,
    positive_number,
    rising_grid,
    whole_number,
)
from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice
from eis2mod_pybamm._files import PathLike, write_text
from eis2mod_pybamm._versioned import Format
from eis2mod_pybamm.ageing.health.learned import CONDITION_USES, FEWEST_CELLS, CellScore, Learned
from eis2mod_pybamm.ageing.health.likeness import Likeness
from eis2mod_pybamm.ageing.health.regression import CONDITIONS, LENGTHS, Regression

_CURE = "Restore it or fit it again."
FORMAT = Format("eis2mod-health", "health estimator", "`eis2mod health fit` makes one.", _CURE)
FORMAT_VERSION = 2  # the first, numbered like the model file of its release

_Kind = TypeVar("_Kind", bound=Learned)


def write(learned: Learned, path: PathLike) -> Path:
    header = FORMAT.header(FORMAT_VERSION)
    notes = [
        {"message": n.message, "advice": n.advice, "warning": n.warning} for n in learned.notes
    ]
    lines = (
        f'  "{key}": {json.dumps(value, allow_nan=False, default=np.ndarray.tolist)}'
        for key, value in (header | asdict(learned) | {"notes": notes}).items()
    )
    return write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read(path: PathLike, kind: type[_Kind]) -> _Kind:
    content, version = FORMAT.read(path, FORMAT_VERSION)
    try:
        if version != FORMAT_VERSION:
            raise Eis2modError(f"format_version is {version!r}.")
        return _checked(content, kind)
    except KeyError as error:
        raise Eis2modError(f"{path} is damaged: the key {error} is missing. {_CURE}") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise Eis2modError(f"{path} is damaged: {str(error).rstrip('.')}. {_CURE}") from error


def _checked(content: dict[str, Any], kind: type[_Kind]) -> _Kind:
    tau_s = _positive(rising_grid(content["tau_s"], "tau_s"), "tau_s")
    cells = tuple(map(_score, content["cells"]))
    whole_number(len(cells), "the number of cells", FEWEST_CELLS)
    soc, temperature = (
        checked_choice(each, CONDITION_USES, f"conditions holds {each!r}")
        for each in content["conditions"]
    )
    limits = content["likeness"]
    return kind(
        band_hz=_positive(rising_grid(_array(content, "band_hz", 2), "band_hz"), "band_hz"),
        tau_s=tau_s,
        max_residual_percent=_above_zero(content, "max_residual_percent"),
        conditions=(soc, temperature),
        soh_range=rising_grid(_array(content, "soh_range", 2), "soh_range"),
        cells=cells,
        notes=tuple(Note(**each) for each in content["notes"]),
        likeness=Likeness(*(_above_zero(limits, k) for k in ("condition_gap", "resistance_gap"))),
        regression=_regression(content["regression"], CONDITIONS + tau_s.size),
    )


def _score(content: dict[str, Any]) -> CellScore:
    keys = ("error", "rms_error", "bias", "guess_error")
    figures = {key: finite_number(content[key], key) for key in keys}
    return CellScore(str(content["cell"]), whole_number(content["spectra"], "spectra"), **figures)


def _regression(content: dict[str, Any], columns: int) -> Regression:
    rows = len(content["inputs"])
    return Regression(
        inputs=_array(content, "inputs", rows, columns),
        centre=_array(content, "centre", columns),
        scale=_positive(_array(content, "scale", columns), "scale"),
        mean_soh=_above_zero(content, "mean_soh"),
        coefficients=_array(content, "coefficients", 1 + len(LENGTHS), rows),
    )


def _array(content: dict[str, Any], key: str, *shape: int) -> Floats:
    if (array := frozen_array(content[key], key)).shape != shape:
        raise Eis2modError(f"{key} has the shape {array.shape}, not {shape}.")
    return array


def _above_zero(content: dict[str, Any], key: str) -> float:
    return positive_number(content[key], key)


def _positive(array: Floats, name: str) -> Floats:
    positive_number(array.min(), name)
    return array
