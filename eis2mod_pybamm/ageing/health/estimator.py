"""`HealthEstimator`: what `fit_health` learned, and its estimates."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.ageing.health import file
from eis2mod_pybamm.ageing.health.features import conditions_of, curves_of, name_of, spectra_in
from eis2mod_pybamm.ageing.health.learned import CONDITION_NAMES, HIGHEST_SOH, Learned
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.simulation.band import checked_interval

_LEAST_SLACK = 0.05  # of SoH: any law holds a little way beyond its labels


@dataclass(frozen=True, eq=False, repr=False)
class HealthEstimator(Learned):
    """Estimates the state of health (SoH) of cells like those that `fit_health` was given.

    Get one from `fit_health` or `load_health`. Its errors are shares, like the SoH.

    Attributes
    ----------
    band_hz
        The lowest and the highest frequency that it uses, in Hz.
    tau_s
        The time constants at which it reads a spectrum's resistance, in seconds.
    max_residual_percent
        The Kramers-Kronig criterion that a spectrum must meet, in per cent.
    conditions
        Whether the SoC, and then the temperature, was "varied", "constant" or "unknown" in
        training.
    soh_range
        The lowest and the highest SoH trained on.
    cells
        The score of each cell, which `left_out` gives as a table.
    notes
        They tell of spectra that were not used, and of anything else that deserves a look.
    likeness
        Internal. How unlike those trained on a spectrum may be.
    regression
        Internal. The fitted law.
    """

    @property
    def left_out(self) -> pd.DataFrame:
        """A row per cell, with `spectra`, `error`, `rms_error`, `bias` and `guess_error`.

        Each cell was estimated while it was left out of training. `bias` is estimate less label.
        """
        return pd.DataFrame(list(self.cells)).set_index("cell")

    @property
    def error(self) -> float:
        """The mean absolute error of the SoH, on cells that it was not trained on."""
        return float(np.average(self.left_out["error"], weights=self.left_out["spectra"]))

    @property
    def guess_error(self) -> float:
        """The mean absolute error of guessing the other cells' mean, which `error` should beat."""
        return float(np.average(self.left_out["guess_error"], weights=self.left_out["spectra"]))

    def estimate(
        self, spectra: Spectrum | Iterable[Spectrum], interval: float = 0.9
    ) -> pd.DataFrame:
        """Estimate the SoH from each spectrum alone.

        Parameters
        ----------
        spectra
            One or many, each with its `soc` and `temperature_c` if those varied in training.
        interval
            The share of the true values that should lie between `soh_low` and `soh_high`.

        Returns
        -------
        pandas.DataFrame
            A row per spectrum, in the order given, with `soh`, `soh_low`, `soh_high`, `flagged` and
            `reason`. A spectrum unlike those trained on is flagged, with a warning, and its
            interval runs from 0 to at least 1. Its `soh` is a hint, or NaN where there is no ground
            for one.

        Notes
        -----
        A spectrum is flagged if its band falls short of the trained one by over a factor of two, or
        if it lacks a condition that varied in training. The limits of 0.05 in SoC and 2 K widen
        where the training conditions are scattered. Its resistances are unlike the trained ones if
        they are over 5 % from the nearest, and twice as far as is usual for a left-out cell. At
        half or twice the nearest, its `soh` is NaN.
        """
        given, share = spectra_in(spectra), checked_interval(interval)
        conditions, lacking = self._conditions(given)
        curves = curves_of(given, self.band_hz, self.max_residual_percent)
        features = np.reshape([each.features(self.tau_s) for each in curves], (-1, self.tau_s.size))
        inputs = np.hstack([conditions, features])
        soh = self.regression.predict(inputs).mean(axis=0)
        unlike, is_foreign = self.likeness.objections(inputs, self.regression.inputs)
        objections = zip(
            (each.objection(self.tau_s) for each in curves),
            lacking,
            unlike,
            self._beyond_the_labels(soh),
            strict=True,
        )
        reasons = [next(filter(None, each), "") for each in objections]
        flagged = np.array([bool(each) for each in reasons], dtype=bool)
        if flagged.any():
            first = int(flagged.argmax())
            warn(
                f"{flagged.sum()} of {flagged.size} spectra are unlike those trained on, so their "
                f"SoH is unknown (see 'reason'). {name_of(given, first)}: {reasons[first]}."
            )
        soh[is_foreign | (np.array(lacking, dtype=str) != "") | (soh < 0) | (soh > HIGHEST_SOH)] = (
            np.nan
        )
        half = self._half_width(share)
        ceiling = np.fmax(soh + half, max(1.0, self.soh_range[1]))
        return pd.DataFrame(
            {
                "soh": soh,
                "soh_low": np.where(flagged, 0.0, np.maximum(soh - half, 0.0)),
                "soh_high": np.where(flagged, ceiling, soh + half),
                "flagged": flagged,
                "reason": pd.Series(reasons, dtype=str),
            }
        )

    def save(self, path: PathLike) -> Path:
        """Write JSON that `load_health` reads. It holds R(tau) of the spectra trained on.

        Parameters
        ----------
        path
            The file to write, such as "health.json". An earlier one is replaced.

        Returns
        -------
        Path
            The file.
        """
        return file.FORMAT.write(path, file.FORMAT_VERSION, self)

    def _half_width(self, interval: float) -> float:
        """Student's t with a cell as one observation, since a cell's errors go together."""
        spread = np.sqrt(np.mean([each.rms_error**2 for each in self.cells]))
        return float(stdtrit(len(self.cells), (1 + interval) / 2) * spread)

    def _beyond_the_labels(self, soh: Floats) -> list[str]:
        (lowest, highest), slack = self.soh_range, max(2 * self._half_width(0.9), _LEAST_SLACK)
        within = (soh >= max(lowest - slack, 0)) & (soh <= min(highest + slack, HIGHEST_SOH))
        reason = f"its SoH seems far outside the {lowest:.2f} to {highest:.2f} trained on"
        return ["" if each else reason for each in within]

    def _conditions(self, spectra: list[Spectrum]) -> tuple[Floats, list[str]]:
        """Each one's SoC and temperature with the gaps filled, and the objection to each gap."""
        conditions, lacking = conditions_of(spectra), [""] * len(spectra)
        for column, (name, use) in enumerate(zip(CONDITION_NAMES, self.conditions, strict=True)):
            missing, usual = np.isnan(conditions[:, column]), self.regression.centre[column]
            conditions[missing | (use == "unknown"), column] = usual
            if use == "varied":
                for row in np.flatnonzero(missing):
                    lacking[row] = f"it has no {name}, which varied in training"
            elif use == "constant" and missing.any():
                warn(
                    f"{missing.sum()} of {missing.size} spectra have no {name}, and are taken to "
                    f"be at {usual:.3g} like all those trained on. Give it to have that checked."
                )
        return conditions, lacking

    def __repr__(self) -> str:
        return (
            f"<HealthEstimator: {len(self.cells)} cells, off by {100 * self.error:.1f} points "
            f"on those left out (guessing: {100 * self.guess_error:.1f})>"
        )


def load_health(path: PathLike) -> HealthEstimator:
    """Read an estimator that `HealthEstimator.save` or `eis2mod health fit` wrote.

    Parameters
    ----------
    path
        The estimator's file.

    Returns
    -------
    HealthEstimator
        It gives the estimates that it gave before it was saved.
    """
    return file.FORMAT.read(path, file.FORMAT_VERSION, {}, HealthEstimator)
