"""DRT results as rows of a tidy table."""

from typing import Any

from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.spectra.analysis import DrtResult

COLUMNS = (
    "file", "spectrum", "status", "temperature_c", "rest_voltage_v", "kk_residual_percent",
    "fit_residual_percent", "lambda", "inductance_h", "zero_crossing_ohm", "r0_ohm", "peak",
    "tau_s", "resistance_ohm", "capacitance_f", "message",
)  # fmt: skip


def peak_rows(spectrum: Spectrum, result: DrtResult) -> list[dict[str, Any]]:
    """A row per peak, or one row if there is none. The status is ok, trimmed or invalid."""
    status = "ok" if result.kramers_kronig.kept.all() else "trimmed"
    shared = {
        "status": status if result.is_valid else "invalid",
        "temperature_c": spectrum.temperature_c,
        "rest_voltage_v": spectrum.rest_voltage_v,
        "kk_residual_percent": result.kramers_kronig.max_residual_percent,
        "fit_residual_percent": result.residual_percent,
        "lambda": result.regularisation,
        "inductance_h": result.inductance_h,
        "zero_crossing_ohm": result.zero_crossing_ohm,
        "r0_ohm": result.r0_ohm,
        "message": " ".join(note.message for note in result.notes),
    }
    rows = [
        shared
        | {
            "peak": number,
            "tau_s": peak.tau_s,
            "resistance_ohm": peak.resistance_ohm,
            "capacitance_f": peak.capacitance_f,
        }
        for number, peak in enumerate(result.peaks, 1)
    ]
    return rows or [shared]
