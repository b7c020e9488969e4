"""Run in PyBOP's own environment: python peer_pybop.py JOB.npz RESULT.npz OPTIMISER.

Fits R0 and two RC pairs to each HPPC pulse set, then predicts the discharges at 25 C.
"""

import sys
import time

import numpy as np
import pybamm
import pybop

# Start, lower and upper bound. Time constants, as they keep the two pairs apart.
UNKNOWNS = {
    "R0 [Ohm]": (1e-3, 1e-5, 0.1),
    "R1 [Ohm]": (1e-3, 1e-5, 0.1),
    "R2 [Ohm]": (1e-3, 1e-5, 0.1),
    "tau1 [s]": (3.0, 1.0, 20.0),
    "tau2 [s]": (60.0, 20.0, 2000.0),
}
OPTIMISERS = {
    "XNES": pybop.XNES,  # that of PyBOP's example on pulses, with its default options
    # The fastest that we found: it uses the solver's sensitivities, and stops early.
    "SLSQP": lambda problem: pybop.SciPyMinimize(
        problem, pybop.SciPyMinimizeOptions(method="SLSQP", tol=1e-4)
    ),
}
MODEL = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
MODEL.events = []  # the first set starts at SoC 1, which would end the solve


def fit_set(rows: np.ndarray, soc0: float, capacity_ah: float, ocv: np.ndarray) -> np.ndarray:
    """The UNKNOWNS of one pulse set, from the end of its rest to the end of its charge pulse."""
    data = pybop.Dataset(
        {"Time [s]": rows[0] - rows[0, 0], "Current [A]": rows[1], "Voltage [V]": rows[2]}
    )
    values = pybamm.ParameterValues("ECM_Example")
    values.update(
        {
            "Cell capacity [A.h]": capacity_ah,
            "Initial SoC": soc0,
            "Open-circuit voltage [V]": lambda soc: pybamm.Interpolant(*ocv, soc),
            "Entropic change [V/K]": 0.0,
            "Element-2 initial overpotential [V]": 0.0,
        }
    )
    for n in (1, 2):
        values[f"C{n} [F]"] = pybamm.Parameter(f"tau{n} [s]") / pybamm.Parameter(f"R{n} [Ohm]")
    for name, (first, *bounds) in UNKNOWNS.items():
        values[name] = pybop.Parameter(
            initial_value=first, bounds=bounds, transformation=pybop.LogTransformation()
        )
    simulator = pybop.pybamm.Simulator(MODEL, values, protocol=data)
    problem = pybop.Problem(simulator, pybop.RootMeanSquaredError(data))
    best = OPTIMISERS[sys.argv[3]](problem).run().best_inputs
    return np.array([best[name] for name in UNKNOWNS]).ravel()


def fit_log(log: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The capacity, the OCV (rows SoC and volts) and the table (rows SoC and UNKNOWNS)."""
    t, current, voltage = log
    charge = np.cumsum(current * np.diff(t, prepend=t[0])) / 3600
    capacity_ah = charge[-1] - charge.min()
    soc = (charge[-1] - charge) / capacity_ah
    loaded = np.flatnonzero(np.abs(current) > 0.1)
    stop, resume = loaded[:-1], loaded[1:]
    long = (t[resume - 1] - t[stop] > 1800) & (current[resume] > 0)
    stops, rested = stop[long], resume[long] - 1
    # The step to the next SoC is the first discharge after each set's charge pulse.
    steps = resume[(current[stop] < 0) & (current[resume] > 0)]
    steps = steps[np.searchsorted(steps, rested + 2)]
    # No rest follows the last step: lift its settled part by the step before's overpotential.
    tail = np.flatnonzero(t > t[steps[-1]] + 120)
    lifted = voltage[tail] + voltage[rested[-1]] - voltage[stops[-1]]
    ocv = np.array([soc[np.r_[rested, tail]], np.r_[voltage[rested], lifted]])[:, ::-1]
    table = [
        [soc[a], *fit_set(log[:, a:b], soc[a], capacity_ah, ocv)]
        for a, b in zip(rested, steps, strict=True)
    ]
    return capacity_ah, ocv, np.array(table[::-1]).T


def predict(rows: np.ndarray, capacity_ah: float, ocv: np.ndarray, table: np.ndarray) -> np.ndarray:
    t, current = rows
    dt = np.diff(t, prepend=t[0])
    soc = 1 - np.cumsum(current * dt) / 3600 / capacity_ah
    r0, *pairs = (np.interp(soc, table[0], row) for row in table[1:])
    voltage, held = np.interp(soc, *ocv) - r0 * current, np.zeros(2)
    for k, (ohm, tau) in enumerate(np.transpose(pairs).reshape(-1, 2, 2)):
        held += (ohm * current[k] - held) * -np.expm1(-dt[k] / tau)
        voltage[k] -= held.sum()
    return voltage


if __name__ == "__main__":
    job = dict(np.load(sys.argv[1]))
    start = time.perf_counter()
    fits = {c: fit_log(job[f"hppc_{n}"]) for n, c in enumerate(job["temperature_c"])}
    result = {"seconds": time.perf_counter() - start, "version": pybop.__version__}
    for name, rows in job.items():
        if name.startswith("discharge_"):
            result[name.replace("discharge", "voltage")] = predict(rows, *fits[25])
    np.savez(sys.argv[2], **result)
