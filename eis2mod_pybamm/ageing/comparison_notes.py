"""What `compare` says besides its table: its guesses, and what else may pass for ageing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.ageing.age_notes import has_left_its_spectra
from eis2mod_pybamm.ageing.check_ups import CheckUp, order_notes
from eis2mod_pybamm.ageing.common_point import (
    Placed,
    Point,
    unlike_rests,
)
from eis2mod_pybamm.ageing.table import Reading
from eis2mod_pybamm.model.limits import range_excursion

_POOR_MISFIT = 0.02
_LIKELY_SOH = 0.3, 1.05


def comparison_notes(
    every: Sequence[Placed], point: Point, readings: Sequence[Reading]
) -> list[Note]:
    check_ups = [each.check_up for each in every]
    return [
        *order_notes([each.name for each in check_ups]),
        *_capacity_notes(check_ups),
        *_condition_notes(every, point),
        *_fit_notes(readings),
    ]


def _condition_notes(every: Sequence[Placed], point: Point) -> list[Note]:
    notes, used = [], []
    for each in every:
        name, model, found = each.check_up.name, each.check_up.model, list(each.check_up.notes)
        if model is None:
            sources = [m.spectrum for m in each.points[each.nearest(point)].members]
            found += [n for n in each.notes if any(s.source in n.message for s in sources)]
            found += [
                replace(n, warning=False) for n in each.notes if n.message.startswith("Dropped")
            ]
            used += sources
        elif any(branch.process == "unresolved" for branch in model.branches):
            message = "Without spectra, how its resistance splits into processes is a guess."
            found.append(Note(message, "Read only their sum.", warning=True))
        elif has_left_its_spectra(model):
            message = f"How it was made ({model.provenance.method}) may pass for ageing."
            found.append(Note(message, "Give its campaign, or the default's model.", warning=True))
        elif range_excursion(model.measured, *np.array(point)[:, None]):
            message = f"It was not measured at {point}."
            found.append(Note(message, "Choose another soc or temperature_c.", warning=True))
        notes += [replace(note, message=f"{name}: {note.message}") for note in dict.fromkeys(found)]
    if 0 < sum(each.check_up.model is None for each in every) < len(every):
        message = "A model is set beside spectra, so what it misses of its own passes for ageing."
        notes.append(Note(message, "Give its campaign, above all for the cold or a low SoC.", True))
    if any(np.isnan(each.nearest(point)).any() for each in every):
        message = "Spectra without an SoC or a temperature are taken to share the others'."
        notes.append(Note(message, "If they do not, the difference passes for ageing."))
    if (rests := unlike_rests(used)) and any(np.isnan(e.nearest(point).soc) for e in every):
        message = f"The spectra rest at {rests[0]:.3f} to {rests[1]:.3f} V, so their SoC differs."
        notes.append(Note(message, "Compare spectra of one SoC.", warning=True))
    return notes


def _capacity_notes(check_ups: Sequence[CheckUp]) -> list[Note]:
    first_ah = check_ups[0].capacity_ah or np.nan
    shares = [(each.name, (each.capacity_ah or np.nan) / first_ah) for each in check_ups]
    return [
        Note(
            f"{name} has {100 * soh:.0f} % of the first capacity.",
            "Check that the earliest comes first, and that the capacities are in Ah.",
            warning=True,
        )
        for name, soh in shares
        if soh < _LIKELY_SOH[0] or soh > _LIKELY_SOH[1]
    ]


def _fit_notes(readings: Sequence[Reading]) -> list[Note]:
    return [
        Note(
            f"{each.check_up.name}: the first check-up's processes miss it by "
            f"{100 * each.fit.misfit:.1f} % RMS, so how its resistance splits is in doubt.",
            "A new arc may have grown: look at its own DRT, or put it first.",
            warning=True,
            gist="The first check-up's processes miss {count} later ones widely.",
        )
        for each in readings
        if each.fit.misfit > _POOR_MISFIT
    ]
