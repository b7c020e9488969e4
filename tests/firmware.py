"""Compiles the C of `to_c` and drives it from Python."""

import ctypes
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import eis2mod_pybamm as e2m

STRICT = [
    "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Wshadow",
    "-Werror",
]  # fmt: skip

_DRIVER = """
#include "cell.h"

/* Each row of inputs is a current, a temperature and a dt. */
void drive(cell_state *state, int rows, const float *inputs, cell_outputs *outputs,
           cell_variables *variables, int *statuses)
{
    for (int k = 0; k < rows; k++, inputs += 3) {
        statuses[k] = (int)cell_step(state, inputs[0], inputs[1], inputs[2], outputs + k);
        variables[k] = state->now;
    }
}
"""


def gcc(*arguments, cwd):
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    done = subprocess.run(["gcc", *map(str, arguments)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class Firmware:
    """A model's C as a library, in a folder of its own. `driver` is more C, which sees cell.h."""

    def __init__(self, model, folder, driver="", flags=("-O1",), **options):
        self.files = e2m.to_c(model, folder, **options)
        (folder / "driver.c").write_text(_DRIVER + driver)
        sources = ["cell.c", "cell_selftest.c", "driver.c"]
        gcc(*STRICT, *flags, "-shared", "-fPIC", *sources, "-o", "cell.so", "-lm", cwd=folder)
        self.library = ctypes.CDLL(str(folder / "cell.so"))
        self.header = re.sub(r"/\*.*?\*/", "", self.files.header.read_text(), flags=re.S)
        self.statuses = re.findall(r"CELL_\w+", self._body("cell_status"))

    def _body(self, name):
        return re.search(rf"\{{([^{{}}]*)\}} {name};", self.header)[1]

    def dtype(self, struct):
        """NumPy's type for a struct of the header."""
        plain = {"float": "f4", "int": "i4", "int32_t": "i4", "uint32_t": "u4", "cell_status": "i4"}
        fields = []
        for kind, names in re.findall(r"(\w+)\s+([^;]+);", self._body(struct)):
            for each in names.split(","):
                name, *shape = re.findall(r"\w+", each)
                fields.append((name, plain.get(kind) or self.dtype(kind), tuple(map(int, shape))))
        return np.dtype(fields)

    def new(self, struct, shape=()):
        """A struct of zeros, read and set as in `state["now"]["soc"]`."""
        return np.zeros(shape, self.dtype(struct))

    def call(self, function, *arguments):
        """Floats go as `float`, arrays and structs as pointers, and None as NULL. Gives an int."""
        return getattr(self.library, function)(*map(_as_argument, arguments))

    def status(self, function, *arguments):
        """As `call`, with the result by name, such as "CELL_OK"."""
        return self.statuses[self.call(function, *arguments)]

    def at_rest(self, soc, hysteresis=0.0):
        state = self.new("cell_state")
        assert self.status("cell_init", state, float(soc), float(hysteresis)) == "CELL_OK"
        return state

    def run(self, state, time_s, current_a, temperature_c=25.0):
        """Steps `state` as `simulate` would. A row has the variables, outputs and status."""
        dt_s = np.diff(time_s, prepend=np.asarray(time_s)[0])
        inputs = np.column_stack(np.broadcast_arrays(current_a, temperature_c, dt_s))
        rows = len(inputs)
        outputs, variables = self.new("cell_outputs", rows), self.new("cell_variables", rows)
        statuses = np.zeros(rows, "i4")
        self.call("drive", state, rows, inputs.astype("f4", "C"), outputs, variables, statuses)
        columns = {name: each[name] for each in (variables, outputs) for name in each.dtype.names}
        status = pd.Categorical.from_codes(statuses, self.statuses)
        return pd.DataFrame(columns, dtype=float).assign(status=status)


def _as_argument(value):
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        return value.ctypes.data_as(ctypes.c_void_p)
    return ctypes.c_float(value) if isinstance(value, float | np.floating) else value
