"""One cell in time: the compiled stepper, test profiles and validation.

tape.py lists a step's instructions, apart from the model's numbers. machine_code.py has LLVM, which
comes with numba, translate that list once for each structure of model. It makes three kinds of
step: one step of one cell, eight steps of one cell, and one step of eight cells. The loops around
them are numba's, and are compiled once for all models. heating.py writes the temperature's formulas
into those loops.

    kernel.py         a whole profile. Under a power, passes over eight steps settle their currents
    quick_step.py     the usual `Stepper.step`, unless that may need a warning or an error
    driven_kernel.py  one cell under a BMS or in an experiment

For a score, measured_run.py makes a log ready, cut_off.py scores its body and its end, and
temperature_score.py its temperature.
"""

import lazy_loader

__getattr__ = lazy_loader.attach(__name__, ["profiles"])[0]  # a public name
