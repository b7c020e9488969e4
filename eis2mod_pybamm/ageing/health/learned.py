"""All that an estimator knows, which is also all that its file holds."""

from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Floats, positive_number, rising_grid, whole_number
from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice
from eis2mod_pybamm.ageing.health.likeness import Likeness
from eis2mod_pybamm.ageing.health.regression import CONDITIONS, LENGTHS, Regression

HIGHEST_SOH = 1.5  # a new cell may beat its rating, but a label above this is in percent
FEWEST_CELLS = 3  # one to test on, and two to choose settings by
CONDITION_NAMES = ("soc", "temperature_c")
CONDITION_USES = ("varied", "constant", "unknown")


@dataclass(frozen=True)
class CellScore:
    """How a cell's spectra were estimated while it was left out. `bias` is estimate less label."""

    cell: str
    spectra: int
    error: float
    rms_error: float
    bias: float
    guess_error: float


@dataclass(frozen=True, eq=False, repr=False)
class Learned:
    band_hz: Floats  # low and high; points beyond are not used
    tau_s: Floats  # where R(tau) is read
    max_residual_percent: float
    conditions: tuple[str, ...]  # one of CONDITION_USES for each of CONDITION_NAMES
    soh_range: Floats
    cells: tuple[CellScore, ...]
    notes: tuple[Note, ...]
    likeness: Likeness
    regression: Regression

    def __post_init__(self) -> None:
        """A damaged file must not give estimates."""
        fit, columns = self.regression, CONDITIONS + self.tau_s.size
        for key, array, shape in (
            ("band_hz", rising_grid(self.band_hz, "band_hz"), (2,)),
            ("soh_range", rising_grid(self.soh_range, "soh_range"), (2,)),
            ("conditions", np.array(self.conditions), (CONDITIONS,)),
            ("inputs", fit.inputs, (len(fit.inputs), columns)),
            ("centre", fit.centre, (columns,)),
            ("scale", fit.scale, (columns,)),
            ("coefficients", fit.coefficients, (1 + len(LENGTHS), len(fit.inputs))),
        ):
            if array.shape != shape:
                raise Eis2modError(f"{key} has the shape {array.shape}, not {shape}.")
        for key, value in (
            ("band_hz", self.band_hz[0]),
            ("tau_s", rising_grid(self.tau_s, "tau_s")[0]),
            ("max_residual_percent", self.max_residual_percent),
            ("scale", fit.scale.min()),
            ("mean_soh", fit.mean_soh),
            *vars(self.likeness).items(),
        ):
            positive_number(value, key)
        whole_number(len(self.cells), "the number of cells", FEWEST_CELLS)
        for each in self.conditions:
            checked_choice(each, CONDITION_USES, f"conditions holds {each!r}")
