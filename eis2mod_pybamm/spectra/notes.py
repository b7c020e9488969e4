"""What a valid spectrum holds that its peaks do not show."""

from collections.abc import Iterator

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.spectra.close_arcs import two_arcs
from eis2mod_pybamm.spectra.distribution import LN_TAU_STEP
from eis2mod_pybamm.spectra.loop import find_loop
from eis2mod_pybamm.spectra.peaks import Peak
from eis2mod_pybamm.spectra.placing import Placed

_LEAST_FOOT = 0.02  # of |Z|; noise alone makes smaller ones


def spectrum_notes(
    source: str,
    frequency_hz: Floats,
    impedance: Complexes,
    placed: Placed,
    residuals: tuple[Complexes, Complexes],
) -> Iterator[Note]:
    """`impedance` is without the leads'. The residuals are the DRT's and Kramers-Kronig's."""
    if placed.unplaced.sum() * LN_TAU_STEP > _LEAST_FOOT * abs(impedance[0]):
        yield Note(
            f"{source}: an arc begins near {frequency_hz[0]:.3g} Hz, but too little of it was "
            "measured to place it, so R0 includes it.",
            "Measure at higher frequencies to tell the two apart.",
            gist="R0 includes the foot of an arc in {count} spectra.",
        )
    if loop := find_loop(frequency_hz, impedance, placed.peaks, *residuals):
        yield Note(
            f"{source}: there is a low-frequency inductive loop of about {_in_words(loop)}, which "
            "no RC circuit can hold. The peaks leave it out.",
            "A drift looks the same: check the rest before the sweep.",
            gist="{count} spectra have a small inductive loop, which no RC circuit can hold.",
        )
    for peak, part in zip(placed.peaks, placed.parts, strict=True):
        if arcs := two_arcs(peak, part, placed.distribution, frequency_hz, impedance):
            yield Note(
                f"{source}: the peak at {peak.tau_s:.2g} s may be two arcs that are too close to "
                f"resolve, of about {_in_words(arcs[0])} and {_in_words(arcs[1])}.",
                "Spectra at another temperature may part them.",
                gist="{count} peaks may be two close arcs each.",
            )


def _in_words(arc: Peak) -> str:
    ohm = float(f"{arc.resistance_ohm:.2g}")
    return f"{f'{1e3 * ohm:g} mohm' if ohm < 1 else f'{ohm:g} ohm'} at {arc.tau_s:.2g} s"
