"""The charts of a comparison of check-ups."""

import numpy as np
import pandas as pd

from eis2mod_pybamm.ageing.comparison import Comparison
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.charts import TAU_AXIS, Axis, Chart, Part, Series, View
from eis2mod_pybamm.report.spectra import FREQUENCY, IMAGINARY, REAL

_MOST_SPECTRA = 100  # each takes about 3 kB of the page
_CHECK_UP, _RESISTANCE = Axis("Check-up", scale="count"), Axis("R", "mΩ")


def trends(comparison: Comparison) -> View:
    """A chart for the capacity, if any is known, for the whole resistance and for each process."""
    table, first = comparison.table, comparison.readings[0].fit.processes
    rows, charts = table.drop_duplicates("check_up"), []
    if table["capacity_ah"].notna().any():
        series = _trend(rows, rows["capacity_ah"], "capacity_exceeds_noise", style.INK)
        charts.append(Chart("Capacity", _CHECK_UP, Axis("Q", "Ah"), series))
    series = _trend(rows, 1e3 * rows["total_ohm"], "total_exceeds_noise", style.INK)
    charts.append(Chart("Whole resistance", _CHECK_UP, _RESISTANCE, series))
    kinds = ["ohmic", *(part.kind for part in first.parts)]
    for kind, (name, rows) in zip(kinds, table.groupby("process", sort=False), strict=True):
        mohm, noise = 1e3 * rows["resistance_ohm"], 1e3 * rows["noise_ohm"].fillna(0.0)
        low, high = (mohm.iloc[0] - noise).clip(lower=0), mohm.iloc[0] + noise
        number, framed = rows["check_up"], (rows["check_up"], [*low, *high])
        series = _trend(rows, mohm, "exceeds_noise", style.PROCESS_COLOURS[kind])
        series.append(Series("band", style.GREY, number, high, base=low, framed=framed))
        charts.append(Chart(first.titles[str(name)], _CHECK_UP, _RESISTANCE, series))
    return View(charts)


def spectra(comparison: Comparison) -> View:
    """The Nyquist plots with their fits, and each process's resistance over its time constant."""
    last = len(comparison.readings) - 1
    numbers = np.unique(np.linspace(0, last, _MOST_SPECTRA).round().astype(int)).tolist()
    nyquist, peaks, parts = [], [], []
    for n, colour in style.temperature_colours(numbers).items():
        each = comparison.readings[int(n)]
        label, readings = f"{n}: {each.check_up.name}", {FREQUENCY: each.frequency_hz}
        parts.append(Part(n, label))
        for is_fit, ohm in enumerate((each.impedance_ohm, each.fit.impedance_ohm)):
            nyquist.append(
                Series(
                    "line" if is_fit else "open",
                    colour,
                    1e3 * ohm.real,
                    -1e3 * ohm.imag,
                    key="Fit" if is_fit else "Spectrum",
                    label=f"Fit of {label}" if is_fit else label,
                    readings=readings,
                    part=n,
                )
            )
        tau_s, mohm = each.fit.tau_s[1:-1], 1e3 * each.fit.resistance_ohm[1:-1]
        peaks.append(Series("filled", colour, tau_s, mohm, label=label, part=n))
    charts = [
        Chart("Nyquist", REAL, IMAGINARY, nyquist, has_equal_axes=True),
        Chart("The processes", TAU_AXIS, Axis("R", "mΩ", includes=(0.0,)), peaks),
    ]
    return View(charts, parts=parts)


def _trend(rows: pd.DataFrame, values: pd.Series, flag: str, colour: str) -> list[Series]:
    series = [Series("line", colour, rows["check_up"], values, label="Trend")]
    for n, name, exceeds, value in zip(
        rows["check_up"], rows["name"], rows[flag], values, strict=True
    ):
        series.append(Series("filled" if exceeds else "open", colour, n, value, label=name))
    return series
