"""Any file to its tables, by its first bytes and never by its name."""

import zipfile
from collections.abc import Callable
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.formats.arbin_res import res_tables
from eis2mod_pybamm.readers.formats.binaries import neware_tables, parquet_tables
from eis2mod_pybamm.readers.formats.delimited import text_tables
from eis2mod_pybamm.readers.formats.ivium import is_ivium, ivium_tables
from eis2mod_pybamm.readers.formats.loggers import with_even_time, with_signals_as_columns
from eis2mod_pybamm.readers.formats.matlab import matlab_tables
from eis2mod_pybamm.readers.formats.mpr import mpr_tables
from eis2mod_pybamm.readers.formats.palmsens import is_palmsens, palmsens_tables
from eis2mod_pybamm.readers.formats.side_by_side import separate_parts
from eis2mod_pybamm.readers.formats.workbooks import refuse_sparse_sheets, workbook_tables
from eis2mod_pybamm.readers.formats.zahner import ism_tables
from eis2mod_pybamm.readers.limits import MAX_BINARY_BYTES, MAX_FILE_BYTES
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.layout import Finder
from eis2mod_pybamm.readers.tables.table import RawTable
from eis2mod_pybamm.readers.text import detect_encoding, is_binary, read_bytes

_START_BYTES = 1 << 18
_EXPORT = "Export the data as text, CSV or xlsx from the instrument's software."
_UNPACK = ("a compressed archive", "Unpack it first.")
_UNREADABLE = {
    b"\x89HDF": ("an HDF5 file", "Export the table as CSV or Parquet."),
    b"\x10\x11\x09\x88": ("a Landt .cex file", _EXPORT),
    b"SQLite format": ("an SQLite database", _EXPORT),
    b"%PDF": ("a PDF document", _EXPORT),
    b"\x89PNG": ("an image", _EXPORT),
    b"\xff\xd8\xff": ("an image", _EXPORT),
    b"\x1f\x8b": _UNPACK,
    b"7z\xbc\xaf": _UNPACK,
    b"Rar!": _UNPACK,
    b"version https://git-lfs": ("a Git LFS pointer", "Fetch the file with `git lfs pull`."),
}


def open_tables(
    path: Path, options: ReadOptions, name: str, finder: Finder | None = None
) -> list[RawTable]:
    """The tables in a file: at least one."""
    start = read_bytes(path, MAX_FILE_BYTES, _START_BYTES)
    for magic, (kind, cure) in _UNREADABLE.items():
        if start.startswith(magic):
            raise WrongContentError(f"{name} is {kind}, which cannot be read. {cure}")
    if binary := _binary_reader(start, path, options, name, finder):
        tables = _through_library(*binary, path, name)
    else:
        tables = _tables_in_text(start, path, options, name, finder)
    if not tables:
        raise WrongContentError(f"{name} holds no table of numbers. {_EXPORT}")
    tables = _on_sheet(tables, options.sheet, name) if options.sheet else tables
    if not finder:
        tables = separate_parts(list(map(with_signals_as_columns, tables)), options)
    return [with_even_time(each, options.sample_s) if options.sample_s else each for each in tables]


def _tables_in_text(
    start: bytes, path: Path, options: ReadOptions, name: str, finder: Finder | None
) -> list[RawTable]:
    encoding = options.encoding or detect_encoding(start)
    text = start.decode(encoding, "replace")
    if not text.strip():
        raise WrongContentError(f"{name} is empty. Export it again.")
    if is_ivium(text):
        return ivium_tables(_whole_text(path, encoding), options, name)
    if is_binary(text):
        raise WrongContentError(f"{name} is a binary file of an unknown kind. {_EXPORT}")
    if is_palmsens(text):
        return _through_library(
            "a PalmSens session",
            lambda: palmsens_tables(_whole_text(path, encoding), name),
            path,
            name,
        )
    return text_tables(path, encoding, options, name, finder)


def _whole_text(path: Path, encoding: str) -> str:
    return read_bytes(path, MAX_BINARY_BYTES).decode(encoding, "replace")


def _binary_reader(
    start: bytes, path: Path, options: ReadOptions, name: str, finder: Finder | None
) -> tuple[str, Callable[[], list[RawTable]]] | None:
    readers: dict[bytes, tuple[str, Callable[[], list[RawTable]]]] = {
        b"PAR1": ("Parquet", lambda: parquet_tables(path, name)),
        b"MATLAB 5": ("a MATLAB file", lambda: matlab_tables(path, options, name)),
        b"MATLAB 7.3": ("a MATLAB file", lambda: matlab_tables(path, options, name)),
        b"\0\1\0\0Standard ": ("Arbin's .res database", lambda: res_tables(path, name)),
        b"\0\0\xff\xff\xff": ("a Zahner .ism file", lambda: ism_tables(path, name)),
        b"BIO-LOGIC MODULAR": ("a BioLogic .mpr file", lambda: mpr_tables(path, name)),
        b"\xd0\xcf\x11\xe0": (
            "an Excel workbook",
            lambda: workbook_tables(path, options, name, finder),
        ),
        b"PK\x03\x04": (
            "a workbook or .ndax file",
            lambda: _zipped_tables(path, options, name, finder),
        ),
    }
    if start.startswith(b"NEWARE") and b"\0" in start[:256]:
        return "a Neware .nda file", lambda: neware_tables(path, ".nda")
    return next((reader for magic, reader in readers.items() if start.startswith(magic)), None)


def _through_library(
    kind: str, read: Callable[[], list[RawTable]], path: Path, name: str
) -> list[RawTable]:
    if kind != "Parquet":
        read_bytes(path, MAX_BINARY_BYTES, 0)
    try:
        return read()
    except (Eis2modError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # on a damaged file they raise anything, a Rust panic included
        raise Eis2modError(
            f"{name} cannot be read as {kind}: it is damaged, protected or of an unknown version "
            f"({str(error)[:200] or type(error).__name__}). {_EXPORT}"
        ) from error


def _zipped_tables(
    path: Path, options: ReadOptions, name: str, finder: Finder | None
) -> list[RawTable]:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        is_ndax = any(member.endswith(".ndc") for member in members)
        if not (
            is_ndax or "content.xml" in members or any(each.startswith("xl/") for each in members)
        ):
            raise WrongContentError(
                f"{name} is a zip archive or a document, but no workbook. Unpack it, or "
                "export the data as CSV."
            )
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_BINARY_BYTES:
            raise Eis2modError(
                f"{name} unpacks to {size / 1e6:,.0f} MB; the limit is "
                f"{MAX_BINARY_BYTES / 1e6:,.0f} MB. Export the data as CSV."
            )
        refuse_sparse_sheets(archive, name)
    return neware_tables(path, ".ndax") if is_ndax else workbook_tables(path, options, name, finder)


def _on_sheet(tables: list[RawTable], sheet: str, name: str) -> list[RawTable]:
    sheets = [table.sheet for table in tables if table.sheet]
    chosen = [table for table in tables if table.sheet.strip().lower() == sheet.strip().lower()]
    if sheets and not chosen:
        raise Eis2modError(
            f"{name} has no table on a sheet '{sheet}'. Choose from {', '.join(sheets[:20])}, "
            f"as in {setting('sheet', sheets[0])}."
        )
    return chosen or tables
