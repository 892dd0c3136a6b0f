"""Interpolated tables, and the splines of `scipy.interpolate`, at a variable."""

from typing import Any

import numpy as np

from .diversions import diverts
from .symbols import RULES, UntraceableError, lift_all, recording_of


def _hinges(x: Any, knots: Any, values: Any, is_level_outside: bool) -> Any:
    """A broken line as a sum of `max(x - knot, 0)`, which shows whether it is convex."""
    slopes = (values[1:] - values[:-1]) / (knots[1:] - knots[:-1])
    beyond = np.maximum(np.expand_dims(x, -1) - knots, 0)
    if is_level_outside:
        return values[0] + beyond @ (np.hstack([slopes, 0]) - np.hstack([0, slopes]))
    line = values[0] + slopes[0] * (x - knots[0])
    return line + beyond[..., 1:-1] @ (slopes[1:] - slopes[:-1]) if len(slopes) > 1 else line


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    if period is not None:
        raise UntraceableError("np.interp is traced without `period`. Take x % period first")
    x, xp, fp = (lift_all(a)[0] if recording_of(a) else np.asarray(a, float) for a in (x, xp, fp))
    if not recording_of(xp) and not np.all(np.diff(xp) > 0):
        raise UntraceableError(
            "the table of np.interp must rise strictly. Write a jump with np.where"
        )
    if recording_of((x, xp)):
        found = _hinges(x, xp, fp, is_level_outside=True)
    else:
        place = np.interp(x, xp, np.arange(len(xp)))
        before = np.minimum(place.astype(int), len(xp) - 2)
        found = (before + 1 - place) * fp[before] + (place - before) * fp[before + 1]
    found = found if left is None else np.where(x < xp[0], left, found)
    return found if right is None else np.where(x > xp[-1], right, found)


def _pieces(curve: Any, x: Any, first: int, last: int) -> Any:
    """Finds the piece by bisection. A knot has the derivatives of the piece that it begins."""
    if first < last:
        middle = (first + last + 1) // 2
        below, above = _pieces(curve, x, first, middle - 1), _pieces(curve, x, middle, last)
        return np.where(x < curve.x[middle], below, above)
    value, offset = 0 * x, x - curve.x[first]
    for coefficient in curve.c[:, first]:
        value = value * offset + coefficient
    return value


@diverts("scipy.interpolate", "PPoly.__call__")
def _polynomials(_: Any, curve: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    from scipy.interpolate import PPoly

    if not isinstance(curve, PPoly):
        curve = PPoly.from_bernstein_basis(curve)
    if curve.axis != 0 or curve.x[0] > curve.x[-1]:
        raise UntraceableError("a spline is traced along axis 0, with rising knots")
    x = lift_all(x)[0]
    if (curve.extrapolate if extrapolate is None else extrapolate) == "periodic":
        x = curve.x[0] + (x - curve.x[0]) % (curve.x[-1] - curve.x[0])
    kept = np.flatnonzero(np.diff(curve.x))
    ends = np.append(curve.x[kept], curve.x[-1])
    curve = PPoly(curve.derivative(nu).c[:, kept], ends)
    return _pieces(curve, x.reshape(x.shape + (1,) * (curve.c.ndim - 2)), 0, len(kept) - 1)


@diverts("scipy.interpolate", "BSpline.__call__")
def _b_spline(_: Any, spline: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    from scipy.interpolate import PPoly
    from scipy.special import factorial

    if spline.axis != 0:
        raise UntraceableError("a spline is traced along axis 0")
    knots = np.unique(spline.t[spline.k : len(spline.t) - spline.k])
    taylor = [spline(knots[:-1], m) / factorial(m) for m in range(spline.k, -1, -1)]
    return _polynomials(None, PPoly(taylor, knots, spline.extrapolate), x, nu, extrapolate)


@diverts("scipy.interpolate", "splev")
def _splev(_: Any, x: Any, tck: Any, der: int = 0, ext: int = 0) -> Any:
    from scipy.interpolate import BSpline

    spline, x = tck if isinstance(tck, BSpline) else BSpline(*tck), lift_all(x)[0]
    held = np.clip(x, spline.t[0], spline.t[-1])
    value = _b_spline(None, spline, held if ext in (3, "const") else x, der)
    return np.where(held == x, value, 0) if ext in (1, "zeros") else value


@diverts("scipy.interpolate", "UnivariateSpline.__call__")
def _smoothing(_: Any, spline: Any, x: Any, nu: int = 0, ext: Any = None) -> Any:
    knots, coefficients = spline.get_knots(), spline.get_coeffs()
    degree = len(coefficients) - len(knots) + 1
    tck = np.pad(knots, degree, "edge"), coefficients, degree
    return _splev(None, x, tck, nu, spline.ext if ext is None else ext)


@diverts("scipy.interpolate", "interp1d.__call__")
def _table(original: Any, table: Any, x: Any) -> Any:
    if table._kind not in ("linear", "spline") or table.y.ndim != 1:
        raise UntraceableError("interp1d is traced for one column, and is linear or a spline")
    x = lift_all(x)[0]
    if table._kind == "linear":
        value = _hinges(x, table.x, table.y, is_level_outside=False)
    else:
        value = _b_spline(None, table._spline, x, extrapolate=True).reshape(x.shape)
    if table.bounds_error or isinstance(table.fill_value, str):
        return value
    below, above = original(table, [-np.inf, np.inf])
    value = value if np.isnan(below) else np.where(x < table.x[0], below, value)
    return value if np.isnan(above) else np.where(x > table.x[-1], above, value)


@diverts("scipy.interpolate", "RegularGridInterpolator.__call__")
def _grid(_: Any, table: Any, xi: Any, method: Any = None) -> Any:
    if (method or table.method) != "linear" or np.ndim(table.values) != len(table.grid):
        raise UntraceableError("a grid is traced with one value at each point, and method='linear'")
    is_apart = isinstance(xi, tuple)
    points: Any = np.stack(np.broadcast_arrays(*lift_all(*xi)), -1) if is_apart else lift_all(xi)[0]
    rows = lift_all(points)[0].reshape(-1, len(table.grid))
    value: Any = np.asarray(table.values, float)[None]
    for x, knots in zip(rows.T, table.grid, strict=True):
        hats = np.stack([_hinges(x, knots, unit, False) for unit in np.eye(len(knots))], -1)
        value = np.sum(hats.reshape(hats.shape + (1,) * (value.ndim - 2)) * value, axis=1)
    return value.reshape(points.shape[:-1] or (() if is_apart else (1,)))


@diverts("scipy.interpolate", "CubicSpline.__init__", "interp1d.__init__")
def _through_variables(
    build: Any, curve: Any, x: Any, y: Any, *given: Any, **keywords: Any
) -> None:
    """A spline is linear in its values, so it is a sum of the splines through each unit vector."""
    if recording_of(x) or np.ndim(y) != 1:
        raise UntraceableError("a spline through variables has fixed knots, and one value at each")
    values, kind = lift_all(y)[0], type(curve)
    build(curve, x, np.eye(values.size), *given, **{**keywords, "axis": 0})

    def call(self: Any, *at: Any, **options: Any) -> Any:
        return kind.__call__(self, *at, **options) @ values

    curve.__class__ = type(kind.__name__, (kind,), {"__call__": call, "__slots__": ()})


RULES["interp"] = interp
# A list of symbols does not dispatch to it.
diverts("numpy", "interp.__wrapped__")(lambda _, *given, **keywords: interp(*given, **keywords))
