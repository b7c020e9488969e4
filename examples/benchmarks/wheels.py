"""Which dependencies pip would have to compile, for each Python and platform.

    python examples/benchmarks/wheels.py

It needs uv and the package index, and installs nothing. It fails if the package with its extras
`fmu` and `dask` lacks a wheel where PyBaMM and numba have theirs, or leaves out a wheel of mat-io.
"""

import subprocess
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PYTHONS = "3.11", "3.12", "3.13", "3.14"
PLATFORMS = {
    "Linux x86-64": "x86_64-manylinux_2_28",
    "Linux ARM": "aarch64-manylinux_2_34",  # as PyBaMM's solvers need
    "Windows x86-64": "x86_64-pc-windows-msvc",
    "Windows ARM": "aarch64-pc-windows-msvc",
    "macOS x86-64": "x86_64-apple-darwin",
    "macOS ARM": "aarch64-apple-darwin",
}
PURE_PYTHON = {"access-parser"}  # it has no wheel, and needs no compiler


def resolved(wanted: list[str], python: str, platform: str, *flags: str) -> dict[str, bool]:
    """Whether each package has a wheel. It is empty if no set of versions fits."""
    command = ["uv", "pip", "compile", "-q", "-", "--format", "pylock.toml", *flags]
    command += ["--python-version", python, "--python-platform", PLATFORMS[platform]]
    ended = subprocess.run(command, input="\n".join(wanted), text=True, capture_output=True)
    if ended.returncode and "No solution found" not in ended.stderr:
        raise SystemExit(ended.stderr)
    packages = tomllib.loads(ended.stdout).get("packages", [])
    return {each["name"]: bool(each.get("wheels")) for each in packages}


def verdict(platform: str, python: str) -> tuple[str, bool]:
    """pip takes the newest release, wheel or not. True marks a gap that we could close."""

    def has_wheels(*wanted: str) -> bool:
        flags = "--only-binary", ":all:", "--prerelease", "disallow"
        return bool(resolved(list(wanted), python, platform, *flags))

    found = resolved(PROJECT["dependencies"] + EXTRAS["fmu"] + EXTRAS["dask"], python, platform)
    missing = sorted({name for name in found if not found[name]} - PURE_PYTHON)
    if missing or not found:
        text = f"no wheel of {', '.join(missing)}" if found else "no versions fit"
        return text, has_wheels("pybamm>=25.12", "numba")
    if "mat-io" in found:
        return "wheels", False
    return "wheels, without mat-io", has_wheels(*EXTRAS["mat"])


def main() -> int:
    cases, faults = list(product(PLATFORMS, PYTHONS)), 0
    with ThreadPoolExecutor(4) as pool:
        verdicts = pool.map(verdict, *zip(*cases, strict=True))
        for (platform, python), (text, is_ours) in zip(cases, verdicts, strict=True):
            print(f"{platform:<15} {python}  {text}{'  FAULT' * is_ours}", flush=True)
            faults += is_ours
    return 1 if faults else 0


if __name__ == "__main__":
    raise SystemExit(main())
