"""Run by stepping.py in thevenin's own environment. Prints the seconds that the profile took."""

import sys
import time

import numpy as np
import thevenin

job = dict(np.load(sys.argv[1]))
branches = (job["tables"].shape[1] - 4) // 2


def curve(values):
    return lambda soc, kelvin=None: np.interp(soc, job["soc"], values)


ocv, r0, hysteresis, _, *rest = job["tables"].T
settings = {
    "num_RC_pairs": branches,
    "soc0": float(job["soc0"]),
    "capacity": float(job["capacity_ah"]),
    "ce": 1.0,
    "gamma": 15.0,
    "isothermal": True,
    "T_inf": 298.15,
    **dict.fromkeys(("mass", "Cp", "h_therm", "A_therm"), 1.0),  # required, and unused
    "ocv": curve(ocv),
    "M_hyst": curve(hysteresis),
    "R0": curve(r0),
}
for n, (ohm, tau) in enumerate(zip(rest[:branches], rest[branches:], strict=True), 1):
    settings |= {f"R{n}": curve(ohm), f"C{n}": curve(tau / ohm)}

model = thevenin.Prediction(settings)
state = thevenin.TransientState(settings["soc0"], 298.15, 0.0, np.zeros(branches))
start = time.perf_counter()
for current_a in job["current_a"]:
    state = model.take_step(state, float(current_a), 1.0)
print(time.perf_counter() - start)
