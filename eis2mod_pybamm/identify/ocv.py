"""OCV over SoC and the usable capacity, per temperature, from slow cycles or tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from eis2mod_pybamm._arrays import Floats, finite_array, positive_number
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.data.campaign import Campaign, OcvTable, SlowCycle
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.grid import MID_SOC, SOC, across_temperature, group_temperatures
from eis2mod_pybamm.identify.slow_cycle import Cycle, find_cycles

_TABLE_END_SOC = 0.02
_COARSE_STEP = 0.15  # of the voltage window


@dataclass(frozen=True, eq=False)
class Trace:
    """A sweep on the SoC grid: NaN where it did not go. A finished table has no current."""

    current_a: float
    voltage_v: Floats
    rest_before_v: float | None = None


@dataclass(frozen=True, eq=False)
class SlowCurves:
    """What was measured at one temperature, averaged over cells."""

    temperature_c: float
    traces: tuple[Trace, ...]  # a discharge and a charge, in this order, or only one trace
    empty_soc: float
    full_soc: float
    sources: Sequence[Cycle | OcvTable]

    @property
    def half_gap_v(self) -> float:
        """Between the two branches, at medium SoC."""
        discharge, charge = self.traces
        return float(np.nanmedian((charge.voltage_v - discharge.voltage_v)[MID_SOC])) / 2


def slow_curves(campaign: Campaign) -> tuple[float, list[SlowCurves], list[Note]]:
    """The capacity, and each temperature's curves from cold to warm on one charge axis.

    The temperature that gave most charge sets Q and the ends of the axis.
    """
    groups = group_temperatures([each.temperature_c for each in campaign.ocv])
    found: dict[float, Sequence[Cycle | OcvTable]] = {}
    for celsius in sorted(set(groups)):
        here = [each for each, group in zip(campaign.ocv, groups, strict=True) if group == celsius]
        found[celsius] = _cycles_or_tables(here, campaign)
    capacities = {
        celsius: float(np.mean([_capacity_ah(each, campaign) for each in sources]))
        for celsius, sources in found.items()
    }
    widest = max(capacities, key=lambda celsius: capacities[celsius])
    reference = _averaged(found[widest], widest, 0.0, 1.0)
    curves = []
    for celsius, sources in found.items():
        depth = capacities[celsius] / capacities[widest]
        full = max(1.0 - _short_of_full(sources, reference, campaign), depth)
        curves.append(_averaged(sources, celsius, full - depth, full))
    every = [each for sources in found.values() for each in sources]
    notes = [note for each in every for note in _source_notes(each, campaign)]
    return capacities[widest], curves, notes


def ocv_curve(curves: SlowCurves, campaign: Campaign, *, steep_end: bool = False) -> Floats:
    """The middle of the two branches, rising over the whole grid.

    Near empty the charge has barely begun. With `steep_end`, only the discharge gives the shape.
    """
    first = curves.traces[0]
    voltage, *others = (trace.voltage_v for trace in curves.traces)
    full = np.flatnonzero(np.isfinite(voltage))[-1]
    rest_v = first.rest_before_v if first.current_a > 0 else None
    if others:
        half_gap = (others[0] - voltage) / 2
        known = np.flatnonzero(np.isfinite(half_gap))
        if steep_end:
            known = known[SOC[known] >= SOC[known[0]] + typical("near_empty_soc")]
        if rest_v is not None:
            half_gap[full], known = rest_v - voltage[full], np.union1d(known, [full])
        voltage = voltage + np.interp(SOC, SOC[known], half_gap[known])
    if rest_v is not None:
        voltage = np.minimum(voltage, rest_v - typical("slope_near_full") * (SOC[full] - SOC))
    return _past_the_limits(_rising(voltage), campaign)


def ocv_table(curves: Sequence[SlowCurves], campaign: Campaign, grid: Floats) -> Floats:
    columns = [ocv_curve(each, campaign) for each in curves]
    return across_temperature([each.temperature_c for each in curves], columns, grid)


def ocv_at(curves: Sequence[SlowCurves], campaign: Campaign, celsius: float) -> Floats:
    return ocv_table(curves, campaign, np.array([celsius]))[:, 0]


def _cycles_or_tables(
    sources: Sequence[SlowCycle | OcvTable], campaign: Campaign
) -> Sequence[Cycle | OcvTable]:
    logs = [each for each in sources if isinstance(each, SlowCycle)]
    tables = [each for each in sources if isinstance(each, OcvTable)]
    if logs and tables:
        raise Eis2modError(
            f"{logs[0].source} and {tables[0].source} both give the OCV at "
            f"{tables[0].temperature_c:g} C. Keep either the slow cycle or the table."
        )
    cells = dict.fromkeys(log.cell for log in logs)
    by_cell = ([log for log in logs if log.cell == cell] for cell in cells)
    return tables or [cycle for same in by_cell for cycle in find_cycles(same, campaign)]


def _capacity_ah(source: Cycle | OcvTable, campaign: Campaign) -> float:
    given = campaign.nominal_capacity_ah if source.capacity_ah is None else source.capacity_ah
    return positive_number(given, "capacity_ah")


def _short_of_full(
    sources: Sequence[Cycle | OcvTable], reference: SlowCurves, campaign: Campaign
) -> float:
    """A cold charge fills the cell less, which its rest voltage shows."""
    rests = [each.full_rest_v for each in sources if isinstance(each, Cycle) and each.full_rest_v]
    if not rests:
        return 0.0
    voltage = np.mean(rests) + typical("full_within_v")
    return max(0.0, 1.0 - float(np.interp(voltage, ocv_curve(reference, campaign), SOC)))


def _averaged(
    sources: Sequence[Cycle | OcvTable], celsius: float, empty: float, full: float
) -> SlowCurves:
    """Each cell is stretched to the mean capacity, so that their features line up."""
    traces = [trace for source in sources for trace in _traces(source, empty, full)]
    means = []
    for sign in (1, 0, -1):
        if same := [trace for trace in traces if np.sign(trace.current_a) == sign]:
            rests = [trace.rest_before_v for trace in same if trace.rest_before_v is not None]
            means.append(
                Trace(
                    float(np.mean([trace.current_a for trace in same])),
                    np.mean([trace.voltage_v for trace in same], axis=0),
                    float(np.mean(rests)) if rests else None,
                )
            )
    return SlowCurves(celsius, tuple(means), empty, full, sources)


def _traces(source: Cycle | OcvTable, empty: float, full: float) -> list[Trace]:
    if isinstance(source, OcvTable):
        soc, ocv = _table_points(source)
        fine = np.union1d(soc, np.linspace(soc[0], soc[-1], 1000))
        curve = PchipInterpolator(soc, ocv)(fine)  # straight lines would cut across the knee
        return [Trace(0.0, _on_grid(empty + fine * (full - empty), curve))]
    per_ah = (full - empty) / source.capacity_ah
    return [
        Trace(
            sweep.current_a,
            _on_grid(full - sweep.discharged_ah * per_ah, sweep.voltage_v),
            sweep.rest_before_v,
        )
        for sweep in source.sweeps
    ]


def _table_points(table: OcvTable) -> tuple[Floats, Floats]:
    soc = finite_array(table.soc, f"{table.source}: soc")
    ocv = finite_array(table.ocv_v, f"{table.source}: ocv")
    if soc.ndim != 1 or soc.shape != ocv.shape or soc.size < 2:
        raise Eis2modError(f"{table.source}: soc and ocv must be two lists of one length.")
    if not (-0.1 <= soc.min() <= 0.25 and 0.75 <= soc.max() <= 1.1):
        raise Eis2modError(
            f"{table.source}: SoC runs from {soc.min():g} to {soc.max():g}, and should span 0 to 1."
        )
    if ocv[soc.argmax()] <= ocv[soc.argmin()]:
        raise Eis2modError(f"{table.source}: the OCV falls with SoC. Is it depth of discharge?")
    soc, first = np.unique(soc, return_index=True)
    return soc, ocv[first]


def _source_notes(source: Cycle | OcvTable, campaign: Campaign) -> list[Note]:
    if isinstance(source, Cycle):
        return list(source.notes)
    soc, ocv = _table_points(source)
    step_v = np.abs(np.diff(ocv)).max()
    if soc[0] > _TABLE_END_SOC or soc[-1] < 1 - _TABLE_END_SOC:
        message = f"{source.source} covers SoC {soc[0]:g} to {soc[-1]:g}; the rest is a guess."
    elif step_v > _COARSE_STEP * (campaign.voltage_max_v - campaign.voltage_min_v):
        message = f"{source.source} has a step of {step_v:.2f} V; the OCV within it is a guess."
    else:
        return []
    return [Note(message, "Add points there, or give the slow cycle itself.", warning=True)]


def _on_grid(soc: Floats, voltage: Floats) -> Floats:
    """The mean voltage around each grid point, which averages out the logger's noise."""
    soc, first = np.unique(soc, return_index=True)
    voltage = voltage[first]
    fine = np.union1d(soc, np.linspace(soc[0], soc[-1], 8000))
    area = np.append(
        0.0, np.cumsum(np.interp((fine[1:] + fine[:-1]) / 2, soc, voltage) * np.diff(fine))
    )
    reach = np.minimum(np.gradient(SOC) / 4, np.minimum(SOC - soc[0], soc[-1] - SOC))
    wide = reach > 3e-4
    mean = np.interp(SOC, soc, voltage)
    mean[wide] = (np.interp(SOC + reach, fine, area) - np.interp(SOC - reach, fine, area))[wide]
    mean[wide] /= 2 * reach[wide]
    return np.where(reach > -1e-3, mean, np.nan)


