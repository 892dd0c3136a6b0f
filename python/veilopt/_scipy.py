"""The arguments that scipy's functions have in common."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Model, ModelError
from ._report import Report
from ._trip import METHODS, CommonOptions, Options, travel, warn

#: scipy's `tol` only says when to stop, so any value will do there. Here an answer must also pass a
#: check with it.
TOLERANCES = (1e-9, 0.1)


def first_point(x0: ArrayLike) -> NDArray[np.float64]:
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if start.ndim != 1 or start.size == 0:
        raise ModelError(f"x0 must be a vector, and has the shape {start.shape}")
    return start


def unheard(callback: Any) -> None:
    if callback is not None:
        warn("the callback is not called, since the solver's iterates are masked")


def options_for(method: Any, tol: float | None, most: float | None, own: CommonOptions) -> Options:
    """scipy's names of methods are passed over. Like scipy, it looks for the nearest optimum."""
    return {
        "method": method if method in METHODS else "auto",
        "tol": None if tol is None else float(np.clip(tol, *TOLERANCES)),
        "max_iter": None if most is None or most > 2**53 else int(most),
        "search": "local",
        **own,
    }


def solved(model: Model, options: Options) -> Report:
    """An interior path can stop on a plateau that `clip` makes, and feasible steps do not."""
    report = travel(model, options)
    is_free = options["method"] == "auto" and not (
        options.get("server") or options.get("time_limit")
    )
    if report.status == "rejected" and is_free:
        second = travel(model, {**options, "method": "grg"})
        return second if second.status == "solved" else report
    return report
