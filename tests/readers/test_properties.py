"""However a table is saved it reads the same, and however it is damaged the error is ours."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.log_layouts import LAYOUTS as LOGS
from readers.samples import (
    CURRENT,
    FREQUENCY,
    IM,
    RE,
    TIME,
    VOLTAGE,
    assert_log,
    assert_spectrum,
    table,
)
from readers.spectrum_layouts import LAYOUTS as SPECTRA

from eis2mod_pybamm import Eis2modError, read_log, read_spectra
from eis2mod_pybamm.readers.contents import read_contents
from eis2mod_pybamm.readers.options import ReadOptions

pick = st.sampled_from
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


@contextlib.contextmanager
def saved(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        path.write_bytes(content)
        yield path


@st.composite
def resaved(draw, quantities):
    """A file of `quantities`, each its names, its units with their sizes, and its values."""
    delimiter, decimal = draw(pick([",.", ";.", ";,", "\t.", "\t,", "|."]))
    recase = draw(pick([str, str.upper, str.lower, str.title]))
    form = draw(pick(["{} ({})", "{}[{}]", "{} / {}", "{}_{}", "units row"]))
    cell = draw(pick(["{}", " {} ", '"{}"']))
    digits = draw(pick([".10g", ".9E"]))
    names, units, columns = [], [], []
    for spellings, sizes, values in draw(st.permutations(quantities)):
        name, unit = draw(pick(spellings)), draw(pick(list(sizes)))
        names.append(cell.format(recase(name if form == "units row" else form.format(name, unit))))
        units.append(cell.format(unit))
        texts = (format(value / sizes[unit], digits).replace(".", decimal) for value in values)
        columns.append([cell.format(text) for text in texts])
    header = [names, units] if form == "units row" else [names]
    lines = table(
        "\n".join(map(delimiter.join, header)), *columns, delimiter=delimiter
    ).splitlines()
    trailing = draw(pick(["", delimiter]))
    lines = [line + trailing for line in lines]
    for blank in draw(st.lists(pick(["", "  ", 2 * delimiter]), max_size=3)):
        lines.insert(draw(st.integers(0, len(lines))), blank)
    title = draw(pick([[], ["Cell 7, 25 C", ""], ["Current;1.5", "Voltage;4.2", "Time;12:00"]]))
    end = draw(pick(["\n", "\r\n", "\r"]))
    text = end.join(title + lines) + draw(pick(["", end, 3 * end]))
    return text.encode(draw(pick(ENCODINGS)), "replace")


@settings(max_examples=150)
@given(
    resaved(
        [
            (["Time", "Test Time", "Zeit"], {"s": 1, "h": 3600, "min": 60, "ms": 1e-3}, TIME),
            (["Current", "I"], {"A": 1, "mA": 1e-3, "µA": 1e-6}, -CURRENT),
            (["Voltage", "U", "Potential"], {"V": 1, "mV": 1e-3}, VOLTAGE),
        ]
    )
)
def test_a_log_reads_the_same_however_it_is_saved(content):
    with saved(content) as path:
        assert_log(read_log(path))


@settings(max_examples=150)
@given(
    resaved(
        [
            (["Frequency", "freq", "f"], {"Hz": 1, "kHz": 1e3}, FREQUENCY),
            (["Re(Z)", "Z'", "Z real"], {"Ohm": 1, "mOhm": 1e-3, "mΩ": 1e-3}, RE),
            (["-Im(Z)", "-Z''", "-Zimag"], {"Ohm": 1, "mOhm": 1e-3}, -IM),
        ]
    )
)
def test_a_spectrum_reads_the_same_however_it_is_saved(content):
    with saved(content) as path:
        (spectrum,) = read_spectra(path)
    assert_spectrum(spectrum)


@given(st.lists(st.integers(3, 25), min_size=1, max_size=5), st.booleans())
def test_sweeps_of_any_length_are_told_apart(lengths, ascending):
    lengths = [25, *lengths]
    rows = np.concatenate([np.arange(25)[:: -1 if ascending else 1][:each] for each in lengths])
    with saved(table("f,re,im", FREQUENCY[rows], RE[rows], IM[rows]).encode()) as path:
        assert [each.frequency_hz.size for each in read_spectra(path)] == lengths


DAMAGE = st.tuples(
    st.integers(0, 1000),
    pick([0, 1, 5, 40, 10_000]),
    pick([b"", b"\n", b",", b"\t", b'"', b":", b"-", b"e999", b"\0", b"\xff"])
    | st.binary(max_size=4),
)


@settings(max_examples=250)
@given(pick([*LOGS.values(), *SPECTRA.values()]), st.lists(DAMAGE, min_size=1, max_size=4))
def test_damage_gives_a_sound_result_or_our_error(text, damages):
    content = text.encode()
    for start, length, insert in damages:
        content = content[:start] + insert + content[start + length :]
    with saved(content) as path:
        try:
            found = read_contents(path, ReadOptions(), "the file")
        except Eis2modError as error:
            assert str(error).startswith("the file")
            return
    if found.log is not None:
        assert np.isfinite(found.log.to_numpy()).all()
        assert found.log["time_s"].is_monotonic_increasing
