"""The cell model: frozen tables, the equations and the JSON file.

description.py says which states a cell has, which table is read where, how the cell warms, and what
the outputs are. Its formulas are kept as graphs. A back end brings only its arithmetic and its
lookup, and walks those graphs:

    model/numeric.py            the rest voltage, and the cell after simple loads
    model/small_signal.py       impedance, also in the joint fit, and state_space
    simulation/tape.py          simulate, Stepper, packs, the SoC filter, power limits
    simulation/heating.py       the temperature in simulate, Stepper and packs
    identify/fit/response.py    logs in the joint fit, with derivatives
    export/pybamm/submodels.py  PyBaMM
    export/casadi_symbolic.py   CasADi, and the native FMU's C
    export/printing.py          Modelica, the Python FMU, and the embedded C's step

Every electrical state but SoC relaxes towards a target, dx/dt = (target - x) / tau. That one form
gives both the differential equation and its exact step. A formula may use arithmetic, powers, and
NumPy's sqrt, exp, arcsinh, minimum and maximum. The core's temperature is a state of its own kind,
in thermal.py. It advances after the electrical states, under that step's heat. The surface's
temperature is an output, which follows from it.

New numbers reach a model through `with_numbers` in tables.py, which knows each table and parameter
by its name in the description. The fit, the rounding and a change of grid all go that way. Fits and
extrapolation happen at build time. At run time, a table is only interpolated bilinearly and held at
its edges, so all back ends agree and none can reach a negative resistance.
"""
