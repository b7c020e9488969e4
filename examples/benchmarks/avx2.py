"""Run speed benchmarks as on a processor that has AVX2 and no AVX-512, as most laptops do.

    python avx2.py [SCRIPT [ITS ARGUMENTS]]

Without a script, it runs those of the pack, the FMU and PyBaMM. numba, the cell's machine code and
the plain C loop are all compiled for x86-64-v3, and glibc leaves out its AVX-512 routines. An FMU
and PyBaMM's solver are built for any x86-64 processor in the first place.
"""

import os
import platform
import subprocess
import sys
from pathlib import Path

RESTRICTED = {
    "NUMBA_CPU_NAME": "x86-64-v3",
    "NUMBA_CPU_FEATURES": "",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX512F,-AVX512VL",
}
SCRIPTS = ("pack_speed.py", "fmu_speed.py", "pybamm_speed.py")


def main() -> None:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        raise SystemExit("This needs an x86-64 processor.")
    for script, *arguments in [sys.argv[1:]] if sys.argv[1:] else [[each] for each in SCRIPTS]:
        print(f"\n{script} with AVX2", flush=True)
        command = [sys.executable, Path(__file__).with_name(Path(script).name), *arguments]
        subprocess.run(command, env=os.environ | RESTRICTED, check=True)


if __name__ == "__main__":
    main()
