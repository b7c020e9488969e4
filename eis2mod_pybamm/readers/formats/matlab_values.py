"""A MATLAB file's variables in plain forms, whichever library has read them.

A struct is a dict, a struct array or cell array a list, a table a DataFrame, text a str, and
numbers, dates and durations are arrays without axes of length one. The rest is None.
"""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.formats.libraries import quiet

_HDF_VERSION = (b"\0\2IM", b"\2\0MI")  # 7.3, in either byte order
_OBJECTS_OFFSET = slice(116, 124)  # in the header; blank in a file without objects
_INSTALL = (
    "Install the extra `eis2mod-pybamm[mat]`, which may need a C compiler, or save plain vectors "
    "with MATLAB's option -v7."
)


def read_variables(path: Path) -> tuple[dict[str, Any], tuple[Note, ...]]:
    """The variables, and a note on any that cannot be read."""
    with quiet("matio"):
        has_library = find_spec("matio") is not None
        variables, problem = _load(path) if has_library else _load_with_scipy_alone(path)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    classes = {str(getattr(value, "classname", "")) for value in named.values()} - {""}
    if classes and not problem:
        problem = f"Objects of the class {', '.join(sorted(classes))} cannot be read."
    advice = "Save what you need of them as vectors." if has_library else _INSTALL
    notes = (Note(problem, advice, warning=not has_library),) if problem else ()
    return {name: _plain(value) for name, value in named.items()}, notes


def _kind(path: Path) -> tuple[bool, bool]:
    """Whether the file is of version 7.3, and whether it holds objects."""
    with path.open("rb") as file:
        header = file.read(128)
    return header[124:128] in _HDF_VERSION, bool(header[_OBJECTS_OFFSET].strip(b"\0 "))


def _load_with_scipy_alone(path: Path) -> tuple[Any, str]:
    is_hdf, has_objects = _kind(path)
    missing = "cannot be read without mat-io, which is not installed."
    if is_hdf:
        return {}, f"A MATLAB file of version 7.3 {missing}"
    try:
        variables = _without_objects(path)
    except TypeError:
        return {}, f"The file is damaged, or holds text that {missing}"
    return variables, f"The file's tables, dates and other objects {missing}" if has_objects else ""


def _load(path: Path) -> tuple[Any, str]:
    """Each library stands in where the other fails: SciPy does on some text."""
    is_hdf, has_objects = _kind(path)
    if is_hdf:
        return _with_objects(path), ""
    if has_objects:
        try:
            return _with_objects(path), ""
        except Exception as error:
            problem = f"The file's tables and other objects cannot be read ({error!s:.200})."
            return _without_objects(path), problem
    try:
        return _without_objects(path), ""
    except TypeError:
        return _with_objects(path), ""


def _without_objects(path: Path) -> Any:
    from scipy.io import loadmat

    with path.open("rb") as file:
        return loadmat(file)


def _with_objects(path: Path) -> Any:
    # Importing the library switches this option on, for the user's own pandas too.
    with pd.option_context("future.infer_string", True):
        from matio import load_from_mat

        return load_from_mat(str(path), add_table_attrs=True)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, pd.Categorical):
        value = np.asarray(value).astype(str)
    if not isinstance(value, np.ndarray) or not value.size:
        return None
    array = np.asarray(value).squeeze()
    if names := array.dtype.names:
        records = [{name: _plain(each[name]) for name in names} for each in array.ravel()]
        return records if array.ndim else records[0]
    if array.dtype.kind in "OUT":
        return _cells(array)
    return array if array.dtype.kind in "biufcmM" else None


def _cells(array: Any) -> Any:
    """A grid of cells is a list of its rows."""
    if array.ndim > 1:
        return [_cells(row) for row in array]
    cells = [str(cell) if isinstance(cell, str) else _plain(cell) for cell in array.ravel()]
    return cells if array.ndim else cells[0]
