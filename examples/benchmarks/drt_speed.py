"""The DRT's error on ZARCs and its time per spectrum, beside pyDRTtools and hybrid-drt.

    python drt_speed.py [--peer-python PATH]

PATH is the Python of an environment with `pyDRTtools PyQt5 scikit-learn click eisyfit-hybrid-drt`.
The spectra are computed: 10 ohm plus ZARCs of 50 ohm with exponent 0.8, at 10 ms or at 1 and 20 ms;
81 points from 1 MHz to 10 mHz; noise of 0.2 % of |Z| on each part. The error is the relative L2
distance from the exact gamma between 1 us and 10 s, as the median over the seeds.
"""

import argparse
import contextlib
import io
import subprocess
import time
import warnings
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np

TAU_S = np.logspace(-6, 1, 141)
EXPONENT = 0.8
Solver = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def ours(
    frequency_hz: np.ndarray, impedance: np.ndarray, rule: str
) -> tuple[np.ndarray, np.ndarray]:
    import eis2mod_pybamm as e2m

    result = e2m.drt(e2m.Spectrum(frequency_hz, impedance), regularisation=rule)
    return result.tau_s, result.gamma_ohm


def pydrttools(frequency_hz: np.ndarray, impedance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    with mock.patch("matplotlib.use"):  # its import asks for a Qt window
        from pyDRTtools.runs import EIS_object, simple_run

    entry = simple_run(EIS_object(frequency_hz, impedance.real, impedance.imag), induct_used=0)
    return entry.out_tau_vec, entry.gamma


def hybrid_drt(
    frequency_hz: np.ndarray, impedance: np.ndarray, kept: list
) -> tuple[np.ndarray, np.ndarray]:
    from hybdrt.models import DRT

    if not kept:
        kept.append(DRT())  # it tabulates its integrals once
    kept[0].fit_eis(frequency_hz, impedance)
    return TAU_S, kept[0].predict_drt(tau=TAU_S)


def measure(solve: Solver, taus: tuple[float, ...], points: int, seeds: int) -> tuple[float, float]:
    """The median error, and the median seconds."""
    frequency = np.logspace(6, -2, points)
    clean = 10 + sum(50 / (1 + (2j * np.pi * frequency * tau) ** EXPONENT) for tau in taus)
    angle = (1 - EXPONENT) * np.pi
    exact = sum(
        50 / (2 * np.pi) * np.sin(angle) / (np.cosh(EXPONENT * np.log(TAU_S / tau)) - np.cos(angle))
        for tau in taus
    )
    results = []
    for seed in range(seeds):
        noise = np.random.default_rng(seed).normal(0, 0.002, (2, points))
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):  # the peers print as they go
            tau, gamma = solve(frequency, clean + np.abs(clean) * (noise[0] + 1j * noise[1]))
        seconds = time.perf_counter() - start
        order = np.argsort(tau)
        found = np.interp(np.log(TAU_S), np.log(tau[order]), gamma[order])
        results.append((np.linalg.norm(found - exact) / np.linalg.norm(exact), seconds))
    return tuple(np.median(results, axis=0))


def print_row(name: str, solve: Solver, seeds: int) -> None:
    (one, seconds), (two, _) = (
        measure(solve, taus, 81, seeds) for taus in ((0.01,), (0.001, 0.02))
    )
    print(f"{name:24} {one:9.3f} {two:10.3f} {1e3 * seconds:10.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer-python", metavar="PATH")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_peer:
        warnings.simplefilter("ignore")
        print_row("hybrid-drt", partial(hybrid_drt, kept=[]), arguments.seeds)
        print_row("pyDRTtools, GCV", pydrttools, arguments.seeds)
        return
    print(f"{'':24} {'one ZARC':>9} {'two ZARCs':>10} {'ms each':>10}")
    for rule in ("evidence", "l-curve"):
        print_row(f"eis2mod, {rule}", partial(ours, rule=rule), arguments.seeds)
    if arguments.peer_python:
        subprocess.run(
            [arguments.peer_python, __file__, "--as-peer", f"--seeds={arguments.seeds}"], check=True
        )
    seconds = measure(partial(ours, rule="evidence"), (0.001, 0.02), 60, arguments.seeds)[1]
    print(f"eis2mod on 60 points, with its check and peaks: {1e3 * seconds:.1f} ms")


if __name__ == "__main__":
    main()
