"""What a server would learn from any call that solves."""

import os
from collections.abc import Callable
from typing import Any

from ._minimize import minimize
from ._models import solve
from ._quadratic import solve_qp
from ._report import Leaks
from ._trip import examine


def leaks(model: Any, *arguments: Any, **options: Any) -> Leaks:
    """Says what a curious server would learn from a job and its answer. Nothing is solved or sent.

    It takes the arguments of `solve`, `solve_qp` or `minimize`; a problem of cvxpy's or PuLP's; or
    any call of this package and then its arguments, as in `leaks(curve_fit, f, x, y)`.
    """
    return examine(_call(model, arguments, options))


def _call(model: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Callable[[], object]:
    packages = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    if "cvxpy" in packages:
        from . import cvxpy

        return lambda: model.solve(*arguments, **{**options, "solver": cvxpy.Veilopt()})
    if "pulp" in packages:
        from . import pulp

        return lambda: pulp.Veilopt(**options).actualSolve(model)
    if isinstance(model, str | os.PathLike):
        return lambda: solve(model, *arguments, **options)
    if not callable(model):
        return lambda: solve_qp(model, *arguments, **options)
    if getattr(model, "__module__", "").partition(".")[0] == "veilopt":
        return lambda: model(*arguments, **options)
    if len(arguments) > 1:
        raise TypeError("name the call first, as in veilopt.leaks(veilopt.curve_fit, f, x, y)")
    return lambda: minimize(model, *arguments, **options)
