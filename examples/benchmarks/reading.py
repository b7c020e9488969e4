"""Time and peak memory of `read_log` on long CSV logs, beside pandas on the same files.

    python examples/benchmarks/reading.py [--rows 5000000]

Each read runs in its own process, so that its peak memory is its own. The logs are made up.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

_MEASURE = """
import json, sys, time
import pandas, eis2mod_pybamm
read = eis2mod_pybamm.read_log if sys.argv[1] == "read_log" else (
    lambda path: pandas.read_csv(path, sep=sys.argv[3], decimal="," if sys.argv[3] == ";" else ".")
)
start = time.perf_counter()
rows = len(read(sys.argv[2]))
seconds = time.perf_counter() - start
try:
    with open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e6
except OSError:
    peak = float("nan")
print(json.dumps([rows, seconds, peak]))
"""
_BLOCK_ROWS = 500_000


def write_log(path: Path, rows: int, delimiter: str) -> None:
    """A 10 Hz log. With semicolons it has decimal commas, h:mm:ss and an unsigned current."""
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, rows, _BLOCK_ROWS):
            tick = np.arange(start, min(rows, start + _BLOCK_ROWS))
            current = np.where(tick // 600 % 2, 2.5, -2.5) + random.normal(0, 0.002, tick.size)
            columns = {
                "Test Time (s)": pa.array(tick / 10),
                "Step Type": pa.array(np.where(current > 0, "CC Chg", "CC DChg")),
                "Current (A)": pa.array(
                    (current if delimiter == "," else np.abs(current)).round(5)
                ),
                "Voltage (V)": pa.array((3.7 + 0.03 * current).round(5)),
                "Temperature (C)": pa.array(random.normal(25, 0.1, tick.size).round(2)),
            }
            if delimiter == ";":
                parts = (tick // 36_000, tick // 600 % 60, tick % 600 / 10)
                texts = [pc.cast(pa.array(part), pa.string()) for part in parts]
                columns["Test Time (s)"] = pc.binary_join_element_wise(*texts, ":")
                columns = {
                    name: pc.replace_substring(pc.cast(values, pa.string()), ".", ",")
                    for name, values in columns.items()
                }
            buffer = pa.BufferOutputStream()
            options = pyarrow.csv.WriteOptions(include_header=not start, delimiter=delimiter)
            pyarrow.csv.write_csv(pa.table(columns), buffer, options)
            file.write(buffer.getvalue().to_pybytes().replace(b'"', b""))


def measure(reader: str, path: Path, delimiter: str, rows: int) -> tuple[float, float]:
    """Seconds and peak gigabytes."""
    command = [sys.executable, "-c", _MEASURE, reader, str(path), delimiter]
    read, seconds, peak = json.loads(subprocess.check_output(command))
    if read != rows:
        raise SystemExit(f"{reader} read {read} of {rows} rows")
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000, help="of the longest log")
    longest = parser.parse_args().rows
    print("log                              rows     MB  seconds  µs/row  peak GB  time/pandas")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for label, delimiter, rows in (
            ("plain", ",", longest // 5),
            ("plain", ",", longest),
            ("decimal commas, h:mm:ss", ";", longest // 5),
            ("decimal commas, h:mm:ss", ";", longest),
        ):
            write_log(path, rows, delimiter)
            seconds, peak = measure("read_log", path, delimiter, rows)
            ratio = seconds / measure("pandas", path, delimiter, rows)[0]
            print(
                f"{label:26} {rows:10,} {path.stat().st_size / 1e6:6.0f} {seconds:8.2f} "
                f"{1e6 * seconds / rows:7.2f} {peak:8.2f} {ratio:12.1f}"
            )


if __name__ == "__main__":
    main()
