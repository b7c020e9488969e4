"""Without a slow cycle: the capacity and a first OCV curve, from the logs and their rests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.data.campaign import Campaign, OcvTable
from eis2mod_pybamm.data.response import CHECK_THE_UNITS
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.log_runs import deepest, ocv_clues
from eis2mod_pybamm.identify.runs import Run

_BIN_SOC = 0.01
_LEAST_RESTS = 4
_PULSE_SOC = 0.03
_REACH_SOC = 0.25  # the curve must come this near to both ends
_LEAST_SHARE = 0.05  # of the nominal capacity; minutes taken for seconds give a sixtieth
_ADVICE = (
    "Add a slow cycle under [[ocv]], or a pulse test from full to empty with rests of ten minutes "
    "or more."
)


def ocv_from_logs(runs: Sequence[Run], campaign: Campaign) -> tuple[OcvTable, list[Note]]:
    """The deepest log sets the axis. Where it is not deep, stated SoCs place the others."""
    nominal_ah = campaign.nominal_capacity_ah
    main = deepest(runs)
    clues = ocv_clues(main, nominal_ah)
    capacity_ah, start_ah, notes = _axis(main, clues, campaign)
    if capacity_ah < _LEAST_SHARE * nominal_ah:
        raise Eis2modError(
            f"{main.source} takes the cell to empty with a capacity of {capacity_ah:.3g} Ah, where "
            f"the nominal one is {nominal_ah:g} Ah. {CHECK_THE_UNITS}"
        )
    found = [] if start_ah is None else [clues.assign(ah=start_ah - clues["drawn_ah"])]
    for run in runs:
        if run is not main and run.knows_soc0:
            own = ocv_clues(run, nominal_ah)
            found.append(own.assign(ah=run.soc0 * capacity_ah - own["drawn_ah"]))
    advice = _ADVICE + " If the logs are parts of one test, give join = true." * (len(runs) > 1)
    if not found:
        raise Eis2modError(
            "The campaign has no slow cycle or OCV table, and no log runs from full or to empty, "
            f"so their SoCs are unknown. {advice} Or give each log its soc0."
        )
    is_whole = np.ptp(found[0]["ah"]) > typical("nearly_all") * capacity_ah
    points = found[0] if is_whole else pd.concat(found)
    soc, ocv_v = _curve(points.assign(soc=points["ah"] / capacity_ah))
    if soc[0] > _REACH_SOC or soc[-1] < 1 - _REACH_SOC or soc.size < _LEAST_RESTS:
        raise Eis2modError(
            "The campaign has no slow cycle or OCV table, and its logs show the OCV only from SoC "
            f"{soc[0]:.2f} to {soc[-1]:.2f}. {advice}"
        )
    rests = sum(int(ocv_clues(run, nominal_ah)["is_rest"].sum()) for run in runs)
    message = (
        f"The OCV comes from the logs, with {rests} rest(s); the capacity is {capacity_ah:.4g} Ah."
    )
    if np.unique(np.round(points["ah"][points["is_rest"]] / capacity_ah, 1)).size < _LEAST_RESTS:
        notes.append(Note(f"{message} With so few, it is partly a guess.", _ADVICE, warning=True))
    else:
        notes.append(Note(message, "A slow cycle under [[ocv]] shows it between the rests."))
    source = "The OCV that the logs show"
    return OcvTable(soc, ocv_v, main.temperature_c, capacity_ah, source=source), notes


def _axis(
    run: Run, clues: pd.DataFrame, campaign: Campaign
) -> tuple[float, float | None, list[Note]]:
    """The capacity, and the charge in the cell at the run's start if that can be told."""
    low_v, high_v = campaign.voltage_min_v, campaign.voltage_max_v
    drawn, voltage, window = run.drawn_ah, run.log["voltage_v"].to_numpy(), high_v - low_v
    span_ah, nominal_ah = float(np.ptp(drawn)), campaign.nominal_capacity_ah
    is_empty = clues["ocv_v"].min() < low_v + typical("empty_within") * window
    is_full = np.nanmax(voltage) > high_v - typical("full_within") * window
    is_full |= (
        is_empty and span_ah > typical("nearly_all") * nominal_ah
    )  # a full LFP cell rests low
    if run.knows_soc0 and is_empty and run.soc0 > 2 * _REACH_SOC:
        capacity_ah = float(drawn.max()) / run.soc0
        return capacity_ah, run.soc0 * capacity_ah, []
    if is_empty and is_full:
        # A pulse or a later charge may go past the start, which is still what its user calls full.
        is_first = -drawn[: drawn.argmax() + 1].min() < _PULSE_SOC * span_ah
        starts_full = is_first and drawn.max() > typical("nearly_all") ** 2 * span_ah
        return float(drawn.max()) if starts_full else span_ah, float(drawn.max()), []
    capacity_ah, start_ah = max(nominal_ah, span_ah), None
    if run.knows_soc0:
        start_ah = run.soc0 * capacity_ah
    elif is_full or is_empty:
        start_ah = float(drawn.max() if is_empty else capacity_ah + drawn.min())
    message = f"No log runs from full to empty, so the capacity is taken as {capacity_ah:.4g} Ah."
    return capacity_ah, start_ah, [Note(message, "Add a slow cycle under [[ocv]].", warning=True)]


def _curve(points: pd.DataFrame) -> tuple[Floats, Floats]:
    """Rests where they lie close enough, and elsewhere the rows under load."""
    rests = np.sort(points["soc"][points["is_rest"]])
    around = np.concatenate([[-np.inf], rests, [np.inf]])
    above = np.searchsorted(around, points["soc"])
    is_bare = around[above] - around[above - 1] > typical("between_rests_soc")
    is_clear = (
        np.minimum(around[above] - points["soc"], points["soc"] - around[above - 1]) > _BIN_SOC
    )
    used = points[points["is_rest"] | (is_bare & is_clear)]
    bins = used.groupby(np.round(used["soc"].to_numpy() / _BIN_SOC)).mean()
    rising = isotonic_regression(bins["ocv_v"], weights=1 + 100 * bins["is_rest"]).x
    return np.array(bins["soc"].clip(-0.1, 1.1)), rising
