"""From impedance spectra and a slow cycle to a battery model for PyBaMM, CasADi and FMI.

The names in `__all__` are the public interface; the modules behind them are private. Each name
loads on first use, so importing the package loads no solver, compiler or plotting library.
"""

import importlib
from typing import TYPE_CHECKING, Any

from eis2mod_pybamm._version import __version__ as __version__

if TYPE_CHECKING:
    from eis2mod_pybamm._errors import Eis2modError as Eis2modError
    from eis2mod_pybamm._errors import Eis2modWarning as Eis2modWarning
    from eis2mod_pybamm._errors import Note as Note
    from eis2mod_pybamm._errors import RangeWarning as RangeWarning
    from eis2mod_pybamm.export.casadi_model import CasadiModel as CasadiModel
    from eis2mod_pybamm.export.casadi_model import to_casadi as to_casadi
    from eis2mod_pybamm.export.fmu.build import to_fmu as to_fmu
    from eis2mod_pybamm.export.modelica import to_modelica as to_modelica
    from eis2mod_pybamm.export.pybamm.convert import to_pybamm as to_pybamm
    from eis2mod_pybamm.identify.build import Analysis as Analysis
    from eis2mod_pybamm.identify.build import analyse as analyse
    from eis2mod_pybamm.identify.build import build as build
    from eis2mod_pybamm.identify.calibration import calibrate as calibrate
    from eis2mod_pybamm.identify.demo import demo_campaign as demo_campaign
    from eis2mod_pybamm.identify.demo import demo_model as demo_model
    from eis2mod_pybamm.identify.reduction import reduce as reduce
    from eis2mod_pybamm.model.cell import CellModel as CellModel
    from eis2mod_pybamm.model.file import load as load
    from eis2mod_pybamm.model.parts import Branch as Branch
    from eis2mod_pybamm.model.parts import Thermal as Thermal
    from eis2mod_pybamm.readers.campaign import read_campaign as read_campaign
    from eis2mod_pybamm.readers.logs import read_log as read_log
    from eis2mod_pybamm.readers.logs import read_profile as read_profile
    from eis2mod_pybamm.readers.measurements import Campaign as Campaign
    from eis2mod_pybamm.readers.measurements import CircuitSettings as CircuitSettings
    from eis2mod_pybamm.readers.measurements import EntropicTable as EntropicTable
    from eis2mod_pybamm.readers.measurements import OcvTable as OcvTable
    from eis2mod_pybamm.readers.measurements import SlowCycle as SlowCycle
    from eis2mod_pybamm.readers.measurements import Spectrum as Spectrum
    from eis2mod_pybamm.readers.spectra import read_spectra as read_spectra
    from eis2mod_pybamm.report import plots as plots
    from eis2mod_pybamm.report.html import write_report as write_report
    from eis2mod_pybamm.simulation import profiles as profiles
    from eis2mod_pybamm.simulation.pack.pack import Pack as Pack
    from eis2mod_pybamm.simulation.pack.results import PackRun as PackRun
    from eis2mod_pybamm.simulation.pack.study import PackStudy as PackStudy
    from eis2mod_pybamm.simulation.single import State as State
    from eis2mod_pybamm.simulation.single import Stepper as Stepper
    from eis2mod_pybamm.simulation.single import simulate as simulate
    from eis2mod_pybamm.simulation.validation import Score as Score
    from eis2mod_pybamm.simulation.validation import validate as validate
    from eis2mod_pybamm.simulation.virtual.campaign import virtual_cell as virtual_cell
    from eis2mod_pybamm.spectra.analysis import DrtResult as DrtResult
    from eis2mod_pybamm.spectra.analysis import drt as drt

_NAMES_BY_MODULE = {
    "_errors": ["Eis2modError", "Eis2modWarning", "Note", "RangeWarning"],
    "export.casadi_model": ["CasadiModel", "to_casadi"],
    "export.fmu.build": ["to_fmu"],
    "export.modelica": ["to_modelica"],
    "export.pybamm.convert": ["to_pybamm"],
    "identify.build": ["Analysis", "analyse", "build"],
    "identify.calibration": ["calibrate"],
    "identify.demo": ["demo_campaign", "demo_model"],
    "identify.reduction": ["reduce"],
    "model.cell": ["CellModel"],
    "model.file": ["load"],
    "model.parts": ["Branch", "Thermal"],
    "readers.campaign": ["read_campaign"],
    "readers.logs": ["read_log", "read_profile"],
    "readers.measurements": [
        "Campaign",
        "CircuitSettings",
        "EntropicTable",
        "OcvTable",
        "SlowCycle",
        "Spectrum",
    ],
    "readers.spectra": ["read_spectra"],
    "report.html": ["write_report"],
    "simulation.pack.pack": ["Pack"],
    "simulation.pack.results": ["PackRun"],
    "simulation.pack.study": ["PackStudy"],
    "simulation.single": ["State", "Stepper", "simulate"],
    "simulation.validation": ["Score", "validate"],
    "simulation.virtual.campaign": ["virtual_cell"],
    "spectra.analysis": ["DrtResult", "drt"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

_MODULES = {"plots": "report.plots", "profiles": "simulation.profiles"}

__all__ = sorted(_MODULE_OF | _MODULES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{_MODULES[name]}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