def _rising(voltage: Floats) -> Floats:
    """The nearest curve whose slope is nowhere under the least."""
    known = np.isfinite(voltage)
    ramp = typical("least_ocv_slope") * SOC[known]
    result = voltage.copy()
    result[known] = isotonic_regression(voltage[known] - ramp, weights=np.gradient(SOC)[known]).x
    result[known] += ramp
    return result


def _past_the_limits(voltage: Floats, campaign: Campaign) -> Floats:
    """Continue each end at its own slope, or as steeply as it takes to pass the voltage limit."""
    known = np.flatnonzero(np.isfinite(voltage))
    result = np.interp(SOC, SOC[known], voltage[known])
    window = campaign.voltage_max_v - campaign.voltage_min_v
    for end, inner, edge, limit, side in (
        (known[0], known[1], 0, campaign.voltage_min_v, -1),
        (known[-1], known[-2], -1, campaign.voltage_max_v, 1),
    ):
        beyond = side * (SOC - SOC[end]) > 0
        if not beyond.any():
            continue
        distance = np.abs(SOC[beyond] - SOC[end])
        needed_v = max(side * (limit - result[end]), 0.0) + typical("first_past_the_limits_v")
        own_slope = (result[end] - result[inner]) / (SOC[end] - SOC[inner])
        slope = max(own_slope, needed_v / abs(SOC[edge] - SOC[end]))
        rise = np.minimum(slope * distance, needed_v + 0.1 * window + window * distance)
        result[beyond] = result[end] + side * rise
    return np.asarray(result)
