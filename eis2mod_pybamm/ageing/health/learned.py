"""All that an estimator knows, which is also all that its file holds."""

from dataclasses import dataclass

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.ageing.health.likeness import Likeness
from eis2mod_pybamm.ageing.health.regression import Regression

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
