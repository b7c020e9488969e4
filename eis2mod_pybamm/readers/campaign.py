"""campaign.toml and the files that it names, to a Campaign."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note, blaming
from eis2mod_pybamm._files import PathLike, as_path, sha256_of
from eis2mod_pybamm.data.campaign import Campaign, Log, OcvTable, SlowCycle
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.model.limits import TEMPERATURE_MAX_C, TEMPERATURE_MIN_C
from eis2mod_pybamm.model.parts import InputFile
from eis2mod_pybamm.readers.campaign_settings import (
    circuit_settings,
    entropic_table,
    read_options,
    thermal_settings,
)
from eis2mod_pybamm.readers.entries import (
    CELL_KEYS,
    OWN_KEYS,
    PLACEMENTS,
    entries_of,
    first_socs,
    join_of,
    points_within,
    rows_within,
)
from eis2mod_pybamm.readers.kept_back import overlap_notes
from eis2mod_pybamm.readers.logs import log_in_file
from eis2mod_pybamm.readers.ocv import ocv_in_file, placed_curves
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.paths import NamedFile, find_files
from eis2mod_pybamm.readers.series.counter import with_gaps_expected
from eis2mod_pybamm.readers.series.joining import Part, joined, tests_among
from eis2mod_pybamm.readers.spectra import spectra_in_file
from eis2mod_pybamm.readers.temperatures import group_temperatures
from eis2mod_pybamm.readers.toml_file import TomlTable, load_toml

_SOC_FROM = {"rest_voltage": "rest_voltage_v", "charge_counter": "discharged_ah"}
_TEMPERATURE_RANGE_C = TEMPERATURE_MIN_C, TEMPERATURE_MAX_C

_Content = TypeVar("_Content")


@dataclass
class _Record:
    """The files that were used, and each note with the files that it applies to.

    The nominal `capacity_ah` is what their C-rates refer to.
    """

    files: dict[str, Path]
    capacity_ah: float
    notes: dict[Note, dict[str, None]] = field(default_factory=dict)

    def add(self, name: str, notes: Iterable[Note]) -> None:
        for note in notes:
            self.notes.setdefault(note, {})[name] = None

    def merged_notes(self) -> tuple[Note, ...]:
        merged = []
        for note, (first, *more) in self.notes.items():
            others = f" and {len(more)} more" if more else ""
            files = f"{first}{others}"
            merged.append(replace(note, message=f"{files}: {note.message}", topic=files))
        return tuple(merged)


def read_campaign(path: PathLike) -> Campaign:
    """Read a campaign file, and every file that it names for the fit.

    What the campaign states wins over what a file says.

    Parameters
    ----------
    path
        The campaign's TOML file, or a folder that holds a campaign.toml.

    Returns
    -------
    Campaign
        As `build` takes it. Every guess is in its `notes`.
    """
    return campaign_in_file(path, is_for_a_build=True)


def campaign_in_file(path: PathLike, *, is_for_a_build: bool) -> Campaign:
    """A check-up of an ageing cell may have spectra alone."""
    file = as_path(path, "the path of a campaign")
    if file.is_dir():
        file = file / "campaign.toml"
    top = load_toml(file)
    if "pack" in top:
        raise top.error("this describes a pack, not a campaign. `eis2mod pack` runs it.")
    top.allow((*CELL_KEYS, *OWN_KEYS, "circuit", "thermal"))
    capacity = top.required_number("nominal_capacity_ah", positive=True)
    low, high = top.required_number("voltage_min_v", 0), top.required_number("voltage_max_v", 0)
    if low >= high:
        raise top.error(f"voltage_min_v ({low:g}) must be below voltage_max_v ({high:g}).")
    circuit = circuit_settings(top.table("circuit"))
    stated_thermal, thermal = thermal_settings(top.table("thermal"))
    entropic = entropic_table(top.table("thermal"))
    ocv_entries, eis_entries, log_entries = (entries_of(top, k) for k in ("ocv", "eis", "log"))
    overlaps = overlap_notes(top)
    for key, content in (("ocv", "a slow cycle or OCV table"), ("eis", "spectra")):
        if not (top.tables(key) or log_entries) and (is_for_a_build or key == "eis"):
            raise top.error(
                f"there is no [[{key}]] entry. Add one whose `file` names {content}, or a [[log]] "
                "with a pulse test."
            )

    record = _Record({file.name: file}, capacity)
    ocv = [curve for entry in ocv_entries for curve in _read_ocv(entry, record)]
    spectra = _read_all_spectra(eis_entries, record, most_ohm=high / capacity)
    _check_counters(top, spectra, capacity)
    logs = [log for entry in log_entries for log in _read_logs(entry, record)]
    return Campaign(
        name=top.text("name") or file.resolve().parent.name,
        nominal_capacity_ah=capacity,
        voltage_min_v=low,
        voltage_max_v=high,
        spectra=tuple(spectra),
        ocv=tuple(ocv),
        circuit=circuit,
        thermal=thermal,
        entropic=entropic,
        inputs=tuple(InputFile(name, sha256_of(used)) for name, used in record.files.items()),
        notes=(*record.merged_notes(), *overlaps),
        logs=tuple(logs),
        path=file.absolute(),
        thermal_settings=stated_thermal,
    )


def _read_files(
    entry: TomlTable, read: Callable[[Path, ReadOptions, str], _Content], record: _Record
) -> list[tuple[NamedFile, _Content]]:
    options = read_options(entry, record.capacity_ah)
    files, notes = find_files(entry)
    record.add(next(iter(record.files)), notes)  # they are about the campaign's own file
    contents, skipped = [], []
    for file in files:
        try:
            contents.append((file, read(file.path, options, file.name)))
        except Eis2modError as error:
            if not (file.globbed and isinstance(error, WrongContentError)):
                raise entry.error(str(error)) from error
            skipped.append(str(error))
            reason = str(error).removeprefix(file.name).lstrip(": ")
            record.add(file.name, [Note(f"Skipped: {reason}")])
        else:
            record.files[file.name] = file.path
    if not contents:
        raise entry.error(f"none of its {len(skipped)} files can be used. {skipped[0]}")
    return contents


def _as_tests(
    entry: TomlTable, contents: Sequence[tuple[NamedFile, _Content]], is_slow: bool
) -> list[tuple[NamedFile, _Content | pd.DataFrame]]:
    """A test in several files goes by its first one's name, and `time_s` is on that one's clock."""
    places = [n for n, (_, each) in enumerate(contents) if isinstance(each, pd.DataFrame)]
    parts = [Part.of(contents[place][1]) for place in places]
    found: dict[int, tuple[NamedFile, _Content | pd.DataFrame]] = dict(enumerate(contents))
    time_s = entry.window("time_s")
    for test in tests_among(parts, join_of(entry, len(parts)), is_slow):
        files, logs = zip(*(found.pop(places[index]) for index in test), strict=True)
        with blaming(entry.place):
            log = rows_within(joined(logs, [file.name for file in files]), time_s, files[0].name)
        found[places[min(test)]] = files[0], log
    return [found[place] for place in sorted(found)]


def _cell(entry: TomlTable) -> str | None:
    label = entry.values.get("cell")
    return str(label) if type(label) is int else entry.text("cell")


def _read_ocv(entry: TomlTable, record: _Record) -> list[SlowCycle | OcvTable]:
    capacity = entry.number("capacity_ah", positive=True)
    contents = _as_tests(entry, _read_files(entry, ocv_in_file, record), is_slow=True)
    logs = [(file, each) for file, each in contents if isinstance(each, pd.DataFrame)]
    if capacity and len(logs) == len(contents):
        raise entry.error(
            "capacity_ah is for OCV tables; a slow cycle measures its own. Remove it."
        )
    if "time_s" in entry and not logs:
        raise entry.error("time_s is for slow cycles; an OCV table has no time. Remove it.")
    temperatures, cell = _temperatures(entry, logs, record) if logs else {}, _cell(entry)
    curves: list[SlowCycle | OcvTable] = []
    for file, content in contents:
        if isinstance(content, pd.DataFrame):
            record.add(file.name, content.attrs["notes"])
            curves.append(SlowCycle(content, temperatures[file.name], cell, file.name))
            continue
        stated = entry.numbers("temperature_c", *_TEMPERATURE_RANGE_C)
        with blaming(entry.place):
            placed, notes = placed_curves(content, stated, file.name)
        for celsius, curve in placed.items():
            record.add(file.name, [*curve.notes, *notes])
            source = f"{file.name} ({celsius:g} °C)" if content[1:] else file.name
            spanned = capacity or curve.capacity_ah
            curves.append(OcvTable(curve.soc, curve.ocv_v, celsius, spanned, cell, source))
    return curves


def _read_logs(entry: TomlTable, record: _Record) -> list[Log]:
    only = entry.text("only", ["thermal"])
    contents = _as_tests(entry, _read_files(entry, log_in_file, record), is_slow=False)
    socs = first_socs(entry, len(contents))
    temperatures, logs = _temperatures(entry, contents, record), []
    for (file, log), soc0 in zip(contents, socs, strict=True):
        record.add(file.name, with_gaps_expected(log.attrs["notes"]))
        logs.append(Log(log, temperatures[file.name], soc0, file.name, "thermal" if only else None))
    return logs


def _temperatures(
    entry: TomlTable, contents: Sequence[tuple[NamedFile, pd.DataFrame]], record: _Record
) -> dict[str, float]:
    """By file: the stated one, or else the one that it measured."""
    if (stated := entry.number("temperature_c", *_TEMPERATURE_RANGE_C)) is not None:
        return {file.name: stated for file, _ in contents}
    measured = {
        file.name: float(content[column].median())
        for file, content in contents
        for column in ("ambient_c", "temperature_c")  # the later one wins
        if column in content
    }
    shared = group_temperatures(measured.values())
    for file, _ in contents:
        if file.name not in measured:
            raise entry.error(f"{file.name} holds no temperature. Add temperature_c.")
        record.add(file.name, [_temperature_note(shared[measured[file.name]])])
    return {name: shared[celsius] for name, celsius in measured.items()}


def _temperature_note(temperature_c: float) -> Note:
    return Note(
        f"Placed at {temperature_c:g} °C by the measured temperature.",
        "temperature_c overrides it.",
        gist="The files are placed at {count} temperatures that they measured.",
    )


def _read_all_spectra(entries: list[TomlTable], record: _Record, most_ohm: float) -> list[Spectrum]:
    rows = [
        (name, spectrum, "temperature_c" in entry)
        for entry in entries
        for name, spectrum in _read_spectra(entry, record, most_ohm)
    ]
    shared = group_temperatures(
        (each.temperature_c or 0.0 for _, each, stated in rows if not stated),
        {each.temperature_c or 0.0 for _, each, stated in rows if stated},
    )
    spectra = []
    for name, spectrum, stated in rows:
        if not stated:
            temperature = shared[spectrum.temperature_c or 0.0]
            record.add(name, [_temperature_note(temperature)])
            spectrum = replace(spectrum, temperature_c=temperature)
        spectra.append(spectrum)
    for source, count in Counter(each.source for each in spectra).items():
        if count > 1:
            note = Note("Named by more than one [[eis]] entry.", "Check the globs.", warning=True)
            record.add(source, [note])
    return spectra


def _read_spectra(entry: TomlTable, record: _Record, most_ohm: float) -> list[tuple[str, Spectrum]]:
    stated = {
        "temperature_c": entry.numbers("temperature_c", *_TEMPERATURE_RANGE_C),
        "soc": entry.numbers("soc", 0, 1),
        "discharged_ah": entry.numbers("discharged_ah"),
        "rest_voltage_v": entry.numbers("rest_voltage_v", 0),
    }
    soc_from, frequency_hz = entry.text("soc_from", _SOC_FROM), entry.window("frequency_hz", 0)
    contents = _read_files(entry, spectra_in_file, record)
    found = [(file.name, spectrum) for file, spectra in contents for spectrum in spectra]
    for key, values in stated.items():
        if values and isinstance(entry.values[key], list) and len(values) != len(found):
            raise entry.error(
                f"{key} lists {len(values)} values, but the files hold {len(found)} spectra. "
                "Give one per spectrum; `eis2mod inspect` lists them."
            )
    if "impedance" not in entry.table("units"):
        _check_resistance(entry, [spectrum for _, spectrum in found], most_ohm)
    placed = []
    for index, (name, spectrum) in enumerate(found):
        given = {key: values[index % len(values)] for key, values in stated.items() if values}
        temperature = given.get("temperature_c", spectrum.temperature_c)
        if temperature is None:
            raise entry.error(
                f"{spectrum.source} holds no temperature. Add temperature_c, or name its column: "
                f"{setting('columns', 'HEADER', 'temperature')}."
            )
        record.add(name, spectrum.notes)
        if not given.keys() & set(PLACEMENTS):
            key = _placement_in_file(entry, spectrum, soc_from)
            given[key] = getattr(spectrum, key)
            if soc_from is None:
                what = "SoC column" if key == "soc" else "rest voltage"
                advice = "soc, discharged_ah or soc_from overrides it."
                record.add(name, [Note(f"The SoC comes from the file's {what}.", advice)])
        spectrum = replace(
            spectrum,
            temperature_c=temperature,
            soc=given.get("soc"),
            discharged_ah=given.get("discharged_ah"),
            rest_voltage_v=given.get("rest_voltage_v", spectrum.rest_voltage_v),
            cell=_cell(entry),
            notes=(),
        )
        with blaming(entry.place):
            placed.append((name, points_within(spectrum, frequency_hz)))
    return placed


def _check_resistance(entry: TomlTable, spectra: list[Spectrum], most_ohm: float) -> None:
    """Milliohm read as ohm shows in a cell that would lose its whole voltage at 1C."""
    least = float(np.median([each.impedance_ohm.real.min() for each in spectra]))
    if least > most_ohm:
        raise entry.error(
            f"{spectra[0].source} has about {least:.3g} ohm, too much for a cell of "
            "this nominal_capacity_ah. Check that this is in Ah. "
            'State the unit: units = { impedance = "mOhm" }, or "ohm".'
        )


def _placement_in_file(entry: TomlTable, spectrum: Spectrum, soc_from: str | None) -> str:
    for key in [_SOC_FROM[soc_from]] if soc_from else ["soc", "rest_voltage_v"]:
        if getattr(spectrum, key) is not None:
            return key
    missing = (soc_from or "rest_voltage").replace("_", " ")
    others = [name for name, key in _SOC_FROM.items() if getattr(spectrum, key) is not None]
    alternative = f', or set soc_from = "{others[0]}"' if others else ""
    raise entry.error(
        f"{spectrum.source} holds no {missing}, so its SoC is unknown. "
        f"Add soc, discharged_ah or rest_voltage_v{alternative}."
    )


def _check_counters(top: TomlTable, spectra: list[Spectrum], capacity_ah: float) -> None:
    """Refuse charge counts that cannot be counts from full, in Ah."""
    counted = [each for each in spectra if each.soc is None and each.discharged_ah is not None]
    for each in counted:
        if not -0.1 <= (each.discharged_ah or 0.0) / capacity_ah <= 1.5:
            raise top.error(
                f"{each.source} lies {each.discharged_ah:g} Ah below full, in a cell of "
                f"{capacity_ah:g} Ah. Check nominal_capacity_ah, and that discharged_ah or the "
                "charge counter is in Ah and grows from 0 at full."
            )
    rested = np.array(
        [(each.discharged_ah, each.rest_voltage_v) for each in counted if each.rest_voltage_v]
    )
    if rested.size and np.ptp(rested[:, 0]) < 0.01 * capacity_ah and np.ptp(rested[:, 1]) > 0.1:
        raise top.error(
            "the spectra have one charge count but different rest voltages, so the counter starts "
            'anew in each file. Set soc_from = "rest_voltage", or give discharged_ah.'
        )
    if rested.size and np.ptp(rested[:, 1]) > 0.1 and np.corrcoef(rested.T)[0, 1] > 0.5:
        raise top.error(
            "the rest voltage rises with the charge taken out. discharged_ah counts up from full; "
            'for a counter that grows on discharge, add discharge_sign = "positive".'
        )
