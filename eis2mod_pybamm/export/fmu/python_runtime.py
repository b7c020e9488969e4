"""The files of a pythonfmu FMU. They need the standard library only."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.export.fmu import variables
from eis2mod_pybamm.export.fmu.identity import Identity, identity_of
from eis2mod_pybamm.export.fmu.ranges import ranges_of
from eis2mod_pybamm.export.fmu.resources import Files, licences, package_folder, template
from eis2mod_pybamm.export.fmu.toolchain import TARGETS
from eis2mod_pybamm.model import equations
from eis2mod_pybamm.model.cell import CellModel


def python_files(model: CellModel, platforms: Sequence[str] | None) -> tuple[Identity, Files]:
    slave = template("python/slave.py")
    files = {
        "resources/cell.py": template("python/cell.py"),
        "resources/equations.py": _equations_without_numpy(),
        "resources/cell.json": json.dumps(_data(model), indent=1).encode(),
    }
    identity = identity_of(model, [slave, *files.values()])
    # Python keeps one module per name, for all FMUs in a process.
    files[f"resources/{identity.identifier}.py"] = slave
    files["resources/slavemodule.txt"] = identity.identifier.encode()
    pythonfmu = package_folder("pythonfmu")
    for module in sorted(pythonfmu.glob("*.py")):
        files[f"resources/pythonfmu/{module.name}"] = module.read_bytes()
    return identity, files | _binaries(pythonfmu, identity, platforms) | licences("pythonfmu")


def _binaries(pythonfmu: Path, identity: Identity, platforms: Sequence[str] | None) -> Files:
    files = {}
    for target in TARGETS:
        if platforms is not None and target.platform not in platforms:
            continue
        folder = pythonfmu / "resources" / "binaries" / target.fmi2_folder
        libraries = list(folder.glob("*pythonfmu*"))
        if platforms is not None and not libraries:
            raise Eis2modError(
                f"pythonfmu has no binary for {target.platform}. Choose the runtime 'native'."
            )
        for library in libraries:
            path = f"binaries/{target.fmi2_folder}/{identity.identifier}{library.suffix}"
            files[path] = library.read_bytes()
    return files


def _equations_without_numpy() -> bytes:
    source = Path(equations.__file__).read_text(encoding="utf-8")
    for old, new in [
        ("import numpy as np", "import math"),
        ("np.arcsinh(", "math.asinh("),
        ("np.exp(", "math.exp("),
        ("np.sqrt(", "math.sqrt("),
    ]:
        source = source.replace(old, new)
    return source.encode()


def _data(model: CellModel) -> dict[str, object]:
    ranges = ranges_of(model)
    return {
        "capacity_ah": model.capacity_ah,
        "voltage_min_v": model.voltage_min_v,
        "voltage_max_v": model.voltage_max_v,
        "hysteresis_gamma": model.hysteresis_gamma,
        "c_rate_max": variables.C_RATE_MAX,
        "thermal_value_min": variables.THERMAL_VALUE_MIN,
        "ports": [asdict(port) for port in variables.ports_of(model)],
        "ranges": {
            "temperature_c": ranges.temperature_c.tolist(),
            "rows": ranges.rows.tolist(),
            "coldest_c": ranges.coldest_c,
            "warmest_c": ranges.warmest_c,
        },
        "soc": model.soc.tolist(),
        "temperature_c": model.temperature_c.tolist(),
        **{
            name: getattr(model, name).tolist()
            for name in ("ocv_v", "r0_ohm", "hysteresis_v", "entropic_v_per_k")
        },
        "branches": [
            {
                "name": branch.name,
                "kinetic_n": branch.kinetic_n,
                "resistance_ohm": branch.resistance_ohm.tolist(),
                "tau_s": branch.tau_s.tolist(),
            }
            for branch in model.branches
        ],
    }
