"""The compiled steppers' Python, written out as C.

A pack's FMU has no second stepper: pack/stepping.py, and all that it calls, is written as C for the
arrays of one pack. export/fmu/pack adds the start and the ports in the same kind of Python. The
cell's step comes from its tape, and the temperature's formulas from simulation/heating.py. Only the
threads and the surfaces' solver are replaced, as that solver's factors would add megabytes to each
library.

So that code must keep to numbers, tuples, named tuples, records, and arrays with plain indices and
slices. Other syntax fails the export, and with it tests/export/fmu. The translator cannot notice a
negative operand of // or %, or a negative index that is computed, where C differs from Python.
"""
