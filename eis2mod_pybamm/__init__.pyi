# The public interface. `__init__.py` reads this list, and loads each name on first use.

from ._errors import Eis2modError as Eis2modError
from ._errors import Eis2modWarning as Eis2modWarning
from ._errors import Note as Note
from ._errors import RangeWarning as RangeWarning
from .bms.reduction import reduce as reduce
from .data.campaign import Campaign as Campaign
from .data.campaign import CircuitSettings as CircuitSettings
from .data.campaign import EntropicTable as EntropicTable
from .data.campaign import OcvTable as OcvTable
from .data.campaign import SlowCycle as SlowCycle
from .data.spectrum import Spectrum as Spectrum
from .export.casadi_model import CasadiModel as CasadiModel
from .export.casadi_model import to_casadi as to_casadi
from .export.fmu.build import to_fmu as to_fmu
from .export.modelica import to_modelica as to_modelica
from .export.pybamm.convert import to_pybamm as to_pybamm
from .identify.build import Analysis as Analysis
from .identify.build import analyse as analyse
from .identify.build import build as build
from .identify.calibration import calibrate as calibrate
from .identify.demo import demo_campaign as demo_campaign
from .identify.demo import demo_model as demo_model
from .model.cell import CellModel as CellModel
from .model.cell import load as load
from .model.parts import Branch as Branch
from .model.parts import Thermal as Thermal
from .pack.pack import Pack as Pack
from .pack.results import PackRun as PackRun
from .pack.study import PackStudy as PackStudy
from .readers.campaign import read_campaign as read_campaign
from .readers.logs import read_log as read_log
from .readers.logs import read_profile as read_profile
from .readers.spectra import read_spectra as read_spectra
from .report import plots as plots
from .report.html import write_report as write_report
from .simulation import profiles as profiles
from .simulation.single import State as State
from .simulation.single import Stepper as Stepper
from .simulation.single import simulate as simulate
from .simulation.validation import Score as Score
from .simulation.validation import validate as validate
from .spectra.analysis import DrtResult as DrtResult
from .spectra.analysis import drt as drt
from .virtual.campaign import virtual_cell as virtual_cell

__version__: str
