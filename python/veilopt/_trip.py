"""The options that every call takes, and the trip that they shape."""

import inspect
import os
import warnings
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np

from ._native import LeakWarning, Model
from ._report import Leaks, Report

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

Mask = Literal["standard", "paper", "none"]
METHODS = ("auto", "grg", "interior-point")
STATUSES = ("solved", "limit", "infeasible", "unbounded", "failed", "rejected")


class CommonOptions(TypedDict, total=False):
    server: str | None
    token: str | None
    solver_key: str | None
    ca_cert: str | os.PathLike[str] | None
    mask: Mask
    time_limit: float | None
    max_iter: int | None
    starts: int | None
    threads: int | None
    gap: float | None
    proof: bool | None


class Options(CommonOptions, total=False):
    """Those of `veilopt solve`. Without `server`, nothing leaves this process."""

    method: str
    tol: float | None


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Blames the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "veilopt":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def travel(model: Model, options: Options) -> Report:
    """Masks, solves, unmasks and checks."""
    chosen: dict[str, Any] = dict.fromkeys(Options.__annotations__)
    if unknown := options.keys() - chosen.keys():
        raise TypeError(f"{min(unknown)!r} is not an option; they are {', '.join(chosen)}")
    for name in ("token", "solver_key", "ca_cert"):
        chosen[name] = os.environ.get(f"VEILOPT_{name.upper()}")
    chosen |= {"method": "auto"}
    chosen |= {name: value for name, value in options.items() if value is not None}
    if chosen["server"] is not None:
        for leak in Leaks(*model.leaks(chosen["mask"] or "standard")).warnings:
            warn(leak["text"], LeakWarning)
    return Report(*model.solve(chosen))


def as_result(report: Report, size: int) -> "OptimizeResult":
    """A report as scipy would give it. `x` is NaN where there is no point to show."""
    from scipy.optimize import OptimizeResult

    return OptimizeResult(
        x=report.variables.column("value") if report.variables else np.full(size, np.nan),
        fun=np.nan if report.objective is None else report.objective,
        success=report.status == "solved",
        status=STATUSES.index(report.status),
        message=report.message,
        nit=report.iterations,
        multipliers=report.constraints.column("dual"),
        report=report,
    )
