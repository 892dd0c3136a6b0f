"""numpy's functions in terms of the trace's operations."""

from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .symbols import (
    RULES,
    Symbolic,
    UntraceableError,
    apply,
    lift,
    lift_all,
    missing,
    numbered,
    recording_of,
    wrap,
)


def _rows(a: Symbolic, axis: Any, keepdims: bool) -> tuple[Any, tuple[int, ...]]:
    """The handles with a row for each entry of a reduction, and that reduction's shape."""
    axes = tuple(range(a.ndim)) if axis is None else normalize_axis_tuple(axis, a.ndim)
    kept = [k for k in range(a.ndim) if k not in axes]
    shape = tuple(1 if k in axes else a.shape[k] for k in (range(a.ndim) if keepdims else kept))
    width = int(np.prod([a.shape[k] for k in axes]))
    moved = np.asarray(a.handles, np.uint32).transpose([*kept, *axes])
    return moved.reshape(int(np.prod(shape)), width), shape


def total(a: Symbolic, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Symbolic:
    rows, shape = _rows(a, axis, keepdims)
    starts = (rows.shape[1] * np.arange(len(rows) + 1)).astype(np.uint32)
    return numbered(a.recording, a.recording.sums(starts, rows.ravel(), np.ones(rows.size)), shape)


def fold(name: str, a: Symbolic, axis: Any = None, *, keepdims: bool = False) -> Symbolic:
    rows, shape = _rows(a, axis, keepdims)
    while (half := rows.shape[1] // 2) > 0:
        pairs = wrap(a.recording, rows[:, :half]), wrap(a.recording, rows[:, half : 2 * half])
        rows = np.hstack([apply(name, *pairs).handles, rows[:, 2 * half :]])
    return wrap(a.recording, rows.reshape(shape))


def mean(a: Symbolic, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    sums = total(a, axis, keepdims=keepdims)
    return sums / (a.size // sums.size)


def variance(a: Symbolic, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    squares = total((a - mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return squares / (a.size // squares.size - ddof)


def _reduced(name: str, a: Any, axis: Any = 0, dtype: Any = None, keepdims: bool = False) -> Any:
    return RULES[name](lift_all(a)[0], axis, keepdims=keepdims)


def _running(function: Any, a: Any, axis: Any = 0) -> Any:
    rows = np.moveaxis(a, axis, 0)
    return np.moveaxis(np.stack(list(accumulate(rows, function))), 0, axis)


def _count(a: Symbolic, axis: Any, keepdims: bool, lost: float = 0) -> Any:
    """How many entries are not missing, less `lost`, or NaN if that leaves none."""
    count = np.sum(~missing(a), axis, keepdims=keepdims) - lost
    return np.where(count > 0, count, np.nan)


def nansum(a: Symbolic, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(where(missing(a), 0.0, a), axis, keepdims=keepdims)


def nanmean(a: Symbolic, axis: Any = None, *, keepdims: bool = False) -> Any:
    return nansum(a, axis, keepdims=keepdims) / _count(a, axis, keepdims)


def nanvar(a: Symbolic, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    squares = nansum((a - nanmean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return squares / _count(a, axis, keepdims, ddof)


def filled(a: Symbolic, axis: Any = None) -> Symbolic:
    """With the first entry that is there in place of those that are missing."""
    first = np.argmin(missing(a), axis, keepdims=True)
    handles = np.take_along_axis(a.handles, first.ravel() if axis is None else first, axis)
    return where(missing(a), wrap(a.recording, handles), a)


def where(condition: Any, then: Any, otherwise: Any) -> Symbolic:
    if recording_of(condition):
        return apply("where", condition, then, otherwise)
    a, b = lift_all(then, otherwise)
    return wrap(a.recording, np.where(condition, a.handles, b.handles).astype(np.uint32))


def select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


def piecewise(x: Any, condlist: Any, funclist: Any, *given: Any, **keywords: Any) -> Any:
    """Where two conditions hold, the later one counts."""
    is_one = not isinstance(condlist, list | tuple) and np.ndim(condlist) <= np.ndim(x)
    conditions = [condlist] if is_one else list(condlist)
    with np.errstate(all="ignore"):
        pieces = [f(x, *given, **keywords) if callable(f) else f for f in funclist]
    default = pieces.pop() if len(pieces) > len(conditions) else 0.0
    return select(conditions[::-1], pieces[::-1], default) + np.zeros(np.shape(x))


def rounded(a: Any, decimals: int = 0) -> Any:
    """A half goes to the even neighbour, as in numpy."""
    scaled = a * 10.0**decimals
    return (np.floor((scaled + 0.5) / 2) + np.ceil((scaled - 0.5) / 2)) / 10.0**decimals


def covariance(
    m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: Any = None
) -> Any:
    parts = lift_all(m) if y is None else lift_all(m, y)
    rows = np.vstack([part if rowvar or part.ndim == 1 else part.T for part in parts])
    centred = rows - np.mean(rows, axis=1, keepdims=True)
    lost = (not bias) if ddof is None else ddof
    return np.squeeze(centred @ centred.T / (rows.shape[1] - lost))


def correlation(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    products = covariance(x, y, rowvar)
    deviations = np.sqrt(np.diag(products))
    return products / deviations / deviations.reshape(-1, 1)


def _unordered(*_: Any, **__: Any) -> Any:
    raise UntraceableError(
        "it sorts by a variable. For the mean of the k largest of z, add a variable t and write "
        "t + np.maximum(z - t, 0).sum() / k"
    )


def average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return mean(a, axis)
    a, weights = lift_all(a, weights)
    if weights.shape != a.shape:
        a, axis = np.moveaxis(a, axis, -1), -1
    return total(a * weights, axis) / total(weights, axis)


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a_min, a_max = min if a_min is None else a_min, max if a_max is None else a_max
    for name, bound in (("maximum", a_min), ("minimum", a_max)):
        if bound is not None and not (isinstance(bound, float) and np.isinf(bound)):
            a = apply(name, a, bound)
    return a


def full_like(a: Symbolic, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Symbolic:
    handles = np.empty(a.shape if shape is None else shape, np.uint32)
    handles[...] = lift(a.recording, fill_value).handles
    return wrap(a.recording, handles)


def _rearranged(function: Any, a: Symbolic, *given: Any, **keywords: Any) -> Symbolic:
    return wrap(a.recording, function(np.asarray(a.handles, np.uint32), *given, **keywords))


def _joined(function: Any, parts: Any, *given: Any, **keywords: Any) -> Symbolic:
    lifted = lift_all(*parts)
    handles = [np.asarray(part.handles, np.uint32) for part in lifted]
    return wrap(lifted[0].recording, function(handles, *given, **keywords))


def _log_add_exp(a: Any, b: Any) -> Any:
    """The client rewrites this form so that it cannot overflow."""
    a, b = lift_all(a, b)
    return np.log(np.exp(a) + np.exp(b))


for _function in (
    *(np.broadcast_to, np.copy, np.diag, np.diagonal, np.expand_dims, np.flip, np.ravel),
    *(np.repeat, np.reshape, np.roll, np.squeeze, np.swapaxes, np.take, np.tile, np.transpose),
    *(np.tril, np.triu, np.atleast_1d, np.atleast_2d, np.moveaxis, np.delete),
):
    RULES[_function.__name__] = partial(_rearranged, _function)

for _joining in (np.column_stack, np.concatenate, np.hstack, np.stack, np.vstack):
    RULES[_joining.__name__] = partial(_joined, _joining)

for _alias, _name in {
    "fabs": "absolute",
    "float_power": "power",
    "fmax": "maximum",
    "fmin": "minimum",
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "invert": "logical_not",
}.items():
    RULES[_alias] = partial(apply, _name)

for _name in ("sort", "argsort", "partition", "median", "percentile", "quantile"):
    RULES[_name] = _unordered

RULES.update(
    shape=lambda a: a.shape,
    ndim=lambda a: a.ndim,
    size=lambda a, axis=None: np.size(a.handles, axis),
    zeros_like=partial(full_like, fill_value=0.0),
    empty_like=partial(full_like, fill_value=0.0),
    ones_like=partial(full_like, fill_value=1.0),
    full_like=full_like,
    sum=total,
    mean=mean,
    var=variance,
    std=lambda *given, **keywords: np.sqrt(variance(*given, **keywords)),
    prod=partial(fold, "multiply"),
    max=partial(fold, "maximum"),
    amax=partial(fold, "maximum"),
    min=partial(fold, "minimum"),
    amin=partial(fold, "minimum"),
    nansum=nansum,
    nanmean=nanmean,
    nanvar=nanvar,
    nanstd=lambda *given, **keywords: np.sqrt(nanvar(*given, **keywords)),
    nanprod=lambda a, axis=None: fold("multiply", where(missing(a), 1.0, a), axis),
    nanmax=lambda a, axis=None: fold("maximum", filled(a, axis), axis),
    nanmin=lambda a, axis=None: fold("minimum", filled(a, axis), axis),
    isnan=lambda a: missing(a).copy(),
    nan_to_num=lambda a, nan=0.0: where(missing(a), nan, a),
    all=partial(fold, "logical_and"),
    any=partial(fold, "logical_or"),
    ptp=lambda a, axis=None: fold("maximum", a, axis) - fold("minimum", a, axis),
    average=average,
    cov=covariance,
    corrcoef=correlation,
    where=where,
    select=select,
    piecewise=piecewise,
    heaviside=lambda a, at_zero: (a > 0) + at_zero * (a == 0),
    round=rounded,
    around=rounded,
    rint=rounded,
    trunc=lambda a: np.floor(np.maximum(a, 0)) + np.ceil(np.minimum(a, 0)),
    cbrt=lambda a: np.sign(a) * abs(a) ** (1 / 3),
    sinc=lambda a: where(a == 0, 1.0, np.sin(np.pi * a) / (np.pi * a)),
    clip=clip,
    real=lambda a: a,
    conjugate=lambda a: a,
    positive=lambda a: a,
    negative=lambda a: 0 - a,
    square=lambda a: a**2,
    reciprocal=lambda a: 1 / a,
    greater=lambda a, b: apply("less", b, a),
    greater_equal=lambda a, b: apply("less_equal", b, a),
    sign=lambda a: (a > 0) - (a < 0),
    remainder=lambda a, b: a - b * np.floor(a / b),
    floor_divide=lambda a, b: np.floor(a / b),
    hypot=lambda a, b: np.sqrt(np.square(a) + np.square(b)),
    exp2=lambda a: 2**a,
    log2=lambda a: np.log(a) / np.log(2),
    logaddexp=_log_add_exp,
    deg2rad=lambda a: a * (np.pi / 180),
    radians=lambda a: a * (np.pi / 180),
    rad2deg=lambda a: a * (180 / np.pi),
    degrees=lambda a: a * (180 / np.pi),
)

for _name, _reduction in {
    "add": "sum",
    "multiply": "prod",
    "maximum": "max",
    "minimum": "min",
}.items():
    RULES[f"{_name}.reduce"] = partial(_reduced, _reduction)
    RULES[f"{_name}.accumulate"] = partial(_running, getattr(np, _name))
