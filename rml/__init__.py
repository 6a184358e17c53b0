"""Reformulate polynomial optimization models for Gurobi, SCIP and HiGHS.

`__init__.pyi` lists the public names. They load on first use, so that a job imports only what it needs.
"""

import sys
from importlib import import_module

import lazy_loader

from rml.base.version import VERSION

__version__ = VERSION
__getattr__, __dir__, _public = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _public if name not in ("min", "max", "sum")]  # `import *` must not replace Python's own

if "pyomo.environ" in sys.modules:
    import_module("rml.interop.pyomo_solver")  # registers the solver and the transformation
