"""`to_c`: joins the parts of the C into a header, a source file and a self-test."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from eis2mod_pybamm._arrays import finite_number
from eis2mod_pybamm._errors import Eis2modError, checked_type
from eis2mod_pybamm._files import PathLike, as_path, atomic_path, refuse_overwrite
from eis2mod_pybamm.export.embedded.filter_part import filter_part
from eis2mod_pybamm.export.embedded.limits_part import limits_part
from eis2mod_pybamm.export.embedded.model_part import model_part
from eis2mod_pybamm.export.embedded.preface import preface
from eis2mod_pybamm.export.embedded.step import tables_read
from eis2mod_pybamm.export.embedded.text import filled
from eis2mod_pybamm.export.embedded.thinning import thinned
from eis2mod_pybamm.model.cell import CellModel, as_model

_PREFIX = re.compile("[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_LONGEST_PREFIX = 24
_STANDARD_HEADERS = re.compile(
    "assert|complex|ctype|errno|features|fenv|float|inttypes|iso646|limits|locale|math|setjmp|"
    "signal|stdarg|stdbool|stddef|stdint|stdio|stdlib|string|tgmath|time|wchar|wctype"
)


class CFiles(NamedTuple):
    header: Path
    source: Path
    selftest: Path


def to_c(
    model: CellModel | PathLike,
    folder: PathLike,
    prefix: str = "cell",
    *,
    tolerance_v: float = 1e-3,
) -> CFiles:
    """Write the model, the SoC filter and the power limits as C99 for a microcontroller.

    Parameters
    ----------
    model
        The cell's model, or the path of its file. For a small program, give
        `reduce(model, branches=2)`.
    folder
        It gets three files, by default cell.h, cell.c and cell_selftest.c.
    prefix
        It names the files and starts every symbol, so that several cells fit in one program.
    tolerance_v
        The tables are thinned so that the voltage stays within this of `simulate`, in volts. Zero
        keeps every number.

    Returns
    -------
    tuple
        The three paths, also by the names `header`, `source` and `selftest`.

    Notes
    -----
    Each state carries its rounding error into the next step, so that 1 mA at 1 kHz still counts.
    The thinned OCV stays within 20 µV. About once a second a sample also brings the filter's
    correction, which costs about 20 model steps. The search for the limits aims 0.5 mV inside the
    voltage bound, and assumes that the power peaks at half the idle voltage.
    """
    cell, place = as_model(model), as_path(folder, "a folder's path")
    _check_prefix(prefix)
    tolerance_v = finite_number(tolerance_v, "tolerance_v", 0.0, 0.1, "It is in volts.")
    if place.is_file() or (place.suffix in (".c", ".h") and not place.is_dir()):
        raise Eis2modError(
            f"The C is three files, so give a folder, not {place}. The prefix names the files."
        )
    paths = CFiles(*(place / f"{prefix}{end}" for end in (".h", ".c", "_selftest.c")))
    for path in paths:
        refuse_overwrite(path, [] if isinstance(model, CellModel) else [model])

    texts = _texts(cell, prefix, tolerance_v)
    with ExitStack() as written:  # no file is replaced until all are written
        for path, text in zip(paths, texts, strict=True):
            written.enter_context(atomic_path(path)).write_bytes(text.encode("ascii"))
    return paths


def _check_prefix(prefix: str) -> None:
    checked_type(prefix, str, "the prefix as text")
    if not _PREFIX.fullmatch(prefix) or len(prefix) > _LONGEST_PREFIX:
        raise Eis2modError(
            f"The prefix {prefix!r} cannot start a name in C. Give at most {_LONGEST_PREFIX} of "
            "A-Z, a-z and 0-9, a letter first, with single '_' between words, such as 'lfp_26650'."
        )
    if _STANDARD_HEADERS.fullmatch(prefix.lower()):
        raise Eis2modError(
            f"With the prefix '{prefix}', {prefix}.h would hide C's own header. Choose another."
        )


def _texts(model: CellModel, prefix: str, tolerance_v: float) -> list[str]:
    thin = thinned(model, tables_read(model.description), tolerance_v)
    parts = [model_part(model, thin), filter_part(model), limits_part(model)]
    calls = "\n".join(
        f"    failed = {part.check}();\n"
        f"    if (failed) {{\n        return {100 * n} + failed;\n    }}"
        for n, part in enumerate(parts, 1)
    )
    frames = {
        "frame.h": [part.header for part in parts],
        "frame.c": [part.source for part in parts],
        "selftest.c": [part.selftest for part in parts],
    }
    head = preface(model, thin)
    texts = []
    for frame, pieces in frames.items():
        code = filled(frame, parts="\n".join(pieces), calls=calls, header="$header")
        # The user's own words come in last, so that nothing takes them for our prefix.
        code = _with_prefix(code, prefix).replace("$header", f"{prefix}.h")
        texts.append(f"{head}\n\n{code.rstrip()}\n")
    return texts


def _with_prefix(code: str, prefix: str) -> str:
    starts = {"cell_": f"{prefix}_", "CELL_": f"{prefix.upper()}_"}
    return re.sub(r"\b(cell|CELL)_", lambda found: starts[found[0]], code)
