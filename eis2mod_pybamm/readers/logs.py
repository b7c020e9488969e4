"""Time series: a cycler's log, or a load profile to simulate."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm.data.gaps import UNLOGGED
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.ocv_tables.finding import refuse_ocv_table
from eis2mod_pybamm.readers.options import (
    DateOrder,
    Decimal,
    ReadOptions,
    Sign,
    WrongContentError,
    setting,
)
from eis2mod_pybamm.readers.series.counter import counter_roles, unlogged_charge
from eis2mod_pybamm.readers.series.current_sign import discharge_positive
from eis2mod_pybamm.readers.series.damaged_rows import (
    dropouts,
    warn_of_gaps_under_load,
    without_rows,
)
from eis2mod_pybamm.readers.series.joining import ORIGIN
from eis2mod_pybamm.readers.series.own_rows import gather_on_voltage_rows
from eis2mod_pybamm.readers.series.temperature_columns import sensors_to_load, temperature_columns
from eis2mod_pybamm.readers.series.time_unit import (
    COUNTER_ROLES,
    clock_columns,
    in_seconds,
    warn_of_odd_pace,
)
from eis2mod_pybamm.readers.series.timeline import (
    Rows,
    is_bare_time,
    ordered_time,
    read_seconds,
    time_role,
)
from eis2mod_pybamm.readers.series.voltage import cell_voltage
from eis2mod_pybamm.readers.tables.columns import Columns, missing_column
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_spectra
from eis2mod_pybamm.readers.tables.table import RawTable, join_sheets
from eis2mod_pybamm.readers.tables.vocabulary import CURRENT_ROLES


def read_log(
    path: PathLike,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    discharge_sign: Sign | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    date_order: DateOrder | None = None,
    sample_s: float | None = None,
    capacity_ah: float | None = None,
) -> pd.DataFrame:
    """Read a cycler's log.

    The keywords describe the file. What is left out is guessed, so they are only needed where a
    note or an error asks for one.

    Parameters
    ----------
    path
        A cycler's own file or export, or a plain table.
    columns
        For a role, the column's header or its number from 1, as in `{"time": 1, "current": "I2"}`.
    units
        For a quantity, its unit in the file, as in `{"current": "mA"}`.
    discharge_sign
        The sign that the file gives a discharge: "positive" or "negative".
    sheet
        A workbook's sheet, a MATLAB variable, or one of a file's tests.
    encoding
        That of a text file, such as "cp1251".
    decimal
        The decimal mark: "." or ",".
    date_order
        "dmy" or "mdy", for times that are written as dates.
    sample_s
        The time from one row to the next, for a file without a time.
    capacity_ah
        The nominal capacity, for a current in C-rates.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, which never decreases, `current_a`, positive on discharge, and `voltage_v`.
        It has `temperature_c` (the surface's), `core_temperature_c` and `ambient_c` if they were
        logged, and `unlogged_ah` if the log has gaps that only its charge counter explains. Its
        `attrs["notes"]` lists each guess and dropped row, and `attrs["source"]` is the file's name.
    """
    stated = discharge_sign, None, sheet, encoding, decimal, date_order, sample_s, capacity_ah
    options = ReadOptions(columns or {}, units or {}, *stated)
    return _read(as_path(path), options, profile=False)


def read_profile(
    path: PathLike,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    discharge_sign: Sign | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    date_order: DateOrder | None = None,
    sample_s: float | None = None,
    capacity_ah: float | None = None,
) -> pd.DataFrame:
    """Read a load profile, which needs no voltage.

    Unlike in a log, a row without its time or load is an error. The keywords describe the file.
    What is left out is guessed, so they are only needed where a note or an error asks for one.

    Parameters
    ----------
    path
        A table of time and current or power, or a cycler's log.
    columns
        For a role, the column's header or its number from 1, as in `{"time": 1, "current": "I2"}`.
    units
        For a quantity, its unit in the file, as in `{"current": "mA"}`.
    discharge_sign
        The sign that the file gives a discharge: "positive" or "negative".
    sheet
        A workbook's sheet, a MATLAB variable, or one of a file's tests.
    encoding
        That of a text file, such as "cp1251".
    decimal
        The decimal mark: "." or ",".
    date_order
        "dmy" or "mdy", for times that are written as dates.
    sample_s
        The time from one row to the next, for a file without a time.
    capacity_ah
        The nominal capacity, for a current in C-rates.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and `current_a` or else `power_w`, positive on discharge. It also has
        whatever else `read_log` would find.
    """
    stated = discharge_sign, None, sheet, encoding, decimal, date_order, sample_s, capacity_ah
    options = ReadOptions(columns or {}, units or {}, *stated)
    return _read(as_path(path), options, profile=True)


def _read(path: Path, options: ReadOptions, profile: bool) -> pd.DataFrame:
    frame = log_in_tables(open_tables(path, options, str(path)), options, str(path), profile)
    frame.attrs |= {"source": path.name, "path": str(path.resolve())}
    return frame


def log_in_file(path: Path, options: ReadOptions, name: str) -> pd.DataFrame:
    return log_in_tables(open_tables(path, options, name), options, name)


def log_in_tables(
    tables: Sequence[RawTable], options: ReadOptions, name: str, profile: bool = False
) -> pd.DataFrame:
    columns = Columns(_choose_table(tables, options, name, profile), options, name)
    clock, load_role, clocks = _load(columns, profile)
    seconds = read_seconds(columns, clock)
    needed = [clock, load_role] if profile else [clock, load_role, "voltage"]
    indices = [columns.index(role) for role in needed]
    if columns.skip_summaries(indices).any():
        columns.guessed_units.clear()
        seconds = read_seconds(columns, clock)  # a summary is no part of its range
    among = None if profile else gather_on_voltage_rows(columns, load_role, seconds)
    keep = columns.complete_rows(indices, among, strict=profile)
    if "frequency" in columns and not profile:
        _refuse_spectrum(columns, np.flatnonzero(keep))
    empty = [] if keep.any() else [i for i in indices if np.isnan(columns.parsed(i).values).all()]
    if 0 < len(empty) < len(indices):
        role = needed[indices.index(empty[0])]
        raise WrongContentError(
            f"{columns.name}: the {role} is to be in {columns.table.label(empty[0])}, which is "
            f"empty. Export it again, or name another: {setting('columns', 'HEADER', role)}."
        )
    if keep.sum() < 2:
        raise WrongContentError(
            f"{columns.name} has {keep.sum()} complete rows of {', '.join(needed)} below its "
            "header; at least 2 are needed. Export it again."
        )
    if options.sample_s:  # a row of text is no sample
        seconds = seconds - options.sample_s * np.cumsum(columns.parsed(indices[1]).unreadable)
    time, rows = ordered_time(columns, clock, seconds, np.flatnonzero(keep))
    time = in_seconds(columns, clock, load_role, clocks, time, rows)
    voltage = cell_voltage(columns, rows)
    dead = np.zeros(rows.size, bool) if voltage is None else dropouts(columns, rows, voltage)
    if voltage is not None and dead.any():  # bridged, so that the checks see no jumps there
        voltage = np.where(dead, np.interp(time, time[~dead], voltage[~dead]), voltage)
    load = discharge_positive(columns, rows, _signed_load(columns, load_role, time, rows), voltage)
    series = {"time_s": time, "power_w" if load_role == "power" else "current_a": load}
    if voltage is not None:
        series["voltage_v"] = voltage
    series |= temperature_columns(columns, time, rows, profile)
    unlogged = None if load_role == "power" else unlogged_charge(columns, rows, time, load, voltage)
    if unlogged is not None:
        series[UNLOGGED] = unlogged
    if voltage is not None:
        warn_of_odd_pace(columns, time, load, voltage)
        if not profile and not counter_roles(columns):
            warn_of_gaps_under_load(columns, rows, time, load)
    frame = pd.DataFrame(series)
    if dead.any() and not profile:  # a profile is used for its load, which is sound
        frame = without_rows(frame, dead)
    frame.attrs = {"notes": columns.notes, "source": name, ORIGIN: columns.origin_s}
    return frame


def _load_roles(options: ReadOptions, profile: bool) -> tuple[str, ...]:
    if profile and "power" in options.columns and "current" not in options.columns:
        return ("power",)
    if "current" in options.columns:
        return ("current",)
    if profile:  # C-rates come last, as only they need the capacity
        return (*(role for role in CURRENT_ROLES if role != "c_rate"), "power", "c_rate")
    return CURRENT_ROLES


def _lacking(table: RawTable, options: ReadOptions, profile: bool) -> list[str]:
    roles = assign_roles(table.headers, options.columns).keys()
    needs = {"time": {"time", "date", "step_time"}, "current": set(_load_roles(options, profile))}
    if not profile:
        needs["voltage"] = {"voltage"}
    return [role for role, enough in needs.items() if not roles & enough]


def _choose_table(
    tables: Sequence[RawTable], options: ReadOptions, name: str, profile: bool
) -> RawTable:
    """The longest log in the file, with the sheets that continue it."""
    groups: dict[object, list[RawTable]] = {}
    for table in tables:
        if not _lacking(table, options, profile):
            joinable = table.sheet and table.continues
            groups.setdefault(tuple(table.headers) if joinable else id(table), []).append(table)
    if not groups:
        nearest = min(tables, key=lambda table: len(_lacking(table, options, profile)))
        if holds_spectra(assign_roles(nearest.headers, {})):
            raise WrongContentError(f"{name} holds impedance spectra, not a time series.")
        refuse_ocv_table(tables, name, "a time series")
        role = _lacking(nearest, options, profile)[0]
        raise missing_column(nearest, name, role, "a profile" if profile else "a log", options)
    longest, *others = sorted(groups.values(), key=lambda group: -sum(each.size for each in group))
    chosen = longest[0]
    if any(group[0].headers == chosen.headers for group in others) and chosen.sheet:
        raise Eis2modError(
            f"{name} holds {len(groups)} logs. Choose one, as in {setting('sheet', chosen.sheet)}."
        )
    if others:
        where = f"sheet '{chosen.sheet}'" if chosen.sheet else "the first"
        advice = f"For another: {setting('sheet', others[0][0].sheet)}." if chosen.sheet else ""
        chosen.notes += (
            Note(f"Of {len(groups)} tables that could be the log, {where} is read.", advice),
        )
    return chosen if len(longest) == 1 else join_sheets(longest)


def _load(columns: Columns, profile: bool) -> tuple[str, str, list[int]]:
    """Load what the log needs. Give the roles of its clock and its load, and the other clocks."""
    offered = _load_roles(columns.options, profile)

    def choice() -> tuple[str, str]:
        loads = (role for role in offered if role in columns)
        return time_role(columns), min(loads, key=columns.is_ambiguous, default="current")

    clock, load_role = choice()
    headers = {role: columns.table.headers[columns.index(role)] for role in (clock, *columns.roles)}
    sensors, cores = sensors_to_load(columns)
    roles = {clock, load_role, "voltage", "mode", "frequency", "date", *sensors}
    roles |= {*counter_roles(columns), *columns.options.columns.keys() & {"step_time", "charge"}}
    if clock == "step_time" or is_bare_time(columns, clock):
        roles.add("step")
    # The values may refute a guess, and leave the job to the next role.
    if headers[clock].guess:
        roles |= {"time", "step_time", "step"}
    if headers[load_role].guess:
        roles |= set(offered)
    found_voltage = "voltage" in columns and "voltage" not in columns.options.columns
    if found_voltage and headers["voltage"].core == "ewe":
        roles.add("counter_voltage")
    if profile and found_voltage and columns.is_ambiguous("voltage"):
        roles.remove("voltage")  # a profile does without
    if not columns.written_unit(clock):
        roles |= set(COUNTER_ROLES)
    clocks = clock_columns(columns)
    columns.load(roles, clocks, cores)
    return (*choice(), clocks)


def _refuse_spectrum(columns: Columns, rows: Rows) -> None:
    """A spectrum's table has a time, a current and a voltage too."""
    frequency = columns.parsed(columns.index("frequency")).values[rows]
    if (
        rows.size
        and (frequency > 0).all()
        and holds_spectra(assign_roles(columns.table.headers, {}))
    ):
        raise WrongContentError(f"{columns.name} holds impedance spectra, not a time series.")


def _signed_load(columns: Columns, role: str, time: Floats, rows: Rows) -> Floats:
    values = columns.values(role)[rows]
    if role == "set_current":
        columns.note(
            Note("The file has no measured current, so the set current is used.", warning=True)
        )
    if role != "charge_step":
        return values
    columns.note(Note("The file has no current, so it is worked out from each row's charge."))
    steps = np.diff(time, prepend=time[0])
    return np.asarray(np.divide(3600 * values, steps, out=np.zeros(steps.size), where=steps > 0))
