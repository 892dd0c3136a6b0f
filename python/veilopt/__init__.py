"""Solve a nonlinear program here, or masked on a server that you need not trust, and check it."""

import importlib
from types import ModuleType

from ._fit import curve_fit
from ._leaks import leaks
from ._least_squares import least_squares
from ._minimize import minimize
from ._models import solve
from ._native import VERSION, LeakWarning, ModelError, NotSentError, ServerError
from ._quadratic import solve_qp
from ._report import Leaks, Report, Table
from ._tracing.advice import TraceError
from ._trip import Options

__version__ = VERSION
__all__ = [
    "LeakWarning",
    "Leaks",
    "ModelError",
    "NotSentError",
    "Options",
    "Report",
    "ServerError",
    "Table",
    "TraceError",
    "curve_fit",
    "leaks",
    "least_squares",
    "minimize",
    "solve",
    "solve_qp",
]


def __getattr__(name: str) -> ModuleType:
    """The modules that need another package load when they are first used."""
    if name not in ("cvxpy", "pulp", "pyomo"):
        raise AttributeError(f"module 'veilopt' has no attribute {name!r}")
    return importlib.import_module(f".{name}", __name__)
