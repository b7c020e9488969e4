"""The embedded C of each cell: how near it is to Python, and its size on a Cortex-M4.

    python embedded.py [DATA] [--virtual STORE] [--qemu]

DATA and STORE are those of accuracy.py. It needs gcc, binutils and the `test` extra. --qemu also
runs each self-test as Cortex-M4 code with musl's libm, which zig builds first, in about a minute.
"""

import argparse
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import scoring

import eis2mod_pybamm as e2m

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from firmware import CORTEX_M4, Firmware, flash_bytes, hard_cycle, output_of, zig

Case = tuple[str, e2m.CellModel, list[pd.DataFrame]]


def cases(data: Path | None, store: Path | None) -> Iterator[Case]:
    """Each cell, with logs that start full."""

    def indexed(folder: Path) -> Case:
        logs = [log for each in scoring.indexed_logs(folder).values() for log in each]
        return folder.name, e2m.build(folder / "campaign.toml"), logs

    yield "demo", e2m.demo_model(), []
    if data:
        folder = data / "panasonic_18650pf"
        logs = [log for c in scoring.PANASONIC_C for log in scoring.panasonic_logs(folder, c)]
        yield "Panasonic", e2m.build(folder / "campaign.toml"), logs
        yield "Panasonic, paper", e2m.build(folder / "campaign.toml", method="paper"), logs
        for name, pattern in (("lg_m50", "cycles/*.csv"), ("lfp_26650", "udds.csv")):
            logs = list(map(scoring.read_log, sorted((data / name).glob(pattern))))
            yield name, e2m.build(data / name / "campaign.toml"), logs
        yield indexed(data / "dfn_ecker2015")
    for name in scoring.VIRTUAL_SETS if store else ():
        yield indexed(scoring.virtual_folder(name, store))


def made_up_logs(model: e2m.CellModel) -> list[pd.DataFrame]:
    """Hard pulses, and whole discharges at up to 10C, from the coldest column to the warmest."""
    logs = []
    for celsius in np.linspace(*model.temperature_c[[0, -1]], 7):
        logs.append(pd.DataFrame(hard_cycle(model, celsius, celsius + 10)))
        for c_rate in (1, 3, 10):
            inputs = {"current_a": c_rate * model.capacity_ah, "temperature_c": celsius}
            logs.append(pd.DataFrame({"time_s": np.arange(3600 / c_rate), **inputs}))
    return logs


def within_limits_v(firmware: Firmware, model: e2m.CellModel, log: pd.DataFrame) -> float:
    """The largest difference in the rows where the cell is between its voltage limits."""
    time_s, current_a, celsius = log[["time_s", "current_a", "temperature_c"]].to_numpy().T
    expected = e2m.simulate(model, time_s, current_a, temperature_c=celsius)["voltage_v"]
    found = firmware.run(firmware.at_rest(1.0), time_s, current_a, celsius)["voltage_v"]
    is_within = expected.between(model.voltage_min_v, model.voltage_max_v).to_numpy()
    return float(np.abs(found - expected).to_numpy().max(where=is_within, initial=0.0))


def measured(model: e2m.CellModel, logs: list[pd.DataFrame], folder: Path, qemu: bool) -> dict:
    firmware = Firmware(model, folder)
    differences = [firmware.differences(model, log) for log in logs] or [(np.nan, np.nan)]
    voltage_v, soc = np.max(differences, axis=0)
    starts = [firmware.filter_differences(model, log, 0.7) for log in logs]
    filtered = pd.DataFrame(starts, columns=["soc", "voltage_v"]).max()
    row = {
        "logs mV": 1e3 * voltage_v,
        "SoC points": 100 * soc,
        "made up mV": 1e3 * max(within_limits_v(firmware, model, x) for x in made_up_logs(model)),
        "filter points": 100 * filtered["soc"],
        "filter mV": 1e3 * filtered["voltage_v"],
        "flash -Os": flash_bytes(firmware.files.source, "-Os"),
        "flash -O2": flash_bytes(firmware.files.source, "-O2"),
        "state bytes": firmware.dtype("cell_filter").itemsize,
        "self-test": firmware.call("cell_selftest"),
    }
    if qemu:
        sources = firmware.files.source, firmware.files.selftest
        zig("cc", *CORTEX_M4, "-Os", "-DCELL_SELFTEST_MAIN", *sources, "-o", "thumb", cwd=folder)
        row["qemu-arm"] = output_of("qemu-arm", "thumb", cwd=folder).split()[-1]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("EIS2MOD_DATA"))
    parser.add_argument("--virtual", type=Path, metavar="STORE")
    parser.add_argument("--qemu", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    rows = {}
    for name, whole, logs in cases(options.data, options.virtual):
        models = {"2 branches": e2m.reduce(whole, branches=2), "whole": whole}
        if not whole.depletion:
            models["small tables"] = e2m.reduce(whole, branches=2, small_tables=True)
        for kind, model in models.items():
            with tempfile.TemporaryDirectory() as folder:
                rows[name, kind] = measured(model, logs, Path(folder), options.qemu)
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.2g}".format))


if __name__ == "__main__":
    main()
