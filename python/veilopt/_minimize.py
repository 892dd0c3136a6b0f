"""`scipy.optimize.minimize`, traced."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._native import Model, ModelError
from ._quadratic import vector
from ._scipy import first_point, options_for, solved, unheard
from ._tracing.functions import Constraint, Numbers, Traced
from ._trip import CommonOptions, as_result

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: With more variables, the inverse of the Hessian is left out.
MOST_INVERTED = 1000


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Any = None,
    options: Mapping[str, Any] | None = None,
    *,
    integrality: ArrayLike | None = None,
    **own: Unpack[CommonOptions],
) -> "OptimizeResult":
    """Takes what `scipy.optimize.minimize` takes, and returns its result with a `report` added.

    Each function is called once with symbols, so derivatives are exact and none is needed.
    """
    start = first_point(x0)
    unheard(callback)
    extra = args if isinstance(args, tuple) else (args,)
    is_several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
    listed = constraints if is_several else [constraints]
    traced = Traced(
        (lambda x: fun(x, *extra)[0]) if jac is True else (lambda x: fun(x, *extra)),
        [_constraint(f"constraints[{k}]", c) for k, c in enumerate(listed) if c is not None],
        [f"x[{j}]" for j in range(start.size)],
        start,
        _bounds(bounds, start.size),
        integrality,
    )
    chosen = options_for(method, tol, (options or {}).get("maxiter"), own)
    result = as_result(solved(traced.whole_model, chosen), start.size)
    if result.report.check["feasible"]:
        result.fun = traced.confirm(result.x)
    result.update(jac=np.array(traced.model.gradient(result.x)), nfev=traced.calls, njev=1)
    _add_multipliers(result, traced.row_bounds, is_bounded=bounds is not None)
    if not traced.row_bounds and start.size <= MOST_INVERTED:
        is_limited = str(method).upper() == "L-BFGS-B" or (method is None and bounds is not None)
        result.hess_inv = _inverse_hessian(traced.model, result.x, as_operator=is_limited)
    if (options or {}).get("disp") or (options or {}).get("verbose"):
        print(result.report)
    return result


def _add_multipliers(result: Any, bounds: list[tuple[Numbers, Numbers]], is_bounded: bool) -> None:
    """SLSQP's `multipliers`, and trust-constr's `v` and `constr`."""
    report, ends = result.report, np.cumsum([lower.size for lower, _ in bounds], dtype=int)

    def by_constraint(field: str) -> list[Numbers]:
        rows = (
            report.constraints.column(field)
            if report.constraints
            else np.full(ends[-1:].sum(), np.nan)
        )
        return np.split(rows, ends)[:-1]

    equalities: list[Numbers] = []
    inequalities: list[Numbers] = []
    mixed: list[Numbers] = []
    for prices, (lower, upper) in zip(by_constraint("dual"), bounds, strict=True):
        is_fixed = lower == upper
        sides = [prices[~is_fixed & np.isfinite(lower)], -prices[~is_fixed & np.isfinite(upper)]]
        equalities.append(prices[is_fixed])
        # scipy moves the inequalities to the end, of a constraint that also has equalities.
        (mixed if is_fixed.any() else inequalities).extend(side.clip(min=0) for side in sides)
    result.multipliers = np.concatenate([[], *equalities, *inequalities, *mixed]) + 0.0
    result.v = [-prices for prices in by_constraint("dual")]
    result.constr = by_constraint("value")
    if is_bounded:
        result.v.append(-report.variables.column("reduced_cost"))
        result.constr.append(result.x.copy())
    result.constr_violation = result.maxcv = 0.0 - report.constraints.column("slack").min(initial=0)


def _inverse_hessian(model: Model, x: Numbers, as_operator: bool) -> Any:
    """Exact where scipy's is an estimate, and NaN where there is none."""
    from scipy.sparse.linalg import aslinearoperator

    hessian = np.frombuffer(model.hessian(x)).reshape(x.size, x.size)
    try:
        inverse = np.linalg.inv(hessian)
    except np.linalg.LinAlgError:
        inverse = np.full_like(hessian, np.nan)
    if not as_operator:
        return inverse
    operator = aslinearoperator(inverse)
    operator.todense = inverse.copy
    return operator


def _bounds(bounds: Any, size: int) -> tuple[Numbers, Numbers]:
    if bounds is None:
        lower, upper = None, None
    elif hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower, upper = zip(*bounds, strict=True)
    return vector("bounds", lower, size, -np.inf), vector("bounds", upper, size, np.inf)


def _constraint(name: str, given: Any) -> Constraint:
    if hasattr(given, "A"):
        return Constraint(name, lambda x: given.A @ x, given.lb, given.ub)
    if hasattr(given, "fun"):
        return Constraint(name, given.fun, given.lb, given.ub)
    kind = str(given.get("type")).lower() if isinstance(given, Mapping) else None
    if kind not in ("eq", "ineq") or "fun" not in given:
        raise ModelError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint, or a dict with a 'fun' "
            "and the 'type' 'eq' or 'ineq'"
        )
    upper = 0 if kind == "eq" else np.inf
    return Constraint(name, lambda x: given["fun"](x, *given.get("args", ())), 0, upper)
