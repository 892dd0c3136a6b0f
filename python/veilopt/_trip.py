"""The options that every call takes, and the trip that they shape."""

import inspect
import os
import re
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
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
    where: Literal["server", "device", "auto"] | None
    allow_leaks: bool | None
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
    search: Literal["local", "quick", "global"] | None
    seed: int | None


class Options(CommonOptions, total=False):
    """Those of `veilopt solve`. Without `server`, nothing leaves this process."""

    method: str
    tol: float | None


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Blames the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "veilopt":
        frame, level = frame.f_back, level + 1
    warnings.warn(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", message), category, stacklevel=level)


_is_examining = ContextVar("is_examining", default=False)


class _Examined(BaseException):
    """Ends a call where its trip would begin. Its argument is the leak report."""


def examine(call: Callable[[], object]) -> Leaks:
    """The leaks of the very model that a solving call would send."""
    before = _is_examining.set(True)
    try:
        call()
    except _Examined as examined:
        found: Leaks = examined.args[0]
        return found
    finally:
        _is_examining.reset(before)
    raise TypeError("this call would send no job")


def travel(model: Model, options: Options) -> Report:
    """Masks, solves, unmasks and checks."""
    chosen: dict[str, Any] = dict.fromkeys(Options.__annotations__)
    if unknown := options.keys() - chosen.keys():
        raise TypeError(f"{min(unknown)!r} is not an option; they are {', '.join(chosen)}")
    if _is_examining.get():
        raise _Examined(Leaks(*model.leaks(options.get("mask") or "standard")))
    for name in ("token", "solver_key", "ca_cert"):
        chosen[name] = os.environ.get(f"VEILOPT_{name.upper()}")
    chosen |= {"method": "auto"}
    chosen |= {name: value for name, value in options.items() if value is not None}
    is_ambient = chosen["allow_leaks"] is None
    given = os.environ.get("VEILOPT_ALLOW_LEAKS", "") if is_ambient else chosen["allow_leaks"]
    chosen["allow_leaks"] = str(given)
    with nullcontext() if chosen["server"] is None else _erasing_before_the_end():
        report = Report(*model.solve(chosen))
    if is_ambient and given and report.sent:
        for leak in report.sent["leaks"]:
            warn(leak["text"], LeakWarning)
    return report


class _Ended(BaseException):
    """Cancels a trip, as KeyboardInterrupt does. Its argument is the signal."""


@contextmanager
def _erasing_before_the_end() -> Iterator[None]:
    """Lets a SIGTERM or SIGHUP that would end the process wait until the job is erased."""

    def end(number: int, _: object) -> None:
        raise _Ended(number)

    is_heard = threading.current_thread() is threading.main_thread()
    named = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
    fatal = [number for number in named if is_heard and signal.getsignal(number) == signal.SIG_DFL]
    try:
        try:
            for number in fatal:
                signal.signal(number, end)
            yield
        finally:
            for number in fatal:
                signal.signal(number, signal.SIG_DFL)
    except _Ended as ended:
        signal.raise_signal(ended.args[0])
        raise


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
