"""`fit_health`: from labelled spectra to an estimator that knows its own error."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number, positive_number
from eis2mod_pybamm._errors import Eis2modError, Note, warn_of
from eis2mod_pybamm._progress import tracked
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.ageing.health.estimator import HealthEstimator
from eis2mod_pybamm.ageing.health.features import (
    common_band,
    conditions_of,
    curves_of,
    name_of,
    spectra_in,
    time_constants,
)
from eis2mod_pybamm.ageing.health.learned import (
    CONDITION_NAMES,
    FEWEST_CELLS,
    HIGHEST_SOH,
    CellScore,
)
from eis2mod_pybamm.ageing.health.likeness import SAME_CONDITIONS, fit_likeness, gaps
from eis2mod_pybamm.ageing.health.regression import Indices, fit_regression
from eis2mod_pybamm.data.spectrum import Spectrum

_MOST_SINGLY, _GROUPS = 20, 10  # more cells are left out in groups, to bound the time
_FEW_CELLS = 6  # with five of the M50 cells, the error is over twice that with sixteen
_USEFUL = 0.8  # of the error of guessing; with few cells, a smaller gain may be chance
_STANDS_OUT, _GROSS_ERROR = 3.0, 0.1  # the worst of the M50 cells is off by 0.05


def fit_health(
    spectra: Iterable[Spectrum], soh: ArrayLike, *, max_residual_percent: float = 1.0
) -> HealthEstimator:
    """Learn the state of health (SoH) of one type of cell from its spectra.

    Parameters
    ----------
    spectra
        Of three cells or more. Each carries its `cell`, and its `soc` and `temperature_c` unless
        none does. One that fails the checks of `drt` or lacks part of the band is left out.
    soh
        For each spectrum, the cell's capacity as a share of the fresh one: 0.9, not 90.
    max_residual_percent
        The Kramers-Kronig criterion: the largest misfit of a point, in per cent of its modulus. It
        holds for the estimates too.

    Returns
    -------
    HealthEstimator
        Its errors and intervals come from fitting anew without each cell in turn.

    Notes
    -----
    The features are the logarithms of R(tau), twice per decade over the band that nine in ten
    spectra cover. Each cell weighs the same, and may stray smoothly from the common law. The ridge
    regression and the Gaussian process each average over their settings, weighted by the error on
    left-out cells. At most 1,000 spectra are used, drawn evenly from the cells. Over 20 cells are
    left out in ten groups. An interval's half-width is the root mean square of the left-out errors
    times Student's t.
    """
    given = spectra_in(spectra)
    labels, names = _labels(given, soh), _cell_names(given)
    limit = positive_number(max_residual_percent, "max_residual_percent")
    _require_enough(names, labels)
    conditions, uses = _conditions(given)
    band_hz, tau_s, features, faults = _features(given, limit)
    used = np.array([not each for each in faults])
    notes = _unused_notes(given, faults)
    _require_enough(names[used], labels[used], "".join(f" {note}" for note in notes))

    inputs, labels = np.hstack([conditions, features])[used], labels[used]
    cell_names, cells = np.unique(names[used], return_inverse=True)
    with one_blas_thread():
        errors, guess_errors, left_out_gaps = _left_out(inputs, labels, cells)
        regression = fit_regression(inputs, labels, cells)
    likeness, odd = fit_likeness(left_out_gaps, cells)
    health = HealthEstimator(
        band_hz=band_hz,
        tau_s=tau_s,
        max_residual_percent=limit,
        conditions=uses,
        soh_range=np.array([labels.min(), labels.max()]),
        cells=tuple(
            _score(name, errors[names[used] == name], guess_errors[names[used] == name])
            for name in dict.fromkeys(names[used].tolist())
        ),
        notes=(),
        likeness=likeness,
        regression=regression,
    )
    notes += _findings(health, cell_names[odd].tolist())
    warn_of(notes)
    return replace(health, notes=tuple(notes))


def _labels(spectra: Sequence[Spectrum], soh: ArrayLike) -> Floats:
    if soh is None:
        raise Eis2modError("soh is None. Give the measured SoH of each spectrum.")
    labels = finite_array(soh, "soh")
    if labels.shape != (len(spectra),):
        raise Eis2modError(
            f"There are {len(spectra)} spectra, but soh has the shape {labels.shape}. "
            "Give one value for each spectrum, in the same order."
        )
    hint = "Give a share of the fresh capacity, such as 0.9, not percent or Ah."
    for index, label in enumerate(labels):
        finite_number(label, f"{name_of(spectra, index)}: soh", 0, HIGHEST_SOH, hint)
    return labels


def _cell_names(spectra: Sequence[Spectrum]) -> NDArray[np.str_]:
    for index, each in enumerate(spectra):
        if pd.isna(each.cell) or not str(each.cell).strip():
            raise Eis2modError(
                f"{name_of(spectra, index)} names no cell, but errors can only be measured by "
                "leaving out whole cells. Give each one's: a column 'cell' in a table of labels, "
                "or dataclasses.replace(spectrum, cell='A')."
            )
    names = [" ".join(str(each.cell).split()) for each in spectra]
    owners: dict[bytes, str] = {}
    for index, (each, name) in enumerate(zip(spectra, names, strict=True)):
        if (owner := owners.setdefault(each.impedance_ohm.tobytes(), name)) != name:
            raise Eis2modError(
                f"{name_of(spectra, index)} is given for both cell {owner} and cell {name}, which "
                "would make the errors look small. Give it once."
            )
    return np.array(names, dtype=str)


def _require_enough(names: NDArray[np.str_], labels: Floats, cause: str = "") -> None:
    if (count := np.unique(names).size) < FEWEST_CELLS:
        raise Eis2modError(
            f"Usable spectra of at least {FEWEST_CELLS} cells are needed, to measure the error on "
            f"cells left out, but there are those of {count}.{cause}"
        )
    if not np.ptp(labels):
        raise Eis2modError(
            f"Every soh is {labels[0]:g}, so there is nothing to learn. Add aged cells.{cause}"
        )


def _conditions(spectra: Sequence[Spectrum]) -> tuple[Floats, tuple[str, ...]]:
    conditions, uses = conditions_of(spectra), []
    for name, values, same in zip(CONDITION_NAMES, conditions.T, SAME_CONDITIONS, strict=True):
        if (missing := np.isnan(values)).all():
            uses.append("unknown")
        elif missing.any():
            raise Eis2modError(
                f"{name_of(spectra, int(missing.argmax()))} has no {name}, though others have. "
                "Give it for all of them, or for none if it was always the same."
            )
        else:
            uses.append("varied" if np.ptp(values) > same else "constant")
    return np.nan_to_num(conditions), tuple(uses)


def _features(
    spectra: Sequence[Spectrum], limit: float
) -> tuple[Floats, Floats, Floats, list[str]]:
    """The band, the time constants, and each spectrum's features and fault."""
    band_hz = common_band(each.frequency_hz for each in spectra if each.frequency_hz.size)
    curves = curves_of(spectra, band_hz, limit)
    # The checks may cut an end off most spectra, as with long leads.
    usable = [each.band_hz for each in curves if not each.fault]
    tau_s = time_constants(common_band(usable) if usable else band_hz)
    features = np.array([each.features(tau_s) for each in curves])
    return band_hz, tau_s, features, [each.objection(tau_s) for each in curves]


