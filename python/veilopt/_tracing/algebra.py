"""Products of matrices, dense and sparse, and `np.linalg`."""

from typing import Any

import numpy as np

from .diversions import diverts
from .rules import fold, total
from .symbols import RULES, Symbolic, UntraceableError, apply, lift_all, recording_of, wrap

#: Elimination takes about n³ operations, and each has a gradient of its own.
MOST_UNKNOWNS = 40


def norm(a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord in (None, "fro"):
        return np.sqrt(total(a**2, axis, keepdims=keepdims))
    if (axis is None and a.ndim > 1) or isinstance(axis, tuple) or ord == 0:
        raise UntraceableError("of the norms of a matrix, only Frobenius's is supported")
    if np.isinf(ord):
        return fold("maximum" if ord > 0 else "minimum", abs(a), axis, keepdims=keepdims)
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


def multiply(a: Any, b: Any) -> Any:
    """scipy's older sparse matrices take `*` for the matrix product."""
    is_product = any(hasattr(factor, "getformat") for factor in (a, b))
    return dot(a, b) if is_product and np.ndim(a) and np.ndim(b) else apply("multiply", a, b)


@diverts("scipy.sparse", "csr_array.dot", "coo_array.dot")
def _sparse_dot(_: Any, matrix: Any, other: Any) -> Any:
    return dot(matrix, lift_all(other)[0])


def solve(a: Any, b: Any) -> Any:
    if not recording_of(a):
        return matmul(np.linalg.inv(a), b)
    a, b = lift_all(a, b)
    unknowns: list[Any] = []
    for row in reversed(_eliminated(a, b)):
        known = len(unknowns)
        rest = row[1 + known :] - (row[1 : 1 + known] @ np.stack(unknowns) if known else 0)
        unknowns.insert(0, rest / row[0])
    return np.stack(unknowns).reshape(b.shape)


def _eliminated(a: Symbolic, b: Any) -> list[Any]:
    """The rows of `[a b]` after Gauss's elimination, from the diagonal on.

    A trace cannot choose, so the pivots are those that suit the start.
    """
    from scipy.linalg import lu

    size, entries = _order(a), a.recording.with_rows(np.ravel(a.handles))
    at_start = np.reshape(entries.values(np.array(entries.start))[-a.size :], a.shape)
    order = np.argsort(lu(at_start, p_indices=True, check_finite=False)[0])
    rest, rows = np.column_stack([a, b])[order], []
    for _ in range(size):
        rows.append(rest[0])
        rest = rest[1:, 1:] - rest[1:, :1] / rest[0, 0] * rest[0, 1:]
    return rows


def log_determinant(a: Any) -> tuple[Any, Any]:
    pivots = np.stack([row[0] for row in _eliminated(a, a[:, 0])])
    return np.sign(determinant(a)), np.sum(np.log(pivots**2)) / 2


def determinant(a: Any) -> Any:
    """Without a division: Bird, "A simple division-free algorithm for computing determinants"."""
    size, product = _order(a), a
    for _ in range(size - 1):
        later = np.triu(np.ones((size, size)), 1) @ np.diag(product)
        product = (np.diag(later) - np.triu(product, 1)) @ a
    return product[0, 0]


def _order(a: Symbolic) -> int:
    if a.ndim != 2 or a.shape[0] > MOST_UNKNOWNS:
        raise UntraceableError(
            f"a matrix of variables is solved for at most {MOST_UNKNOWNS} unknowns, one matrix at "
            "a time. Make the unknowns variables, with the equations as constraints"
        )
    return a.shape[0]


def inverse(a: Symbolic) -> Any:
    return solve(a, np.eye(a.shape[0]))


@diverts("scipy.linalg", "solve")
def _scipy_solve(_: Any, a: Any, b: Any, *, transposed: bool = False, **hints: Any) -> Any:
    return solve(np.transpose(a) if transposed else a, b)


@diverts("scipy.linalg", "norm")
def _scipy_norm(_: Any, a: Any, *given: Any, check_finite: bool = True, **keywords: Any) -> Any:
    return norm(lift_all(a)[0], *given, **keywords)


RULES.update(
    norm=norm,
    matmul=matmul,
    dot=dot,
    multiply=multiply,
    solve=solve,
    inv=inverse,
    det=determinant,
    slogdet=log_determinant,
)

# An array of objects, which np.array makes of symbols, does not dispatch to these by itself.
for _name in ("solve", "inv", "det", "slogdet", "norm"):
    diverts("numpy.linalg", f"{_name}.__wrapped__")(
        lambda _, a, *given, _rule=RULES[_name], **keywords: _rule(
            lift_all(a)[0] if recording_of(a) else a,
            *(lift_all(b)[0] if recording_of(b) else b for b in given),
            **keywords,
        )
    )
