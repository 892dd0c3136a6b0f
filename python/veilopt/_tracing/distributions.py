"""The densities and distribution functions of `scipy.stats`.

A distribution defines them for its standard form, in the methods that subclasses override, and
mostly with functions that can be traced. These rules do the shifting and the scaling around those.
"""

from functools import partial
from typing import Any

import numpy as np

from .diversions import diverts
from .symbols import UntraceableError, apply, lift_all, recording_of


def _student(x: Any, df: Any) -> Any:
    from scipy.special import betaln

    return -betaln(0.5, df / 2) - np.log(df) / 2 - (df + 1) / 2 * np.log1p(x * x / df)


def _log_normal(x: Any, s: Any) -> Any:
    return -((np.log(x) / s) ** 2) / 2 - np.log(x) - np.log(s) - np.log(2 * np.pi) / 2


#: Where scipy's own code branches on the argument.
FORMULAS: dict[tuple[str, str], Any] = {
    ("t", "logpdf"): _student,
    ("lognorm", "logpdf"): _log_normal,
    ("cauchy", "logpdf"): lambda x: -np.log(np.pi) - np.log1p(x * x),
    ("cauchy", "cdf"): lambda x: 0.5 + np.arctan(x) / np.pi,
    ("cauchy", "sf"): lambda x: 0.5 - np.arctan(x) / np.pi,
    ("laplace", "logpdf"): lambda x: -abs(x) - np.log(2),
    ("logistic", "logpdf"): lambda x: -x - 2 * np.logaddexp(0, -x),
    ("uniform", "logpdf"): lambda x: 0 * x,
    ("gumbel_r", "logsf"): lambda x: np.log(-np.expm1(-np.exp(-x))),
}


def _standard(name: str, distribution: Any, z: Any, shapes: Any) -> Any:
    if formula := FORMULAS.get((distribution.name, name)):
        return formula(z, *shapes)
    method = getattr(distribution, f"_{name}")
    # The general logarithms of tails look for the median first.
    if name in ("logcdf", "logsf") and method.__qualname__.startswith("rv_"):
        return np.log(_standard(name.removeprefix("log"), distribution, z, shapes))
    try:
        return method(z, *shapes)
    except Exception as error:
        raise UntraceableError(
            f"scipy works out `{distribution.name}.{name}` with a function that needs plain "
            "numbers. Write its formula with numpy's and scipy.special's functions"
        ) from error


def _parameters(distribution: Any, given: Any, keywords: Any) -> Any:
    shapes, loc, scale = distribution._parse_args(*given, **keywords)
    return [_array(shape) for shape in shapes], _array(loc), _array(scale)


def _array(value: Any) -> Any:
    return lift_all(value)[0] if recording_of(value) else np.asarray(value, dtype=float)


def _continuous(name: str, _: Any, distribution: Any, x: Any, *given: Any, **keywords: Any) -> Any:
    shapes, loc, scale = _parameters(distribution, given, keywords)
    offset = _array(x) - loc
    if recording_of(scale) and name not in ("pdf", "logpdf"):
        # A negative scale must leave it undefined, as it does in scipy.
        scale = np.sqrt(scale) ** 2
    z = offset / scale
    # A side that is known without the variables needs no condition.
    low, high = distribution._get_support(*shapes)
    is_below, is_above = (
        False if _is(end, np.inf) else (side * offset > 0) if _is(end, 0) else side * (z - end) > 0
        for end, side in ((low, -1), (high, 1))
    )
    with np.errstate(all="ignore"):
        if name not in ("pdf", "logpdf"):
            ends = [float(name.endswith("sf")), float(name.endswith("cdf"))]
            ends = list(np.log(ends)) if name.startswith("log") else ends
            inside = _standard(name, distribution, z, shapes)
            return _outside(is_below, ends[0], _outside(is_above, ends[1], inside))
        logarithm = _standard("logpdf", distribution, z, shapes) - np.log(scale)
        inside, end = (np.exp(logarithm), 0.0) if name == "pdf" else (logarithm, -np.inf)
        return _outside(is_below, end, _outside(is_above, end, inside))


def _is(end: Any, size: float) -> bool:
    return not recording_of(end) and bool(np.all(np.abs(end) == size))


def _outside(condition: Any, end: float, inside: Any) -> Any:
    if recording_of(condition) and np.isinf(end):
        # A model has no infinite numbers, but it can have log 0.
        return inside + np.log(apply("logical_not", condition))
    return np.where(condition, end, inside)


def _discrete(name: str, _: Any, distribution: Any, k: Any, *given: Any, **keywords: Any) -> Any:
    shapes, loc, _scale = _parameters(distribution, given, keywords)
    if recording_of((k, loc)):
        raise UntraceableError("the counts of a discrete distribution must be numbers")
    logarithm = _standard("logpmf", distribution, _array(k) - loc, shapes)
    return logarithm if name == "logpmf" else np.exp(logarithm)


@diverts("scipy.stats", "rv_continuous.ppf", "rv_continuous.isf")
def _quantile(original: Any, distribution: Any, q: Any, *given: Any, **keywords: Any) -> Any:
    shapes, loc, scale = _parameters(distribution, given, keywords)
    if recording_of((q, *shapes)):
        return loc + scale * _standard(original.__name__, distribution, _array(q), shapes)
    return loc + scale * original(distribution, q, *shapes)


@diverts("scipy.stats", "multivariate_normal.__class__.logpdf")
def _log_multinormal(_: Any, __: Any, x: Any, mean: Any = None, cov: Any = 1, **hints: Any) -> Any:
    offsets, cov = np.atleast_2d(_array(x) - (0 if mean is None else _array(mean))), _array(cov)
    size = offsets.shape[1]
    cov = cov if cov.ndim == 2 else np.eye(size) * cov
    squares = np.sum(offsets.T * (np.linalg.inv(cov) @ offsets.T), axis=0)
    return np.squeeze(-(squares + np.linalg.slogdet(cov)[1] + size * np.log(2 * np.pi)) / 2)


@diverts("scipy.stats", "multivariate_normal.__class__.pdf")
def _multinormal(*given: Any, **keywords: Any) -> Any:
    return np.exp(_log_multinormal(*given, **keywords))


@diverts("scipy.stats", "entropy")
def _entropy(_: Any, pk: Any, qk: Any = None, base: float | None = None, axis: int = 0) -> Any:
    from scipy.special import entr, rel_entr

    def shares(weights: Any) -> Any:
        return _array(weights) / np.sum(_array(weights), axis, keepdims=True)

    terms = entr(shares(pk)) if qk is None else rel_entr(shares(pk), shares(qk))
    return np.sum(terms, axis) / np.log(base or np.e)


for _name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
    diverts("scipy.stats", f"rv_continuous.{_name}")(partial(_continuous, _name))

for _name in ("pmf", "logpmf"):
    diverts("scipy.stats", f"rv_discrete.{_name}")(partial(_discrete, _name))