def _unused_notes(spectra: Sequence[Spectrum], faults: Sequence[str]) -> list[Note]:
    listed = [f"{name_of(spectra, index)}: {each}" for index, each in enumerate(faults) if each]
    if not listed:
        return []
    more = f"; and {len(listed) - 3} more" if len(listed) > 3 else ""
    message = (
        f"{len(listed)} of {len(faults)} spectra were not used. {'; '.join(listed[:3])}{more}."
    )
    advice = "`eis2mod drt` shows each one's faults. For noisy spectra, raise max_residual_percent."
    return [Note(message, advice, warning=True)]


def _left_out(inputs: Floats, soh: Floats, cells: Indices) -> tuple[Floats, Floats, Floats]:
    """Each spectrum's error, that of a guess, and its gaps, from a whole fit without its cell."""
    # Dealing the cells out by their SoH gives each group young and old ones.
    rank = np.argsort(np.argsort(np.bincount(cells, soh) / np.bincount(cells), kind="stable"))
    folds = rank[cells] if rank.size <= _MOST_SINGLY else rank[cells] % _GROUPS
    estimates, guesses, distances = np.empty(soh.size), np.empty(soh.size), np.empty((soh.size, 2))
    for fold in tracked(np.unique(folds), "cells left out"):
        out = folds == fold
        regression = fit_regression(inputs[~out], soh[~out], cells[~out])
        estimates[out] = regression.predict(inputs[out]).mean(axis=0)
        guesses[out] = soh[~out].mean()
        distances[out] = np.column_stack(gaps(inputs[out], regression.inputs)[:2])
    return estimates - soh, guesses - soh, distances


def _score(cell: str, errors: Floats, guess_errors: Floats) -> CellScore:
    return CellScore(
        cell,
        errors.size,
        error=float(np.abs(errors).mean()),
        rms_error=float(np.sqrt(np.mean(errors**2))),
        bias=float(errors.mean()),
        guess_error=float(np.abs(guess_errors).mean()),
    )


def _findings(health: HealthEstimator, odd_cells: Sequence[str]) -> Iterator[Note]:
    for name, use in zip(CONDITION_NAMES, health.conditions, strict=True):
        if use == "unknown":
            advice = "Give it if it varied, or to have other spectra checked against it."
            yield Note(f"No spectrum has a {name}, so it is taken to be always the same.", advice)
    if odd_cells:
        yield Note(
            f"These cells are far from all the others in resistance: {', '.join(odd_cells)}.",
            "Check their unit, type, SoC and temperature, or leave them out.",
            warning=True,
        )
    errors = health.left_out["rms_error"]
    if errors.max() > max(_STANDS_OUT * errors.median(), _GROSS_ERROR):
        yield Note(
            f"Cell {errors.idxmax()} is missed by {100 * errors.max():.0f} points RMS, far more "
            "than the others, which widens every interval.",
            "Check its labels.",
            warning=True,
        )
    if health.error > _USEFUL * health.guess_error:
        yield Note(
            f"The estimator is little or no better than guessing: on cells left out it is off by "
            f"{100 * health.error:.1f} points, and the mean by {100 * health.guess_error:.1f}.",
            "Check that labels and spectra match, and add cells over a wider range of SoH.",
            warning=True,
        )
    if len(health.cells) < _FEW_CELLS:
        message = f"With only {len(health.cells)} cells, the error and the intervals are rough."
        yield Note(message, "Add cells rather than spectra.")
