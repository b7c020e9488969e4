"""Fit an aged cell's parameters with PyBOP (pip install pybop), starting from the fresh cell.

The measurement is simulated: `simulate` runs the demo cell with known changes, and 1 mV of noise
is added. So the fit can be held against the truth.
"""

from dataclasses import replace

import numpy as np
import pybop

import eis2mod_pybamm as e2m

fresh = e2m.demo_model()

# The aged cell has lost capacity, and its R0 and its slowest branch have new, constant values.
*others, slowest = fresh.branches
number, grid = len(fresh.branches), np.ones_like(fresh.r0_ohm)
r0, r, c, capacity_scale = 0.03, 0.012, 4000.0, 0.85
aged = fresh.replace(
    capacity_ah=capacity_scale * fresh.capacity_ah,
    r0_ohm=r0,
    branches=(*others, replace(slowest, resistance_ohm=r * grid, tau_s=r * c * grid)),
)

time_s = np.arange(0.0, 1201.0, 5.0)
current_a = fresh.nominal_capacity_ah * (1 - np.cos(time_s / 20) * np.cos(time_s / 130))
# PyBOP's current is linear between the rows. Short steps make `simulate` follow the same one.
fine_s = np.linspace(0, time_s[-1], 40 * (time_s.size - 1) + 1)
frame = e2m.simulate(aged, fine_s, np.interp(fine_s, time_s, current_a), soc0=0.9)
voltage_v = frame.voltage_v.to_numpy()[::40] + np.random.default_rng(0).normal(0, 1e-3, time_s.size)
data = pybop.Dataset({"Time [s]": time_s, "Current [A]": current_a, "Voltage [V]": voltage_v})

unknowns = {  # the truth, where the fit starts, and its bounds
    "Capacity scale": (capacity_scale, 1.0, [0.6, 1.2]),
    "R0 [Ohm]": (r0, 0.015, [0.004, 0.06]),
    f"R{number} [Ohm]": (r, 0.005, [0.001, 0.02]),
    f"C{number} [F]": (c, 10000.0, [2500.0, 40000.0]),
}
# Rows 5 s apart cannot show the fast branches. Folding those makes each solve much quicker.
model, values = e2m.to_pybamm(fresh, initial_soc=0.9, time_scale_s=10)
for name, (_, start, bounds) in unknowns.items():
    # Each is searched as a multiple of its start, so that all have a like size.
    scaled = pybop.ScaledTransformation(1 / start)
    values[name] = pybop.Parameter(initial_value=start, bounds=bounds, transformation=scaled)

simulator = pybop.pybamm.Simulator(model, values, protocol=data)
problem = pybop.Problem(simulator, pybop.SumSquaredError(data))
options = pybop.SciPyMinimizeOptions(method="L-BFGS-B", tol=1e-9)
result = pybop.SciPyMinimize(problem, options).run()

print(f"{'Simulated data':<16}{'start':>10}{'fitted':>10}{'true':>10}")
for name, (true, start, _) in unknowns.items():
    print(f"{name:<16}{start:10.5g}{result.best_inputs[name]:10.5g}{true:10.5g}")
print(f"RMSE {1e3 * np.sqrt(result.best_cost / time_s.size):.2f} mV, with 1 mV of noise")
