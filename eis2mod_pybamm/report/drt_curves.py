"""What the plots and the report draw of the DRTs."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.wording import celsius
from eis2mod_pybamm.spectra.analysis import DrtResult
from eis2mod_pybamm.spectra.regularisation import LambdaScan

TAIL_OVER_PEAKS = 4.0
EVIDENCE_SHOWN = 150.0


def in_band(result: DrtResult) -> np.ndarray:
    fastest, slowest = 1 / (2 * np.pi * result.without_inductance()[0][[0, -1]])
    return np.asarray((result.tau_s >= fastest) & (result.tau_s <= slowest))


def place(point: OperatingPoint) -> str:
    return f"{celsius(point.temperature_c)}, SoC {point.soc:.2f}"


def by_temperature(points: Sequence[OperatingPoint]) -> dict[float, list[int]]:
    """The operating points' positions, from warm to cold."""
    return {
        each: [n for n, point in enumerate(points) if point.temperature_c == each]
        for each in sorted({point.temperature_c for point in points}, reverse=True)
    }


def nearest_to_soc(points: Sequence[OperatingPoint], soc: float) -> dict[int, str]:
    """The position of each temperature's nearest point, with that temperature's colour."""
    positions, colours = by_temperature(points), {}
    for each, colour in style.temperature_colours(list(positions)).items():
        colours[min(positions[each], key=lambda n: abs(points[n].soc - soc))] = colour
    return colours


def tracked_peaks(evidence: Evidence, n: int) -> list[tuple[int, float, float]]:
    """The track, tau and the height in milliohm of each tracked peak of operating point `n`."""
    result, found = evidence.points[n].result, []
    for peak, track in zip(result.peaks, evidence.tracks.members[n], strict=True):
        if track >= 0:
            height = np.interp(np.log(peak.tau_s), np.log(result.tau_s), result.gamma_ohm)
            found.append((int(track), peak.tau_s, 1e3 * float(height)))
    return found


def criterion_curve(scan: LambdaScan) -> tuple[Floats, Floats, int]:
    """The evidence over lambda, or else the L-curve, and the position of the choice on it."""
    chosen = int(np.argmin(np.abs(np.log(scan.lambdas / scan.chosen))))
    if scan.criterion == "evidence":
        return scan.lambdas, scan.log_evidence - scan.log_evidence.max(), chosen
    return scan.residual_norm, scan.penalty_norm, chosen
