"""`to_fmu`: a cell model or a pack as one FMU file."""

import os
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm._files import PathLike, atomic_path, is_pack_file
from eis2mod_pybamm.export.fmu import description
from eis2mod_pybamm.export.fmu.functions import FmuFunctions
from eis2mod_pybamm.export.fmu.manual import cell_page, documentation, pack_page
from eis2mod_pybamm.export.fmu.python_runtime import python_files
from eis2mod_pybamm.export.fmu.resources import Files
from eis2mod_pybamm.export.fmu.sources import Native, main_source, native_cell, native_sources
from eis2mod_pybamm.export.fmu.toolchain import PLATFORMS, compile_binaries
from eis2mod_pybamm.model.cell import CellModel, as_model

if TYPE_CHECKING:
    from eis2mod_pybamm.operation.bms import Bms
    from eis2mod_pybamm.pack.pack import Pack

_RUNTIMES = ("native", "python")


def to_fmu(
    model: "CellModel | Pack | PathLike",
    path: PathLike,
    *,
    runtime: str = "native",
    fmi: int = 2,
    platforms: Sequence[str] | None = None,
    progress: bool = False,
    bms: "Bms | None" = None,
) -> Path:
    """Write a cell or a pack as a Functional Mock-up Unit (FMU), for Simulink and other hosts.

    Its ports are in SI units, so temperatures are in kelvin. Current is positive on discharge.

    Parameters
    ----------
    model
        A cell's model or a `Pack`, or the path of a model file or a pack.toml. A pack's FMU holds
        every cell, and offers native co-simulation.
    path
        The file to write, which must end in ".fmu".
    runtime
        "native" needs no Python in the host. It offers co-simulation and Model Exchange, and holds
        its sources. "python", for people who want to edit the model, is co-simulation in FMI 2.
    fmi
        The version of the standard: 2 or 3.
    platforms
        A list from "linux", "windows" and "macos". A name may give the processor too, as in
        "aarch64-linux". Left out, it is all that can be built, which for a native FMU without the
        extra `fmu` is this platform alone. An empty list gives sources only, and needs no compiler.
    progress
        Whether to show a progress bar on a terminal.
    bms
        A `Bms` that lowers the load inside the FMU. With one, a cell is written as a pack of one.

    Returns
    -------
    Path
        The FMU.

    Notes
    -----
    The outputs stay those of the last step until an input changes. Parameters can be set until time
    first advances, because some hosts set them after initialisation. If the host gives no
    temperature during initialisation, the cells start at the one that it gives afterwards. No step
    is cut into more parts than a step of an hour. `power_limited` is true after a step in which any
    part missed the demand by over 0.01 %.

    In Model Exchange the flags change at state events, and a host may set a state by its value
    reference. A bad value there may be only the solver's trial, so its status is Discard. The log's
    categories are `logStatusWarning`, `logStatusDiscard` and `logStatusError`, and FMI 2 always
    logs warnings and errors. A saved state that is damaged, or of another FMU, is refused. The
    Python runtime reports a refused call as `fmi2Fatal` and on standard error, and reaches the
    host's logger only with debug logging on.

    FMI 2's folder `darwin64` holds a universal library, as many hosts on ARM look only there. The
    macOS arm64 code has an ad-hoc signature. Without the extra `fmu`, the compiler is that of the
    variable `CC`, or `cc`, `gcc`, `clang` or `cl`. The sources need no FMI headers. If the
    standard's are on the include path, the functions get its prefix for static linking, unless
    `DISABLE_PREFIX` is defined.

    In a pack's FMU, each further cell model adds its tables to every library, which is about 2 MB
    in all. A balancing resistor stays on for a whole part of a step, and a part so long that it
    overshoots is logged as a warning. The coolant's outlet temperature and heat flow are means over
    the step's last part. The BMS's four limits hold for the next second, or for `max_step` if that
    is shorter.
    """
    platforms = _checked_platforms(platforms)
    _check_variant(runtime, fmi, platforms)
    with atomic_path(path) as scratch:
        if Path(path).suffix.lower() != ".fmu":
            raise Eis2modError(f"Hosts open only files that end in .fmu, and {path} does not.")
        compiled = partial(_native, fmi=int(fmi), platforms=platforms, progress=progress)
        is_cell = isinstance(model, CellModel | str | os.PathLike) and not is_pack_file(model)
        if is_cell and bms is None:
            cell = as_model(cast(PathLike, model))
            files = compiled(native_cell(cell)) if runtime == "native" else _python(cell, platforms)
            page = cell_page(cell, runtime)
        else:
            # The pack's stepper loads only here, as a cell's export needs none of it.
            from eis2mod_pybamm.export.fmu.pack.sources import as_pack, native_pack

            pack, bms = as_pack(model, bms)
            if runtime == "python":
                raise Eis2modError("The runtime 'python' holds no pack or bms. Choose 'native'.")
            native = native_pack(pack, bms, int(fmi))
            files, page = compiled(native), pack_page(pack, native)
        _write_archive(scratch, files | documentation(page, runtime, files))
    return Path(path)


def _checked_platforms(platforms: Sequence[str] | None) -> tuple[str, ...] | None:
    if platforms is None:
        return None
    names = (platforms,) if isinstance(platforms, str) else tuple(platforms)
    for name in names:
        checked_choice(name, PLATFORMS, f"Unknown platform {name!r}")
    return names


def _check_variant(runtime: str, fmi: int, platforms: Sequence[str] | None) -> None:
    checked_choice(runtime, _RUNTIMES, f"Unknown runtime {runtime!r}")
    if fmi not in (2, 3):
        raise Eis2modError(f"fmi must be the number 2 or 3, not {fmi!r}.")
    if runtime == "python" and fmi == 3:
        raise Eis2modError("pythonfmu speaks FMI 2 only. For FMI 3, choose the runtime 'native'.")
    if runtime == "python" and platforms is not None and not platforms:
        raise Eis2modError("The runtime 'python' needs at least one platform.")


def _native(native: Native, fmi: int, platforms: Sequence[str] | None, progress: bool) -> Files:
    (identity, files), main = native_sources(native, fmi), main_source(fmi)
    files |= compile_binaries(
        files,
        f"sources/{main}",
        identity.identifier,
        fmi=fmi,
        platforms=platforms,
        progress=progress,
        clang_flags=native.clang_flags,
    )
    if fmi == 3:
        files["sources/buildDescription.xml"] = description.build_description(identity, main)
    xml = description.native_description(native, identity, fmi, main)
    return {"modelDescription.xml": xml} | files


def _python(model: CellModel, platforms: Sequence[str] | None) -> Files:
    identity, files = python_files(model, platforms)
    xml = description.python_description(model, identity, FmuFunctions(model).dependencies())
    return {"modelDescription.xml": xml} | files


def _write_archive(path: Path, files: Files) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that an export repeats byte for byte
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
