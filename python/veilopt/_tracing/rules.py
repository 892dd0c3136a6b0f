"""numpy's and scipy.special's functions in terms of the trace's operations."""

from functools import partial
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


def _fold(name: str, a: Symbolic, axis: Any = None, *, keepdims: bool = False) -> Symbolic:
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


def norm(a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord in (None, "fro"):
        return np.sqrt(total(a**2, axis, keepdims=keepdims))
    if (axis is None and a.ndim > 1) or isinstance(axis, tuple) or ord == 0:
        raise UntraceableError("of the norms of a matrix, only Frobenius's is supported")
    if np.isinf(ord):
        return _fold("maximum" if ord > 0 else "minimum", abs(a), axis, keepdims=keepdims)
    return total((a if ord == 2 else abs(a)) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _by_rows(matrix: Any) -> tuple[Any, Any, Any]:
    """Where each row starts, and the column and the value of each entry that is not zero."""
    if isinstance(matrix, np.ndarray) and matrix.all():
        height, width = matrix.shape
        starts = width * np.arange(height + 1, dtype=np.uint32)
        return starts, np.tile(np.arange(width), height), matrix.ravel()
    from scipy.sparse import csr_array

    rows = csr_array(matrix, dtype=float)
    return rows.indptr.astype(np.uint32), rows.indices, rows.data


def _numbers_times(matrix: Any, b: Symbolic) -> Symbolic:
    """A matrix or vector of numbers times one of symbols, as one sum for each entry."""
    matrix = matrix if hasattr(matrix, "tocsr") else np.asarray(matrix, dtype=float)
    if matrix.shape[-1] != b.shape[0]:
        raise ValueError(f"the shapes {matrix.shape} and {b.shape} do not match")
    starts, places, entries = _by_rows(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix)
    columns = [
        b.recording.sums(starts, column[places], entries) + np.arange(len(starts) - 1)
        for column in b.handles.reshape(b.shape[0], -1).T
    ]
    handles = np.array(columns, np.uint32).T
    return wrap(b.recording, handles.reshape(matrix.shape[:-1] + b.shape[1:]))


def matmul(a: Any, b: Any) -> Any:
    if {np.ndim(a), np.ndim(b)} <= {1, 2}:
        if not recording_of(a):
            return _numbers_times(a, b)
        if not recording_of(b):
            return _numbers_times(b.T if hasattr(b, "tocsr") else np.asarray(b).T, a.T).T
    left, right = lift_all(a, b)
    if right.ndim == 1:
        return total(left * right, -1)
    if left.ndim == 1:
        return total(left.reshape(-1, 1) * right, -2)
    return total(np.expand_dims(left, -1) * np.expand_dims(right, -3), -2)


def dot(a: Any, b: Any) -> Any:
    return np.multiply(a, b) if 0 in (np.ndim(a), np.ndim(b)) else matmul(a, b)


def clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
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


def _x_log_y(a: Any, b: Any) -> Any:
    """With a number for a factor, a term that is 0 is left out."""
    a, b = lift_all(a, b)
    return a * np.log(b)


for _function in (
    *(np.broadcast_to, np.copy, np.diag, np.diagonal, np.expand_dims, np.flip, np.ravel),
    *(np.repeat, np.reshape, np.roll, np.squeeze, np.swapaxes, np.take, np.tile, np.transpose),
    *(np.tril, np.triu, np.atleast_1d, np.atleast_2d),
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
    "where": "where",
}.items():
    RULES[_alias] = partial(apply, _name)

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
    prod=partial(_fold, "multiply"),
    max=partial(_fold, "maximum"),
    amax=partial(_fold, "maximum"),
    min=partial(_fold, "minimum"),
    amin=partial(_fold, "minimum"),
    norm=norm,
    matmul=matmul,
    dot=dot,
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
    expm1=lambda a: np.exp(a) - 1,
    log1p=lambda a: np.log(1 + a),
    log2=lambda a: np.log(a) / np.log(2),
    logaddexp=_log_add_exp,
    deg2rad=lambda a: a * (np.pi / 180),
    radians=lambda a: a * (np.pi / 180),
    rad2deg=lambda a: a * (180 / np.pi),
    degrees=lambda a: a * (180 / np.pi),
    expit=lambda a: 1 / (1 + np.exp(-a)),
    log_expit=lambda a: -_log_add_exp(0, -a),
    logit=lambda a: np.log(a / (1 - a)),
    xlogy=_x_log_y,
    entr=lambda a: -_x_log_y(a, a),
    rel_entr=lambda a, b: _x_log_y(a, a / b),
)
