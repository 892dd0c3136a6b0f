"""`scipy.optimize.least_squares`, traced."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._native import ModelError
from ._quadratic import vector
from ._scipy import first_point, options_for, solved, unheard
from ._tracing.functions import Function, Numbers, Traced
from ._tracing.symbols import Symbolic, lift
from ._trip import CommonOptions, Options

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


#: A Jacobian with more entries stays sparse.
MOST_DENSE = 10**8


def _huber(r: Any) -> Any:
    from scipy.special import huber

    return 2 * huber(1.0, r)


#: Each loss as a function of the residual r, and then its first two derivatives in z = r².
LOSSES: dict[str, tuple[Function, Function]] = {
    "linear": (lambda r: r**2, lambda z: (np.ones_like(z), np.zeros_like(z))),
    "huber": (_huber, lambda z: (z.clip(1) ** -0.5, (z > 1) * -0.5 * z.clip(1) ** -1.5)),
    "soft_l1": (
        lambda r: 2 * (np.sqrt(1 + r**2) - 1),
        lambda z: ((1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    ),
    "cauchy": (lambda r: np.log1p(r**2), lambda z: (1 / (1 + z), -1 / (1 + z) ** 2)),
    "arctan": (lambda r: np.arctan(r**2), lambda z: (1 / (1 + z**2), -2 * z / (1 + z**2) ** 2)),
}


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: Any = None,
    tr_options: Any = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Any = None,
    workers: Any = None,
    *,
    tol: float | None = None,
    **own: Unpack[CommonOptions],
) -> "OptimizeResult":
    """Takes what `scipy.optimize.least_squares` takes, and returns its result with a `report`.

    Derivatives are exact, and `tol` takes the place of scipy's three tolerances.
    """
    start = first_point(x0)
    unheard(callback)

    def residuals(x: Any) -> Any:
        values = fun(x, *args, **(kwargs or {}))
        if isinstance(values, np.ndarray) and values.ndim > 1:
            raise ModelError(f"fun must return a vector, and gives the shape {values.shape}")
        return values

    options = options_for(method, tol, max_nfev, own)
    result = fit(residuals, "x", start, box_of(bounds, start.size), loss, f_scale, options)
    if jac_sparsity is None and tr_solver != "lsmr" and np.prod(result.jac.shape) <= MOST_DENSE:
        result.jac = result.jac.toarray()
    if verbose:
        print(result.report)
    return result


def box_of(bounds: Any, size: int) -> tuple[Numbers, Numbers]:
    if not hasattr(bounds, "lb") and len(bounds) != 2:
        raise ModelError("bounds must be a pair: the lower bounds, and then the upper ones")
    lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    return vector("bounds", lower, size, -np.inf), vector("bounds", upper, size, np.inf)


def fit(
    residuals: Function,
    stem: str,
    start: Numbers,
    box: tuple[Numbers, Numbers],
    loss: Any,
    scale: float,
    options: Options,
) -> "OptimizeResult":
    """scipy's result, with a sparse `jac`."""
    from scipy.optimize import OptimizeResult
    from scipy.sparse import diags_array

    value, slopes = _loss(loss)
    if not scale > 0:
        raise ModelError("f_scale must be positive")
    scale, symbols = 1.0 if loss == "linear" else scale, []

    def twice_the_cost(x: Any) -> Any:
        r = residuals(x)
        if isinstance(x, Symbolic):
            symbols.append(r := lift(x.recording, r).reshape(-1))
        else:
            r = np.ravel(r)
        return scale**2 * np.sum(value(r / scale))

    traced = Traced(twice_the_cost, [], [f"{stem}[{j}]" for j in range(start.size)], start, box)
    report = solved(traced.model, options)
    x = report.variables.column("value") if report.variables else np.clip(start, *box)
    r, jacobian = np.ravel(residuals(x.copy())).astype(float), traced.jacobian(symbols[0], x)
    cost = (traced.confirm(x) if report.check["feasible"] else twice_the_cost(x)) / 2
    z = (r / scale) ** 2
    first, second = slopes(z)
    gradient = jacobian.T @ (first * r)
    # As in scipy, JᵀJ is the Gauss-Newton approximation to the Hessian of the cost.
    weights = np.sqrt(np.maximum(first + 2 * second * z, np.finfo(float).eps))
    is_at = [np.isclose(x, side, rtol=1e-10, atol=0) for side in box]
    room = np.where(gradient > 0, x - box[0], box[1] - x)
    return OptimizeResult(
        x=x,
        cost=cost,
        fun=r,
        jac=(diags_array(weights) @ jacobian).tocsr(),
        grad=gradient,
        optimality=float(abs(gradient * np.where(np.isfinite(room), room, 1)).max()),
        active_mask=np.select(is_at, [-1, 1], 0),
        nfev=traced.calls,
        njev=1,
        status={"solved": 1, "limit": 0}.get(report.status, -1),
        message=report.message,
        success=report.status == "solved",
        report=report,
    )


def _loss(given: Any) -> tuple[Function, Function]:
    if callable(given):
        return lambda r: given(r**2)[0], lambda z: given(z)[1:]
    if given not in LOSSES:
        raise ModelError(f"loss must be a function, or one of {', '.join(LOSSES)}")
    return LOSSES[given]
