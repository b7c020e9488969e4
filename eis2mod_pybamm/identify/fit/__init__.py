"""One regularised least-squares fit of a cell model to all its evidence.

parameters.py turns unknowns into tables, and corrections.py does the same for `calibrate`, as
ageing/changes.py does for `age`. spectra.py, slow_cycles.py, logs.py, ocv_tables.py and heat.py are
the kinds of evidence; a new kind of measurement is one more class that returns residuals. solver.py
knows nothing about batteries, and uncertainty.py turns its covariance into the model's error band.
leads.py is the resistance that only one instrument has.

priors.py holds the constants of identify and ageing that shape a circuit, each with its source.
Tolerances, grids and the limits for warnings stand beside their code.
"""
