"""Run by pack_speed.py in liionpack's own environment. Prints its seconds per cell and step.

liionpack has no circuit cells, so this is its default cell, the SPM, with no thermal model. The
time of a short run is subtracted from that of a long one, which leaves out its set-up.
"""

import os
import time

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import liionpack
import pybamm

SERIES, PARALLEL = 24, 4
SHORT, LONG = 10, 110


def seconds(steps):
    netlist = liionpack.setup_circuit(Np=PARALLEL, Ns=SERIES, Rb=1e-4, Rc=1e-3, V=4.0, I=10.0)
    experiment = pybamm.Experiment([f"Discharge at 10 A for {steps} seconds"], period="1 second")
    start = time.perf_counter()
    output = liionpack.solve(
        netlist=netlist,
        parameter_values=pybamm.ParameterValues("Chen2020"),
        experiment=experiment,
        initial_soc=0.8,
        nproc=2,
    )
    if len(output["Time [s]"]) < steps:
        raise SystemExit("liionpack ended early.")
    return time.perf_counter() - start


seconds(SHORT)  # loads the solver
print((seconds(LONG) - seconds(SHORT)) / ((LONG - SHORT) * SERIES * PARALLEL))
