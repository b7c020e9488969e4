"""What the stepping benchmarks share: a cell, a load, a timer, and the C loop of plain_loop.c."""

import ctypes
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import astuple
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import eis2mod_pybamm as e2m

Floats = NDArray[np.float64]
FLAGS = ("-O3", f"-march={os.environ.get('NUMBA_CPU_NAME', 'native')}")  # see avx2.py


def ten_branch_cell() -> e2m.CellModel:
    """Made up, so that the work stays the same when identification changes."""
    soc, celsius = np.linspace(-0.02, 1.02, 105), np.arange(-25.0, 61.0, 5.0)
    s, t = np.meshgrid(soc, celsius, indexing="ij")
    trend = (1 + np.exp(-8 * s)) * np.exp(4000 * (1 / (t + 273.15) - 1 / 298.15))
    branches = tuple(
        e2m.Branch(f"kinetic_{n}", "charge_transfer", 0.003 * trend, tau * trend, 1.5)
        if n in (2, 3, 4)
        else e2m.Branch(f"linear_{n}", "diffusion", 0.003 * trend, tau * trend)
        for n, tau in enumerate([1e-4, 2e-3, 0.02, 0.3, 2, 10, 25, 60, 200, 1000])
    )
    return e2m.CellModel(
        name="Ten branches, three of them kinetic, with hysteresis",
        capacity_ah=3.0,
        voltage_min_v=2.5,
        voltage_max_v=4.2,
        soc=soc,
        temperature_c=celsius,
        ocv_v=3.4 + 0.5 * s + 0.28 * s**4 - 0.6 * np.exp(-25 * s),
        r0_ohm=0.02 * trend**0.25,
        branches=branches,
        hysteresis_v=0.01 * (1.1 - s),
        hysteresis_gamma=15.0,
        empty_soc=np.interp(celsius, [-20, 25], [0.1, 0.0]),
        thermal=e2m.Thermal(50.0, 0.15),
    )


def drive(steps: int, capacity_ah: float) -> tuple[Floats, Floats]:
    """Times, and a current that changes every second about a mean of 0.5C out, then back in."""
    time_s = np.arange(float(steps))
    noise = np.random.default_rng(0).normal(size=steps + 4)
    swing = 0.8 * (noise[4:] - noise[:-4]) / np.sqrt(2)  # a difference, so the SoC cannot drift
    return time_s, capacity_ah * (np.where(time_s // 3600 % 2, -0.5, 0.5) + swing)


def all_seconds(runs: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, Floats]:
    """The runs take turns, so that a busy moment cannot favour one of them."""
    seconds = {name: np.empty(repeats) for name in runs}
    for turn in range(repeats):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            seconds[name][turn] = time.perf_counter() - start
    return seconds


def verdict(ratio: float, target: float) -> str:
    return f"{ratio:9.2f}{target:8g}{'  MISSED' if ratio > target else ''}"


def best_seconds(runs: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    return {name: float(each.min()) for name, each in all_seconds(runs, repeats).items()}


def compile_loop(folder: Path) -> Callable[..., Floats]:
    """A function of (model, time_s, load, celsius, soc0) and the modes, for the voltage."""
    compiler = ["cc"] if shutil.which("cc") else [sys.executable, "-m", "ziglang", "cc"]
    source, library = Path(__file__).with_name("plain_loop.c"), folder / "libplain_loop.so"
    subprocess.run(
        [*compiler, *FLAGS, "-shared", "-fPIC", str(source), "-o", str(library), "-lm"], check=True
    )
    loop = ctypes.CDLL(str(library)).simulate
    array = np.ctypeslib.ndpointer(np.float64, flags="C")
    whole, real = ctypes.c_int, ctypes.c_double
    loop.argtypes = [whole, array, whole, array, array, whole, array]
    loop.argtypes += [*[whole] * 3, array, array, *[real] * 5, whole, whole, *[array] * 6]

    def simulate(
        model: e2m.CellModel,
        time_s: Floats,
        load: Floats,
        celsius: Floats,
        soc0: float,
        *,
        is_power: bool = False,
        is_thermal: bool = False,
    ) -> Floats:
        kinetic_n = np.array([branch.kinetic_n or 0.0 for branch in model.branches])
        grids = model.soc.size, model.soc, model.temperature_c.size, model.temperature_c
        cell = model.stacked_tables, kinetic_n.size, kinetic_n
        arcs, lags = sum(branch.process != "diffusion" for branch in model.branches), [0, 0]
        tau_s = law = np.zeros(1)
        if d := model.depletion:
            tau_s = np.concatenate([d.surface_tau_s, d.knee_tau_s])
            law = np.array([d.surface_linear_soc, d.knee_linear_soc, d.knee_exponent])
            lags = [d.surface_tau_s.size, tau_s.size]
        capacity, outside, inside = astuple(model.thermal) if is_thermal else (0.0, 0.0, 0.0)
        cooling = capacity, outside / (1 + inside * outside)
        numbers = model.capacity_ah, model.hysteresis_gamma, soc0, *cooling, is_power
        profile = time_s.size, np.diff(time_s, prepend=time_s[0]), load, celsius
        out = np.empty((3, time_s.size))
        if loop(*grids, *cell, arcs, *lags, tau_s, law, *numbers, *profile, *out):
            raise ValueError("plain_loop.c met too many branches, or too much power.")
        return np.asarray(out[0])

    return simulate
