"""BioLogic's .mpr, through two libraries that each read files which the other refuses."""

from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.formats.libraries import quiet
from eis2mod_pybamm.readers.formats.vendors import BIOLOGIC
from eis2mod_pybamm.readers.tables.table import Column, RawTable, array_table

_INSTALL = "Install the extra `eis2mod-pybamm[mpr]`, or export it as text (.mpt)."


def mpr_tables(path: Path, name: str) -> list[RawTable]:
    if find_spec("yadg") is None:
        raise Eis2modError(
            f"{name} is a BioLogic .mpr file, whose reader is under the GPL and not installed "
            f"by default. {_INSTALL}"
        )
    try:
        arrays = _through_yadg(path)
    except Exception as error:  # it stops at any setting or technique that it does not know
        if find_spec("galvani") is None:
            raise Eis2modError(
                f"{name} is a BioLogic .mpr file that yadg cannot read ({str(error)[:200]}), and "
                f"the second reader, galvani, is not installed. {_INSTALL}"
            ) from error
        arrays = _through_galvani(path)
    return [array_table(arrays, BIOLOGIC)]


def _through_yadg(path: Path) -> list[tuple[str, Column]]:
    from yadg.extractors import extract

    with quiet("yadg"):
        tree = extract("eclab.mpr", path, timezone="UTC", locale="en_GB")
    return [
        (
            f"{label}/{unit}" if (unit := values.attrs.get("units")) else str(label),
            values.to_numpy(),
        )
        for label, values in tree.data_vars.items()
        if values.dims == ("uts",) and not label.endswith("_std_err")
    ]


def _through_galvani(path: Path) -> list[tuple[str, Column]]:
    """It gets the file up to the end of the data, as it refuses odd dates in the log after it."""
    from galvani import BioLogic

    content = path.read_bytes()
    stream = BytesIO(content)
    stream.seek(len(BioLogic.MPR_MAGIC))
    seen = set()
    for module in BioLogic.read_VMP_modules(stream):
        seen.add(module["shortname"].strip())
        if {b"VMP Set", b"VMP data"} <= seen:
            break
    with quiet("galvani"):
        rows = BioLogic.MPRfile(BytesIO(content[: stream.tell()])).data
    return [(label, rows[label]) for label in rows.dtype.names]
