"""From impedance spectra and a slow cycle to a battery model for PyBaMM, CasADi and FMI.

The names in `__all__` are the public interface; the modules behind them are private. Each name
loads on first use, so importing the package loads no solver, compiler or plotting library.
"""

import lazy_loader

from eis2mod_pybamm._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
