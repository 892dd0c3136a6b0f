"""`scipy.optimize.curve_fit`, traced."""

import inspect
from collections.abc import Callable
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ._least_squares import box_of, fit
from ._native import ModelError
from ._scipy import options_for, unheard
from ._tracing.functions import Function, Numbers
from ._tracing.symbols import is_labelled, lift_all, recording_of
from ._trip import CommonOptions, warn

#: scipy's options for its own steps and its differences.
PASSED_OVER = {"ftol", "xtol", "gtol", "x_scale", "diff_step", "tr_solver", "tr_options"}
PASSED_OVER |= {"jac_sparsity", "workers", "col_deriv", "epsfcn", "factor", "diag"}


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    maxfev: int | None = None,
    max_nfev: int | None = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    verbose: int = 0,
    callback: Any = None,
    tol: float | None = None,
    **own: Unpack[CommonOptions],
) -> tuple[Any, ...]:
    """Fits `f(xdata, *parameters)` to `ydata`, and returns the parameters and their covariance.

    The arguments are scipy's, but `tol` takes the place of its three tolerances. The covariance is
    worked out in this process.
    """
    x, y, spread = _records(xdata, ydata, sigma, nan_policy)
    size = _parameter_count(f) if p0 is None else np.size(p0)
    box = box_of(bounds, size)
    start = _inside(*box) if p0 is None else np.asarray(p0, dtype=float).ravel()
    weigh, kept = _weighting(spread, y.size), {k: own[k] for k in own.keys() - PASSED_OVER}  # type: ignore[literal-required]
    unheard(callback)

    def residuals(p: Any) -> Any:
        return weigh(np.ravel(_shaped(f(x, *p), y.shape) - y))

    options = options_for(method, tol, maxfev or max_nfev or None, cast(CommonOptions, kept))
    found = fit(residuals, "p", start, box, loss, f_scale, options)
    if verbose:
        print(found.report)
    if not found.success:
        raise RuntimeError(f"Optimal parameters not found: {found.message}")
    spare = found.fun.size - size
    variance = 1.0 if absolute_sigma else 2 * found.cost / spare if spare > 0 else np.inf
    answer = found.x, _covariance(found.jac.toarray(), variance)
    details = {"fvec": found.fun, "nfev": found.nfev, "report": found.report}
    return (*answer, details, found.message, 1) if full_output else answer


def _shaped(predicted: Any, shape: tuple[int, ...]) -> Any:
    """A column broadcast against a vector would set each prediction against every observation."""
    values: Any = lift_all(predicted)[0] if recording_of(predicted) else np.asarray(predicted)
    if [n for n in values.shape if n != 1] == [n for n in shape if n != 1]:
        return values.reshape(shape)
    if values.size == 1 or np.prod(shape) == 1 or values.shape == shape[-values.ndim :]:
        return values
    raise ModelError(f"f returns the shape {values.shape}, and ydata has the shape {shape}")


def _records(xdata: Any, ydata: ArrayLike, sigma: Any, nan_policy: str | None) -> tuple[Any, ...]:
    """As in scipy, a data frame or any other object reaches the function as it is."""
    if nan_policy not in (None, "raise", "omit"):
        raise ModelError("nan_policy is None, 'raise' or 'omit'")
    is_array = isinstance(xdata, list | tuple | np.ndarray)
    x = np.asarray(xdata, dtype=float) if is_array else xdata
    y = np.asarray(ydata, dtype=float)
    spread = None if sigma is None else np.asarray(sigma, dtype=float)
    if nan_policy == "omit":
        x, y, spread = _complete(x, y.ravel(), spread)
    is_finite = np.isfinite(x).all() if is_array or getattr(x, "dtype", None) == "float64" else True
    if y.size == 0 or not np.isfinite(y).all() or not is_finite:
        raise ModelError("the data is empty or not finite; nan_policy='omit' leaves out NaN")
    return x, y, spread


def _complete(x: Any, y: Numbers, spread: Numbers | None) -> tuple[Any, Numbers, Numbers | None]:
    """The records without NaN. They are a frame's rows, and lie along an array's last long axis."""
    if is_labelled(x):
        gaps, axis = np.asarray(x.isna()), 0
    else:
        gaps, axis = np.isnan(x), 0 if np.shape(x)[-1:] != y.shape else -1
    if gaps.shape[axis:][:1] != y.shape:
        raise ModelError(f"xdata has the shape {gaps.shape}, and ydata has {y.size} records")
    has_gap = np.isnan(y) | np.moveaxis(gaps, axis, 0).reshape(y.size, -1).any(axis=1)
    kept = np.flatnonzero(~has_gap)
    if spread is not None and spread.size > 1:
        spread = spread[np.ix_(*[kept] * spread.ndim)]
    return x.take(kept, axis=axis), y[kept], spread


def _parameter_count(f: Callable[..., Any]) -> int:
    kinds = [parameter.kind for parameter in inspect.signature(f).parameters.values()]
    count = sum(kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD for kind in kinds) - 1
    if count < 1:
        raise ModelError("the function's signature does not count its parameters; give p0")
    return count


def _inside(lower: Numbers, upper: Numbers) -> Numbers:
    """scipy's start: 1, or the middle of two bounds, or 1 away from a lone one."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    with np.errstate(invalid="ignore"):
        choices = [(lower + upper) / 2, lower + 1, upper - 1]
    return np.select([has_lower & has_upper, has_lower, has_upper], choices, 1.0)


def _weighting(spread: Numbers | None, count: int) -> Function:
    """Makes residuals independent and of one size, from their deviations or their covariance."""
    if spread is None:
        return lambda residuals: residuals
    if spread.size == 1 or spread.shape == (count,):
        if not (abs(spread) > 0).all():
            raise ModelError(
                "sigma holds 0 or NaN, which gives a record no weight that can be used"
            )
        return lambda residuals: residuals / spread.ravel()
    if spread.shape != (count, count):
        raise ModelError(f"sigma has the shape {spread.shape}, for {count} records")
    whitening = np.tril(np.linalg.inv(np.linalg.cholesky(spread)))
    return lambda residuals: whitening @ residuals


def _covariance(jacobian: Numbers, variance: float) -> Numbers:
    """`variance * inv(J.T @ J)`. The columns are scaled, so that units do not decide the rank."""
    from scipy.optimize import OptimizeWarning

    count, size = jacobian.shape
    norms = np.linalg.norm(jacobian, axis=0)
    if count >= size and np.isfinite([variance, *norms]).all() and norms.all():
        _, singular, axes = np.linalg.svd(jacobian / norms, full_matrices=False)
        if singular[-1] > np.finfo(float).eps * count * singular[0]:
            root = axes / singular[:, None] / norms
            return np.asarray(variance * root.T @ root)
    warn("Covariance of the parameters could not be estimated", OptimizeWarning)
    return np.full((size, size), np.inf)
